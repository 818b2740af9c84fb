import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import chi2, multivariate_normal

from napari_celltrack.motion.autoregressive import Autoregressive
from napari_celltrack.motion.filters import make_filter
from napari_celltrack.motion.imm import IMM, PRIOR_COUNT
from napari_celltrack.motion.models import KICKS, Mode, Noise, turn
from napari_celltrack.settings import MotionSettings

KINDS = ["imm", "kalman", "autoregressive"]
LINEAR = {
    Mode.WANDERING: np.diag([1.0, 0, 0]),
    Mode.GOING_STRAIGHT: np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 0]]),
    Mode.CHANGING_SPEED: np.array([[1, 1, 0.5], [0, 1, 1], [0, 0, 1]]),
}


def of_kind(kind, ndim=2, step=3.0):
    return make_filter(MotionSettings(filter=kind), ndim, step)


def foresee(motion, paths):
    """The errors of the predictions, ``(frames - 1, cells, ndim)``, and their covariances."""
    rows, errors, covariances = motion.add(paths[0]), [], []
    for positions in paths[1:]:
        mean, covariance = motion.predict()
        errors.append(positions - mean)
        covariances.append(covariance)
        motion.correct(rows, positions)
    return np.array(errors), np.array(covariances)


def late_error(motion, paths):
    return np.sqrt((foresee(motion, paths)[0][10:] ** 2).sum(axis=-1).mean())


def textbook_imm(path, noise, modes):
    """One cell on one axis, as eqs. 23 to 31 and algorithm 1 print it."""
    m, h = len(modes), np.array([1.0, 0, 0])
    states = [np.array([path[0], 0, 0])] * m
    covariances = [np.diag([noise.measurement, *noise.start])] * m
    weights, counts = np.full(m, 1 / m), PRIOR_COUNT * noise.switching
    for z in path[1:]:
        switching = counts / counts.sum(axis=1, keepdims=True)
        prior, likelihoods, updated, expected = weights @ switching, np.zeros(m), [], 0
        for j, mode in enumerate(modes):
            shares = switching[:, j] * weights / prior[j]
            s = shares @ states
            p = sum(
                share * (c + np.outer(x - s, x - s))
                for share, x, c in zip(shares, states, covariances, strict=True)
            )
            f, kick = LINEAR[mode], KICKS[mode]
            s, p = f @ s, f @ p @ f.T + noise.process[j] * np.outer(kick, kick)
            variance = p[0, 0] + noise.measurement
            likelihoods[j] = multivariate_normal(s[0], variance).pdf(z)
            gain, expected = p @ h / variance, expected + prior[j] * s[0]
            updated.append((s + gain * (z - s[0]), p - np.outer(gain, h) @ p))
        eta = weights / (weights @ switching @ likelihoods)
        g = 1 + eta[:, None] * (likelihoods - (switching @ likelihoods)[:, None])
        counts = counts + counts * g / (counts * g).sum(axis=1, keepdims=True)
        states, covariances = map(list, zip(*updated, strict=True))
        weights = prior * likelihoods / (prior @ likelihoods)
        yield expected, weights, counts / counts.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("modes", [(Mode.GOING_STRAIGHT,), tuple(LINEAR)])
def test_the_filter_equals_the_papers_equations_written_out(modes):
    path = np.random.default_rng(0).normal(1, 1, 25).cumsum()
    noise = Noise.guess(1.5, 1, modes)
    motion = IMM(1, noise, modes, adapt=False)
    motion.add(path[:1])
    for z, expected in zip(path[1:], textbook_imm(path, noise, modes), strict=True):
        mean = motion.predict()[0][0, 0]
        motion.correct([0], [z])
        ours = mean, motion.mode_weights[0], motion.noise.switching
        for one, other in zip(ours, expected, strict=True):
            np.testing.assert_allclose(one, other, atol=1e-9)


@pytest.mark.parametrize("rate", [0, 1e-9, 0.3, 1.5])
def test_the_turn_solves_its_differential_equation_down_to_a_rate_of_zero(rate):
    expected = expm(np.array([[0, 1, 0], [0, 0, 1], [0, -(rate**2), 0]]))
    np.testing.assert_allclose(turn(np.array([rate], float))[..., 0], expected, atol=1e-12)


@pytest.mark.parametrize("ndim", [2, 3])
def test_imm_beats_kalman_on_a_turning_path_and_knows_that_it_turns(circling, ndim):
    imm, paths = of_kind("imm", ndim), circling(ndim)
    assert late_error(imm, paths) < 0.6 * late_error(of_kind("kalman", ndim), paths)
    assert imm.mode_weights.mean(axis=0).argmax() == Mode.TURNING


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("guess", [0.5, 1, 2])
def test_the_uncertainty_is_honest_even_from_a_wrong_first_step(kind, guess):
    paths = np.random.default_rng(0).normal(0, 3 / 2**0.5, (40, 100, 2)).cumsum(axis=0)
    errors, covariances = foresee(of_kind(kind, step=3 * guess), paths)
    squared = (errors * np.linalg.solve(covariances, errors[..., None])[..., 0]).sum(axis=-1)
    assert (squared[20:] < chi2(2).ppf(0.9)).mean() == pytest.approx(0.9, abs=0.04)


def test_the_autoregressive_filter_learns_each_cells_own_persistence():
    random, persistence = np.random.default_rng(0), np.repeat([0.0, 0.9], 40)[:, None]
    steps = [np.zeros((80, 2))]
    for _ in range(60):
        steps.append(persistence * steps[-1] + random.normal(0, 1, (80, 2)))
    motion = Autoregressive(2, Noise.guess(1.5, 2, (Mode.GOING_STRAIGHT,)))
    foresee(motion, np.cumsum(steps, axis=0))
    np.testing.assert_allclose(motion.rules[:, 0].reshape(2, 40).mean(axis=1), [0, 0.9], atol=0.12)


@pytest.mark.parametrize("kind", KINDS)
def test_a_cell_that_is_not_found_coasts_and_grows_less_sure(kind):
    motion = of_kind(kind)
    foresee(motion, np.arange(45)[:, None, None] * np.full((2, 2), 2.0))
    for t in (45, 46):
        motion.predict()
        motion.correct([0], [[2.0 * t] * 2])
    means, covariances = motion.predict()
    np.testing.assert_allclose(means, 94, atol=1)
    assert covariances[1, 0, 0] > 2 * covariances[0, 0, 0]


@pytest.mark.parametrize("kind", KINDS)
def test_rows_stay_with_their_cells_through_divisions_and_a_restore(circling, kind):
    paths, motion, restored = circling(n=4), of_kind(kind), of_kind(kind, step=50)
    foresee(motion, paths[:15])
    assert motion.branch([1, 1], paths[14, 1] + [[3, 0], [-3, 0]]).tolist() == [4, 5]
    motion.keep([5, 3, 0])
    expected = [paths[14, 1] - (3, 0), paths[14, 3], paths[14, 0]]
    np.testing.assert_allclose(motion.positions, expected, atol=0.5)
    restored.restore(motion.snapshot())
    for one in (motion, restored):
        for positions in paths[15:]:
            one.predict()
            one.correct([2, 1], positions[[0, 3]])
    np.testing.assert_equal(restored.snapshot(), motion.snapshot())


@pytest.mark.parametrize("kind", KINDS)
def test_cells_that_sat_still_for_long_can_set_off(kind):
    paths = np.r_[np.zeros(150), 3.0 * np.arange(32)][:, None, None] * np.ones((5, 2)) + 1e6
    errors, _ = foresee(of_kind(kind), paths)
    assert np.abs(errors[-1]).max() < 1.5
