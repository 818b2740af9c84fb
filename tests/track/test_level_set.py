import numpy as np
import pytest
from scipy import ndimage

from napari_celltrack.model.cells import Cells
from napari_celltrack.settings import LevelSetSettings, MotionSettings
from napari_celltrack.track.level_set import LevelSetTracker

Y, X = np.mgrid[:120, :200]


def disc(y, x, radius=9):
    return np.hypot(Y - y, X - x) <= radius


def by_connectivity(*masks, **features):
    """A frame, as seen by a detector that cannot tell touching cells apart."""
    return by_labels(ndimage.label(np.any([Y < 0, *masks], axis=0))[0], **features)


def by_labels(labels, **features):
    image = (labels > 0) * 100.0
    cells = Cells.from_labels(labels, image)
    cells.features |= {name: np.full(len(cells), v, np.float32) for name, v in features.items()}
    return cells, image


def tracker(shape=Y.shape, radius=9, **choices):
    return LevelSetTracker(shape, radius, LevelSetSettings(**choices), MotionSettings())


def follow(frames, follower=None):
    follower = follower or tracker()
    return [follower.step(*frame) for frame in frames]


def history(steps, number):
    """The positions of a cell and of all before her."""
    previous = np.concatenate([step.previous for step in steps])
    positions, numbers = np.concatenate([step.cells.positions for step in steps]), []
    while number >= 0:
        numbers.insert(0, number)
        number = previous[number]
    return positions[numbers]


def meeting():
    """Two cells meet, slide along together for ten frames, and part."""
    t = np.arange(24)
    half = np.maximum(7.5, 2 * np.abs(t - 11.5) - 2.5)
    y, x = 30 + 2.0 * t, 70 + 1.5 * t
    return np.stack([np.c_[y, x - half], np.c_[y, x + half]], axis=1)


def test_cells_that_the_detector_merges_stay_apart():
    paths = meeting()
    frames = [by_connectivity(disc(*a), disc(*b), p_cell=0.9, own=3) for a, b in paths]
    assert sum(len(cells) == 1 for cells, _ in frames) >= 10
    steps = follow(frames)
    for cell in (0, 1):
        np.testing.assert_allclose(history(steps, 46 + cell), paths[:, cell], atol=1.5)
    parts, (whole, _) = steps[12].cells, frames[12]
    np.testing.assert_array_equal(parts.labels(Y.shape) > 0, whole.labels(Y.shape) > 0)
    assert parts.features.keys() == whole.features.keys()
    assert parts.features["area"].sum() == whole.features["area"].sum()
    assert parts.features["own"].tolist() == [3, 3]


def test_without_the_level_set_they_stay_merged():
    frames = [by_connectivity(disc(*a), disc(*b)) for a, b in meeting()]
    assert len(follow(frames, tracker(enabled=False))[12].cells) == 1


def test_a_good_detectors_cells_and_identities_are_kept_exactly(nuclei):
    frames = [
        (Cells.from_labels(labels, image), image)
        for labels, image in zip(nuclei.labels, nuclei.images, strict=True)
    ]
    steps = follow(frames, tracker(nuclei.images.shape[1:], 7))
    for step, (cells, _) in zip(steps, frames, strict=True):
        assert step.cells.outlines == cells.outlines
        np.testing.assert_array_equal(step.cells.positions, cells.positions)
    truth = nuclei.truth.sort_values(["t", "track_id"], ignore_index=True)
    continues = truth.duplicated("track_id").to_numpy()
    previous = np.concatenate([step.previous for step in steps])[continues]
    assert truth["track_id"][previous].tolist() == truth["track_id"][continues].tolist()


def test_a_passing_cut_through_one_cell_is_not_kept_up():
    cell, others = disc(60, 60, 10), 3 * disc(30, 150) + 4 * disc(90, 150)
    whole, cut = by_labels(cell + others), by_labels(cell * (1 + (X > 60)) + others)
    steps = follow([whole] * 5 + [cut] * 2 + [whole] * 2)
    assert [len(step.cells) for step in steps[-2:]] == [3, 3]


def test_a_cell_that_vanishes_beside_another_takes_nothing_from_her():
    pair = by_labels(disc(60, 60) + 2 * disc(60, 79))
    assert len(follow([pair] * 8 + [by_labels(1 * disc(60, 67))])[-1].cells) == 1


def test_daughters_that_still_touch_are_parted_by_the_detector():
    daughters = (disc(60, 54, 7) | disc(60, 66, 7)) * (1 + (X > 60))
    steps = follow([by_connectivity(disc(60, 60), p_mitotic=0.9)] * 3 + [by_labels(daughters)])
    assert steps[-1].previous.tolist() == [2, 2]


def test_a_cell_that_jumps_clear_of_her_contour_is_caught():
    steps = follow([by_connectivity(disc(60, x)) for x in (40, 43, 46, 70, 73)])
    assert len(history(steps, 4)) == 5


def test_contours_bridge_a_blank_frame():
    frames = [by_connectivity(disc(*a), disc(*b)) for a, b in meeting()]
    frames[10] = frames[0] = by_connectivity()
    steps = follow(frames)
    assert len(history(steps, 42)) == len(history(steps, 43)) == 22


def test_contours_follow_a_jolt_of_the_stage():
    random = np.random.default_rng(1)
    others = np.argwhere(np.ones((2, 5))) * (24, 28) + (45, 15) + random.uniform(-2, 2, (10, 2))

    def frame(gap, shift):
        centres = np.add([(18, 50), (18, 50 + gap), *others], shift)
        return by_connectivity(*(disc(*centre, 7) for centre in centres))

    steps = follow([frame(17, (0, 0))] * 6 + [frame(13, (31, 47))])
    assert sorted(steps[-1].previous) == list(range(60, 72))


@pytest.mark.parametrize("stop", [0, 1, 12])
def test_a_restored_tracker_goes_on_alike(stop):
    frames = [by_connectivity(disc(*a), disc(*b)) for a, b in meeting()]
    first, second = tracker(), tracker()
    follow(frames[:stop], first)
    snapshot = first.snapshot()
    went_on = follow(frames[stop:], first)
    second.restore(snapshot)
    for ours, theirs in zip(follow(frames[stop:], second), went_on, strict=True):
        assert ours.cells.outlines == theirs.cells.outlines
        assert ours.previous.tolist() == theirs.previous.tolist()
    np.testing.assert_equal(second.snapshot(), first.snapshot())
    assert not any(array.dtype.hasobject for array in snapshot.values())


def test_cells_without_outlines_features_or_an_image_are_followed():
    cells, _ = by_connectivity(disc(60, 60), disc(60, 100))
    bare, plain = Cells(cells.positions), Cells(cells.positions, cells.outlines)
    steps = follow([(cells, None), (bare, None), (plain, None), (plain, None)])
    assert len(history(steps, 7)) == 4
