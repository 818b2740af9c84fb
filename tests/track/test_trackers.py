"""What holds for every tracker of points."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.movie import Calibration
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings import GlmbSettings, Settings
from napari_celltrack.track.compiler import CompilerTracker
from napari_celltrack.track.gated import GatedTracker
from napari_celltrack.track.glmb.tracker import GlmbTracker
from napari_celltrack.track.map import MapTracker

USUAL, TABLE = Settings(), Scene(2, range(0))
MAKERS = {
    "compiler": lambda scene: CompilerTracker(scene, None, USUAL.level_set, USUAL.motion),
    "gated": lambda scene: GatedTracker(scene, USUAL.gated, USUAL.motion),
    "map": lambda scene: MapTracker(scene, None, USUAL.map),
    "glmb": lambda scene: GlmbTracker(scene, USUAL.glmb),
}
EXACT = {"exact": lambda scene: GlmbTracker(scene, GlmbSettings(variant="exact", hypotheses=20))}
each_tracker = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


@each_tracker
@pytest.mark.parametrize(("ndim", "unit"), [(2, 1), (2, 1e-3), (3, 1e4)])
def test_points_are_followed_in_any_unit(make, ndim, unit, follow, crowd):
    result = follow(make(Scene(ndim, range(0))), crowd(ndim) * unit, ndim)
    assert result.previous == [-1] * 40 + list(range(280))


@each_tracker
def test_identities_hold_through_blank_frames_and_jolts_of_the_stage(make, follow, crowd):
    path = crowd()
    path[3:] += (70, -45)
    path[6:] += (-20, 90)
    result = follow(make(TABLE), [[], *path[:3], [], [], *path[3:], []])
    assert result.previous == [-1] * 40 + list(range(280))


@each_tracker
def test_a_cell_that_is_missed_once_keeps_her_identity(make, follow, crowd):
    path = crowd()
    result = follow(make(TABLE), [*path[:5], path[5, :-1], *path[6:]])
    assert result.previous[6 * 40 - 1 + 39] == 4 * 40 + 39


@each_tracker
def test_a_lone_cell_is_followed(make, follow, crowd):
    assert follow(make(TABLE), crowd(n=1)).previous == list(range(-1, 7))


@each_tracker
def test_distances_are_real_when_voxels_are_deep(make, follow, crowd):
    path = crowd(3) / (8, 1, 1)
    last = np.r_[path[-1, :-1], path[-2, -1] + np.array([(2.5, 0, 0), (0, 0, 3)])]
    scene = Scene(3, range(0), (30, 200, 200), Calibration(depth=8))
    assert follow(make(scene), [*path[:-1], last], 3).previous[-2:] == [-1, 6 * 40 + 39]


@each_tracker
def test_a_cell_that_crosses_the_border_has_left(make, follow, crowd):
    frames = [[*cells, *[(330, 14 - 2 * t)] * (t < 8)] for t, cells in enumerate(crowd(2, 16, 9))]
    assert follow(make(Scene(2, range(0), (400, 400))), frames).fates == {79: Fate.LEFT}


@each_tracker
def test_the_state_stays_bounded(make, crowd):
    tracker, random = make(TABLE), np.random.default_rng(0)
    frames = [[*cells, *random.uniform(0, 200, (2, 2))] for cells in crowd(2, 80, 5)]
    sizes = []
    for part in np.split(np.array(frames), 8):
        for points in part:
            tracker.step(Cells(points), None)
        sizes.append(sum(array.nbytes for array in tracker.snapshot().values()))
    assert np.mean(sizes[-3:]) < 1.5 * np.mean(sizes[2:5])


@pytest.mark.parametrize("make", (MAKERS | EXACT).values(), ids=MAKERS | EXACT)
@settings(derandomize=True, deadline=None, max_examples=10)
@given(
    points=st.lists(
        st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=5),
        min_size=1,
        max_size=6,
    ),
    stop=st.integers(0, 5),
)
def test_any_points_give_a_forest_and_the_same_after_a_restore(make, follow, points, stop):
    whole = follow(make(TABLE), points)
    t = np.repeat(np.arange(len(points)), [len(frame) for frame in points])
    for cell, before in enumerate(whole.previous):
        assert before < 0 or (t[before] < t[cell] and whole.kept[before] and whole.kept[cell])
        assert whole.previous.count(cell) <= 2

    first, second = make(TABLE), make(TABLE)
    follow(first, points[:stop])
    assert not any(array.dtype.hasobject for array in first.snapshot().values())
    second.restore(first.snapshot())
    for step in whole.steps[stop:]:
        again = second.step(step.cells, None)
        np.testing.assert_equal(vars(again), vars(step))
