import numpy as np
import pytest
from scipy.stats import multivariate_normal

from napari_celltrack.model.scene import Scene
from napari_celltrack.settings import GatedSettings, MotionSettings
from napari_celltrack.track.gated import GatedTracker, adaptive_gates, local_densities


def gated(ndim=2, kind="imm", **choices):
    scene = Scene(ndim, range(0))
    return GatedTracker(scene, GatedSettings(**choices), MotionSettings(filter=kind))


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("density", [0.002, 5])
def test_the_density_of_a_poisson_cloud(ndim, density):
    side = (8000 / density) ** (1 / ndim)
    points = np.random.default_rng(0).uniform(0, side, (8000, ndim))
    inner = (np.abs(points / side - 0.5) < 0.38).all(axis=1)
    # Eq. 19 averages the inverses of volumes, so it lies some 15% high.
    assert np.median(local_densities(points, 0)[inner]) == pytest.approx(1.15 * density, rel=0.05)


def test_eq_19_on_a_worked_example():
    points = np.array([[0.0, 0], [1, 0], [0, 2]])
    # In 2D, the mean distances to the first two neighbours are 1/2 and 3/4 at a density of 1.
    expected = ((0.5 / 1) ** 2 + (0.75 / 2) ** 2) / 2
    assert local_densities(points, 0)[0] == pytest.approx(expected)


def test_on_the_gate_a_cell_is_as_likely_the_tracks_as_a_neighbours():
    covariance = np.array([[9.0, 1, 0], [1, 2, 0.5], [0, 0.5, 3]])
    gate = adaptive_gates(np.array([1e-4]), covariance[None])[0]
    on_it = np.linalg.cholesky(covariance)[:, 1] * np.sqrt(gate)
    assert multivariate_normal(cov=covariance).pdf(on_it) == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("gate", "apart", "followed"),
    [("adaptive", 300, True), ("adaptive", 15, False), ("fixed", 300, False)],
)
def test_a_leap_is_believed_only_where_there_is_room(gate, apart, followed, follow):
    grid = np.argwhere(np.ones((5, 5))) * apart
    leapt = grid + (np.arange(25) == 12)[:, None] * (3, 3)
    previous = follow(gated(gate=gate, step=2), [grid] * 5 + [leapt]).previous
    assert (previous[-13] == 4 * 25 + 12) == followed


@pytest.mark.parametrize(("promotion", "heir"), [(3, 5), (100, 6)])
def test_promoted_tracks_choose_first(promotion, heir, follow):
    frames = [[(0, 0)]] * 5 + [[(0, 0), (0, 2.5)], [(0, 2.2)]]
    tracker = gated(gate="fixed", miss_probability=0.01, promotion=promotion, step=2)
    assert follow(tracker, frames).previous[-1] == heir


@pytest.mark.parametrize(("patience", "found_again"), [(2, False), (3, True)])
def test_a_track_is_deleted_after_so_many_misses(patience, found_again, follow):
    frames = [[(500, 500), *[(0, 0)] * (not 3 <= t < 6)] for t in range(7)]
    assert follow(gated(patience=patience, step=2), frames).previous[-1] == (
        5 if found_again else -1
    )


@pytest.mark.parametrize("kind", ["imm", "kalman"])
def test_adaptive_gates_give_fewer_tracks_and_hardly_more_swaps(kind, follow):
    random = np.random.default_rng(0)
    steps = random.standard_t(4, (15, 120, 3)) * 2 + random.normal(0, 2, (120, 3))
    paths = random.uniform(0, 250, (120, 3)) + steps.cumsum(axis=0)
    tracks, precision = {}, {}
    for gate in ("adaptive", "fixed"):
        previous = np.array(follow(gated(3, kind, gate=gate), paths, 3).previous)
        tracks[gate] = (previous < 0).sum()
        precision[gate] = ((np.arange(len(previous)) - previous) % 120 == 0)[previous >= 0].mean()
    assert tracks["adaptive"] < 0.85 * tracks["fixed"]
    assert precision["adaptive"] > precision["fixed"] - 0.01
