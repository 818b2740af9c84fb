import numpy as np
import pytest
from scipy.stats import multivariate_t

from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings import LevelSetSettings, MotionSettings
from napari_celltrack.track.compiler import CompilerTracker
from napari_celltrack.track.compiler_odds import TAILS, log_student

FIELD = Scene(2, range(0), (300, 300))
BYSTANDER = (250.0, 250.0)


def cells(*positions, ndim=2, **features):
    positions = np.array(positions, float).reshape(-1, ndim)
    return Cells(
        positions, None, {k: np.broadcast_to(v, len(positions)) for k, v in features.items()}
    )


def compiler(scene=FIELD, radius=10, kind="imm", **choices):
    return CompilerTracker(scene, radius, LevelSetSettings(**choices), MotionSettings(filter=kind))


def follow(frames, tracker=None):
    """Each cell's predecessor, by number, and the fates."""
    tracker = tracker or compiler()
    steps = [tracker.step(frame, None) for frame in frames]
    fates = {number: fate for step in steps for number, fate in step.fates.items()}
    return np.concatenate([step.previous for step in steps]).tolist(), fates


@pytest.mark.parametrize("kind", ["imm", "kalman", "autoregressive"])
@pytest.mark.parametrize("ndim", [2, 3])
def test_a_crowd_is_followed_with_each_filter(kind, ndim, crowd):
    previous, _ = follow(map(Cells, crowd(ndim)), compiler(Scene(ndim, range(0)), 10, kind))
    assert previous == [-1] * 40 + list(range(280))


def test_cells_that_cross_keep_their_ways():
    frames = [cells((100, 40 + 9 * t), (103, 175 - 9 * t)) for t in range(14)]
    assert follow(frames)[0] == [-1, -1, *range(26)]


@pytest.mark.parametrize(("patience", "found_again"), [(10, True), (9, False)])
def test_a_cell_hidden_for_ten_frames_keeps_her_identity_if_we_wait(patience, found_again):
    frames = [cells(BYSTANDER, *[(100, 50 + 2 * t)] * (not 6 <= t < 16)) for t in range(17)]
    previous, fates = follow(frames, compiler(patience=patience))
    assert previous[-1] == (11 if found_again else -1)
    assert not fates


@pytest.mark.parametrize(
    ("rounded_at", "divides"), [(11, True), (5, True), (0, False), (-1, False)]
)
def test_only_a_cell_that_lately_looked_mitotic_takes_a_doubtful_daughter(rounded_at, divides):
    frames = [cells((100, 100), area=300, p_mitotic=t == rounded_at) for t in range(12)]
    previous, _ = follow([*frames, cells((100, 95), (100, 113), area=[230, 140], p_mitotic=0)])
    assert previous[-2:] == [11, 11 if divides else -1]


def test_newborn_daughters_go_on_as_tracks_and_do_not_divide_at_once():
    looks = {"p_mitotic": 1.0}
    frames = [cells((100, 100), **looks)] * 3 + [cells((100, 91), (100, 109), **looks)] * 2
    previous, _ = follow([*frames, cells((100, 91), (96, 109), (111, 109), **looks)])
    assert previous == [-1, 0, 1, 2, 2, 3, 4, 5, 6, -1]


def test_a_weak_candidate_does_not_take_a_sure_cells_track():
    frames = [cells((100, 100), p_cell=0.95)] * 3
    rivals = cells((100, 102), (100, 97.5), p_cell=[0.15, 0.95], p_mitotic=0)
    assert follow([*frames, rivals])[0][-2:] == [-1, 2]


def test_a_cell_leaves_dies_or_is_lost():
    def frame(t):
        return cells((100, 27 - 5 * t), (150, 150), (60, 200), BYSTANDER, p_dying=[0, 1, 0, 0])

    _, fates = follow([*map(frame, range(6)), cells(BYSTANDER)])
    assert fates == {20: Fate.LEFT, 21: Fate.DIED}


def test_remains_that_stay_in_view_are_dead_but_a_mitosis_that_looked_alike_is_not():
    frames = [cells((100, 100), BYSTANDER, p_dying=[1, t < 5]) for t in range(15)]
    _, fates = follow(frames)
    assert fates[28] == Fate.DIED
    assert all(number % 2 == 0 for number in fates)


def test_the_step_density_is_students():
    scale, residual = np.array([[2.0, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]]), np.array([1.0, -2, 4])
    expected = multivariate_t(shape=scale, df=TAILS).logpdf(residual)
    assert log_student(residual[None], scale[None])[0] == pytest.approx(expected)
