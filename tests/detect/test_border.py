import numpy as np
import pytest

from napari_celltrack.detect.border import _is_whole
from napari_celltrack.model.messages import heard
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.pins import Pin, pin
from napari_celltrack.pipeline.run import Run, link_again
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import DetectSettings, Settings


@pytest.fixture(scope="module")
def frames(balls):
    """One cell stays on the top edge, one comes in from the left, and two are inside."""
    return [
        balls((90, 90), [(1, 55 + t / 3), (40, t / 2), (40 + t / 2, 55), (75, 20 + t)], 7, seed=t)
        for t in range(22)
    ]


def track(frames, keep_cut=False):
    movie = Movie(lambda t, _: frames[t], len(frames), frames[0].shape, frames[0].dtype)
    settings, notices = Settings(detect=DetectSettings(keep_cut=keep_cut)), []
    with heard(notices.append):
        return Run(Input(movie), settings).finish().lineage, " ".join(notices)


def on_top(lineage):
    return lineage.cells()[lineage["y"][lineage.cells()] < 8]


def test_a_cell_that_is_never_whole_is_left_out_and_the_user_is_told(frames):
    lineage, notices = track(frames)
    assert not len(on_top(lineage))
    assert np.bincount(lineage["frame"][lineage.cells()]).tolist() == [3] * 22
    assert "1 track was left out" in notices
    link_again(lineage, Settings(detect=DetectSettings(keep_cut=False)))
    assert not len(on_top(lineage))


def test_it_stays_in_a_short_movie_on_request_and_when_pinned(frames):
    assert len(on_top(track(frames[:8])[0])) == 8
    lineage, notices = track(frames, keep_cut=True)
    assert len(on_top(lineage)) == 22
    assert "left out" not in notices
    with lineage.edit("As a correction does") as editor:
        pin(editor, on_top(lineage)[:1], Pin.CELL)
    link_again(lineage, Settings(detect=DetectSettings(keep_cut=False)))
    assert len(on_top(lineage)) == 22


def test_a_sliver_is_not_whole_for_having_a_short_cut():
    sliver, body = np.zeros((2, 90, 90), bool)
    sliver[:2, 40:45] = body[:8, 42:44] = body[8:22, 36:50] = True
    outlines = [Outline.of_pixels(np.argwhere(mask), mask.shape) for mask in (sliver, body)]
    assert [_is_whole(outline, np.array([90, 90]), 7) for outline in outlines] == [False, True]
