from dataclasses import replace

import numpy as np
import pytest

from napari_celltrack.api.result import Result
from napari_celltrack.io.movies import movie_of_array
from napari_celltrack.pipeline.run import Run, link_again
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import Settings


def run_of(movie, earlier=(), **settings):
    told = {"detect": {"cells": "bright", "radius": 5}, "tracker": "gated", **settings}
    run = Run(Input(movie), Settings.model_validate(told))
    run.earlier = [result._lineage for result in earlier]
    return run


def track(movie, earlier=(), **settings):
    return Result(run_of(movie, earlier, **settings).finish(), movie)


def at(result, t, y, x):
    """The row of the cell that is there."""
    cells = result.table().query("t == @t")
    near = cells[np.hypot(cells["y"] - y, cells["x"] - x) < 4]
    return near.iloc[0] if len(near) else None


@pytest.fixture
def movie(outlined):
    return outlined._movie


@pytest.mark.parametrize("again", ["link", "everything", "everything, without the linker"])
def test_outlines_links_and_fates_stay_when_the_cells_are_tracked_again(movie, again):
    result = track(movie)
    fix, bump = result.correct, np.zeros((80, 96), bool)
    bump[48:53, 43:49] = True
    fix.paint(1, bump, at(result, 1, 50, 41).track_id)
    painted = result.labels(1) == at(result, 1, 50, 41).track_id
    fix.swap(at(result, 4, 50, 16).name, at(result, 4, 50, 44).name)
    fix.end_track(at(result, 5, 20, 65).name, "died")
    fix.remove_track(at(result, 0, 62, 70).name)
    fix.add_cell((2, 36, 84), follow=False)
    fix.set_note(at(result, 0, 50, 12).name, "mine")

    if again == "link":
        link_again(result._lineage, result.settings)
    else:
        detect = {"cells": "bright", "radius": 5.5}
        result = track(movie, [result], detect=detect, use_linker=again == "everything")
    assert ((result.labels(1) == at(result, 1, 50, 41).track_id) == painted).all()
    assert at(result, 3, 50, 15).track_id == at(result, 4, 50, 44).track_id
    assert at(result, 3, 50, 43).track_id == at(result, 4, 50, 16).track_id
    assert at(result, 5, 20, 65).fate == "died"
    assert at(result, 5, 20, 65).track_id != at(result, 6, 20, 66).track_id
    assert all(at(result, t, 62, 70 + t) is None for t in range(10))
    assert at(result, 2, 36, 84) is not None
    assert result.correct.notes() == {at(result, 0, 50, 12).name: "mine"}
    assert len(result.correct.history()) == 6


def test_one_removed_track_comes_back_alone_after_tracking_again(movie):
    first = track(movie)
    for y, x in ((62, 70), (50, 40)):
        first.correct.remove_track(at(first, 0, y, x).name)
    result = track(movie, [first])
    lineage = result._lineage
    (removed,) = (c for c in lineage.cells_in(3, rejected=True) if lineage["x"][c] > 70)
    result.correct.restore_track(removed)
    assert {at(result, t, 62, 70 + t).track_id for t in range(10)} == {lineage["track"][removed]}
    assert at(result, 0, 50, 40) is None


def test_a_decision_outlasts_a_check_that_is_taken_back(movie):
    result = track(movie)
    fix, cell = result.correct, at(result, 5, 20, 65).name
    fix.mark_checked(cell)
    fix.end_track(cell, "left")
    fix.mark_checked(cell, checked=False)
    link_again(result._lineage, result.settings)
    assert at(result, 5, 20, 65).fate == "left"


def test_tracks_that_are_corrected_in_the_newest_frame_of_a_live_run_go_on(movie):
    images = np.stack([movie.frame(t) for t in range(10)])
    run = run_of(replace(movie_of_array(images, axes="TYX"), n_frames=5), use_linker=False)
    run.follow()
    run.extend(movie)  # the microscope is ahead of the tracker
    live = Result(run.project, movie)
    live.correct.mark_checked(at(live, 0, 50, 12).name, family=True)
    live.correct.set_fate(at(live, 0, 50, 40).name, "lost")
    live.correct.set_fate(at(live, 0, 62, 70).name, "died")
    run.follow()
    for result in (live, track(movie, [live])):
        assert at(result, 9, 50, 21).track_id == at(result, 0, 50, 12).track_id
        assert at(result, 9, 50, 49).track_id == at(result, 0, 50, 40).track_id
        assert at(result, 4, 62, 74).fate == "died"
