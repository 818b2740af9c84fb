"""Each tracker in a whole run."""

import numpy as np
import pandas as pd
import pytest

from napari_celltrack import track_cells
from napari_celltrack.api.inputs import gather
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.table import to_table
from napari_celltrack.pipeline.run import Run, link_again
from napari_celltrack.pipeline.source import Source
from napari_celltrack.pipeline.trackers import make_tracker
from napari_celltrack.settings import Settings

each_tracker = pytest.mark.parametrize("tracker", ["level-set", "gated", "map", "glmb"])


def wandering(n, frames=10):
    random = np.random.default_rng(0)
    start = np.argwhere(np.ones((n // 10, 10))) * 50.0 + random.uniform(-12, 12, (n, 2))
    paths = start + random.uniform(-2, 2, (frames, n, 2)).cumsum(axis=0)
    table = pd.DataFrame(paths.reshape(-1, 2), columns=["y", "x"])
    return table.assign(track_id=table.index % n + 1, t=table.index // n, parent_id=0)


@each_tracker
def test_its_own_result_has_the_cells_that_it_missed_and_leaves_out_the_stage(tracker):
    truth = wandering(20)
    truth.loc[truth["t"] >= 7, ["y", "x"]] += np.array([120, -80])
    seen = truth[(truth["t"] != 3) & (truth.index != 125)]
    result = track_cells(seen[["t", "y", "x"]], tracker=tracker, link=False)
    assert score(result.table(), truth, 6)["tra"] == 1
    assert result.table()["interpolated"].sum() == 21
    assert result.measure().tables["tracks"]["mean_speed"].max() < 3


@each_tracker
def test_a_detectors_cells_are_followed_and_can_be_linked_afterwards(tracker, nuclei):
    settings = Settings(tracker=tracker, use_linker=False, detect={"cells": "bright", "radius": 7})
    lineage = Run(gather(nuclei.images), settings).finish().lineage
    assert score(to_table(lineage), nuclei.truth, 7)["link_f1"] > 0.88
    link_again(lineage, settings)
    assert score(to_table(lineage), nuclei.truth, 7)["link_f1"] > 0.88
    assert to_table(lineage)["confidence"].median() > 0.9


@each_tracker
def test_the_users_masks_stay_as_they_are(tracker, nuclei):
    masks = nuclei.labels.copy()
    masks[5][masks[5] == masks[5].max()] = 0
    masks[3, :2, :2] = 999
    result = track_cells(masks=masks, tracker=tracker, link=False)
    np.testing.assert_array_equal(result.labels() > 0, masks > 0)


@each_tracker
@pytest.mark.parametrize("n_frames", [1, 3])
def test_no_cell_and_one_frame_are_results_too(tracker, n_frames):
    blank = np.zeros((n_frames, 40, 40), np.uint8)
    assert track_cells(blank, axes="TYX", tracker=tracker, link=False).table().empty
    lone = pd.DataFrame({"t": range(n_frames), "y": 5.0, "x": 5.0})
    table = track_cells(lone, tracker=tracker, link=False).table()
    assert table["track_id"].tolist() == [1] * n_frames


def test_the_glmb_filters_figures_reach_the_measurements():
    points = wandering(20)[["t", "y", "x"]]
    measured = track_cells(points, tracker="glmb", link=False).measure()
    assert measured.tables["census"]["cells"].iloc[-1] == pytest.approx(20, abs=1)


def test_the_exact_filter_refuses_before_any_frame_is_tracked():
    tasks, exact = set(), Settings(tracker="glmb", glmb={"variant": "exact"})
    with pytest.raises(CelltrackError, match="at most"):
        track_cells(wandering(100), settings=exact, progress=lambda task, *_: tasks.add(task))
    assert "Following cells" not in tasks


@pytest.mark.parametrize(
    ("given", "link", "expected"),
    [
        ("phase", True, "LevelSetTracker"),
        ("bright", True, "NoneType"),
        ("bright", False, "LevelSetTracker"),
        ("masks", True, "NoneType"),
        ("masks", False, "CompilerTracker"),
        ("points", True, "NoneType"),
        ("points", False, "GlmbTracker"),
    ],
)
def test_auto_picks_as_the_docs_say(given, link, expected, nuclei):
    inputs = {"masks": gather(None, nuclei.labels), "points": gather(wandering(10))}
    detect = {"cells": "phase" if given == "phase" else "bright", "radius": 7}
    settings = Settings(use_linker=link, detect=detect)
    source = Source(inputs.get(given) or gather(nuclei.images[:1], axes="TYX"), settings.detect)
    assert type(make_tracker(source, settings)).__name__ == expected
