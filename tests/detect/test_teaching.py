import numpy as np
import pytest

from napari_celltrack.detect.example import Example
from napari_celltrack.detect.lesson import VERSION, Lesson
from napari_celltrack.detect.teaching import teach
from napari_celltrack.io.lessons import read_lesson, write_lesson
from napari_celltrack.model.columns import State
from napari_celltrack.model.messages import CelltrackError, heard
from napari_celltrack.settings.detect import DetectSettings
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

FLAT, BRIGHT = np.ones(2), DetectSettings(cells="bright")


@pytest.fixture(scope="module")
def stained():
    """Two fields of dark nuclei on white, which no built-in method knows: image, labels, truth."""
    size = {"look": "fluorescence", "frames": 1, "shape": (170, 200), "cells": 24, "radius": 7}
    made = [simulate(SimulationSettings(seed=seed, debris=0, **size)) for seed in (1, 2)]
    return [(3000 - m.images[0], m.labels[0], m.truth[["y", "x"]].to_numpy()) for m in made]


@pytest.fixture(scope="module")
def lesson(stained):
    image, _, centres = stained[0]
    return teach([Example(image, centres)], BRIGHT, FLAT)


def test_clicks_in_one_frame_teach_cells_that_the_default_misses(
    stained, lesson, mistakes, detector_for
):
    image, _, centres = stained[1]
    before, after = (
        sum(
            mistakes(detector_for([image], cells="bright", lesson=taught).detect(image), centres, 6)
        )
        for taught in (None, lesson)
    )
    assert before > 0.8 * len(centres)
    assert after <= 0.2 * len(centres)


def test_outlines_in_a_part_of_a_frame_teach_outlines(stained, detector_for):
    (image, labels, centres), (other, true, _) = stained
    region = np.zeros(image.shape, bool)
    region[:, :120] = True
    taught = teach([Example(image, labels=labels * region, region=region)], BRIGHT, FLAT)
    assert taught.n_cells == pytest.approx((centres[:, 1] < 120).sum(), abs=2)
    detector = detector_for([other], lesson=taught)
    found = detector.detect(other).likely().labels(true.shape) > 0
    assert (found & (true > 0)).sum() / (found | (true > 0)).sum() > 0.7
    assert detector.probability_map(other)[true > 0].mean() > 0.6


def test_a_lesson_is_saved_and_serves_a_movie_of_twice_the_size(
    stained, lesson, mistakes, detector_for, tmp_path
):
    write_lesson(lesson.snapshot(), tmp_path / "cells.lesson")
    loaded = Lesson.from_snapshot(read_lesson(tmp_path / "cells.lesson"))
    assert loaded.describe() == lesson.describe()
    image, _, centres = stained[1]
    large = image.repeat(2, 0).repeat(2, 1) / 7
    cells = detector_for([large], lesson=loaded, radius=2 * lesson.radius).detect(large)
    assert sum(mistakes(cells, 2 * centres, 12)) <= 0.25 * len(centres)


def test_teaching_in_3d(balls, mistakes, detector_for):
    spacing, centres = np.array([3.0, 1, 1]), np.array([(3, 14, 14), (8, 40, 18), (5, 25, 42)])
    first, second = (
        900 - balls((12, 56, 56), at, 7, spacing=spacing) for at in (centres, centres + 1)
    )
    taught = teach([Example(first, centres)], DetectSettings(radius=7), spacing)
    cells = detector_for([second], spacing, lesson=taught).detect(second)
    assert mistakes(cells, centres + 1, 4, spacing) == (0, 0)


def test_marks_teach_states(balls, detector_for):
    centres = np.array([(y, x) for y in (20, 55, 90) for x in (20, 55, 90)])
    light = np.array([1200, 400, 400, 400, 130, 400, 400, 130, 1200])
    image = balls((110, 110), centres, 8, light)
    marks = {
        State.MITOTIC: centres[:1],
        State.NORMAL: centres[1:3],
        State.DYING: [(55, 55), (2, 40)],
    }
    notices = []
    with heard(notices.append):
        taught = teach([Example(image, marks=marks)], BRIGHT, FLAT)
    assert "Only 4 of the 5 marks" in notices[-1]
    assert "2 normal, 1 mitotic, 1 dying" in taught.describe()
    cells = detector_for([image], lesson=taught).detect(image)
    states = cells.states()[cells.labels(image.shape)[tuple(centres.T)] - 1]
    expected = {1200: State.MITOTIC, 400: State.NORMAL, 130: State.DYING}
    assert states.tolist() == [expected[level] for level in light]


@pytest.mark.parametrize(
    ("shown", "remedy"),
    [
        ({}, "nothing to learn"),
        ({"points": np.array([[500.0, 5.0]])}, "nothing to learn"),
        ({"points": np.array([[0.0, 5.0, 5.0]])}, "Leave out the frame number"),
        ({"labels": np.ones((4, 4), int)}, "size of the movie's frames"),
    ],
)
def test_a_useless_example_is_refused(stained, shown, remedy):
    with pytest.raises(CelltrackError, match=remedy):
        teach([Example(stained[0][0], **shown)], BRIGHT, FLAT)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"version": np.array(VERSION + 1)}, "newer Celltrack"),
        ({"layer_1": np.ones((3, 3))}, "damaged"),
        ({"radius": np.array(np.nan)}, "damaged"),
        ({"kind": np.array(9)}, "damaged"),
        ({"states": np.array([1])}, "damaged"),
    ],
)
def test_a_damaged_lesson_is_refused(lesson, change, told):
    with pytest.raises(CelltrackError, match=told):
        Lesson.from_snapshot(lesson.snapshot() | change)


def test_a_flat_lesson_is_refused_in_3d(lesson):
    with pytest.raises(CelltrackError, match="taught in 2D"):
        lesson.applied_to(DetectSettings(), 3)
