from itertools import product

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from napari_celltrack.motion.learning import learn_noise
from napari_celltrack.motion.models import KICKS, Mode, Noise, transitions
from napari_celltrack.motion.pieces import Pieces
from napari_celltrack.motion.smoother import smooth

STRAIGHT, BOTH = (Mode.GOING_STRAIGHT,), (Mode.WANDERING, Mode.GOING_STRAIGHT)


def matrices(modes):
    return transitions(modes, np.zeros((len(modes), 3, 1, 1)))[..., 0]


def draw(noise, modes, n_frames, n, ndim=2):
    """Paths ``(frames, ndim, n)`` from the model itself, and their modes."""
    random, mode = np.random.default_rng(0), np.arange(n) % len(modes)
    state = np.sqrt([0, *noise.start])[:, None] * random.normal(size=(n, 3, ndim))
    paths, history = [], []
    for _ in range(n_frames):
        paths.append(state[:, 0] + random.normal(0, noise.measurement**0.5, (n, ndim)))
        history.append(mode)
        mode = (random.random((n, 1)) > noise.switching[mode].cumsum(axis=1)).sum(axis=1)
        kicks = np.sqrt(noise.process[mode, None, None]) * random.normal(size=(n, 1, ndim))
        state = matrices(modes)[mode] @ state + KICKS[list(modes)][mode, :, None] * kicks
    return np.swapaxes(paths, 1, 2), np.array(history)


def conditioned(path, noise, modes, sequence):
    """The likelihood and mean positions of a 1D path, from the joint Gaussian of all its frames."""
    effects = np.c_[np.diag(np.sqrt([1e4, *noise.start])), np.zeros((3, len(path)))]
    rows = [effects[0]]
    for t, i in enumerate(sequence):
        effects = matrices(modes)[i] @ effects
        effects[:, 3 + t] = KICKS[modes[i]] * noise.process[i] ** 0.5
        rows.append(effects[0])
    joint, seen = np.array(rows) @ np.transpose(rows), ~np.isnan(path)
    measured = joint[seen][:, seen] + noise.measurement * np.eye(seen.sum())
    means = joint[:, seen] @ np.linalg.solve(measured, path[seen])
    return multivariate_normal(cov=measured).pdf(path[seen]), means


def test_with_one_mode_the_smoother_is_exact_across_a_gap():
    noise = Noise.guess(2.0, 1, STRAIGHT)
    paths = draw(noise, STRAIGHT, 12, 1, ndim=1)[0]
    paths[4:7] = np.nan
    expected = conditioned(paths[:, 0, 0], noise, STRAIGHT, [0] * 11)[1]
    np.testing.assert_allclose(
        smooth(paths, noise, STRAIGHT).states[:, 0, 0, 0], expected, atol=1e-3
    )


def test_the_mode_weights_are_close_to_a_sum_over_all_sequences_of_modes():
    noise, path = Noise.guess(1.0, 1, BOTH), np.array([0, 1.6, 3.1, 4.7, 4.0, 5.1, 3.9])
    sequences = np.array(list(product([0, 1], repeat=6)))
    weights = noise.switching[sequences[:, :-1], sequences[:, 1:]].prod(axis=1)
    weights *= [conditioned(path, noise, BOTH, sequence)[0] for sequence in sequences]
    straight = weights @ sequences / weights.sum()
    assert straight[1] > 0.7 and straight[-1] < 0.2
    ours = smooth(path[:, None, None], noise, BOTH).weights[1:, 1, 0]
    np.testing.assert_allclose(ours, straight, atol=0.05)


@pytest.mark.parametrize(("process", "measurement", "ndim"), [(0.25, 1.0, 2), (4.0, 0.3, 3)])
def test_em_recovers_known_noise(process, measurement, ndim):
    true = Noise(np.array([process]), measurement, np.array([2.0, 0]), np.eye(1))
    paths = draw(true, STRAIGHT, 20, 150, ndim)[0]
    paths[8, :, ::3] = np.nan
    learnt = learn_noise(paths, STRAIGHT)
    assert learnt.process[0] == pytest.approx(process, rel=0.15)
    assert learnt.measurement == pytest.approx(measurement, rel=0.15)


def test_em_recovers_each_modes_noise_and_how_often_they_switch():
    switching = np.array([[0.95, 0.05], [0.1, 0.9]])
    true = Noise(np.array([4.0, 0.1]), 0.2, np.array([4.0, 0]), switching)
    paths, modes = draw(true, BOTH, 30, 150)
    learnt = learn_noise(paths, BOTH)
    np.testing.assert_allclose(learnt.process, true.process, rtol=0.3)
    assert learnt.measurement == pytest.approx(0.2, rel=0.3)
    np.testing.assert_allclose(learnt.switching, switching, atol=0.04)
    assert (smooth(paths, learnt, BOTH).weights.argmax(axis=1) == modes).mean() > 0.9


@pytest.mark.parametrize("speed", [0, 2])
def test_paths_without_any_noise_leave_a_usable_filter(speed):
    noise = learn_noise(speed * np.arange(10.0)[:, None, None] * np.ones((2, 3)))
    assert all(0 < v < np.inf for v in [*noise.process, noise.measurement, *noise.start])


def test_the_pieces_answer_for_every_point_once_and_never_mix_tracks():
    random = np.random.default_rng(0)
    tracks = np.repeat([7, 3, 9, 4], [1, 130, 40, 41])
    frames = random.choice([1, 1, 1, 2, 30], len(tracks)).cumsum()
    order = random.permutation(len(tracks))
    points, core = Pieces.of(tracks[order], frames[order]).points(slice(None))
    assert sorted(points[core]) == list(range(len(tracks)))
    assert all(len({*tracks[order][piece[piece >= 0]]}) == 1 for piece in points.T)
