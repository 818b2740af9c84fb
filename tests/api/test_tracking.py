import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import napari_celltrack as celltrack
from napari_celltrack.measure.accuracy import score
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate


def test_one_call_gives_a_table_labels_and_a_graph(culture):
    result = celltrack.track_cells(culture.images)
    table, labels, graph = result.table(), result.labels(), result.graph()
    assert score(table, culture.truth, 9)["link_f1"] > 0.85
    assert result.settings.detect.cells == "phase"
    assert result.settings.detect.radius == pytest.approx(9, rel=0.3)
    seen = table[~table["interpolated"]]
    for t, cells in seen.groupby("t"):
        assert set(cells["track_id"]) <= set(np.unique(labels[t]))
    assert sorted(set(table["track_id"])) == list(range(1, table["track_id"].max() + 1))
    founders = table[table["parent_id"] == 0]["track_id"].nunique()
    assert graph.number_of_edges() == len(table) - founders
    assert all(graph.nodes[a]["t"] < graph.nodes[b]["t"] for a, b in graph.edges)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, napari_celltrack.cli; print({'numpy', 'napari', 'pandas'} & {*sys.modules})"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed.strip() == "set()"


@pytest.mark.parametrize("blank", [0, 5, 11])
def test_a_blank_frame_is_bridged_and_named(nuclei, blank, caplog):
    images = nuclei.images.copy()
    images[blank] = 0
    table = celltrack.track_cells(images).table()
    assert f"frame {blank}." in caplog.text
    assert table["track_id"].nunique() <= nuclei.truth["track_id"].nunique() + 1
    others = nuclei.truth[nuclei.truth["t"] != blank]
    assert score(table[table["t"] != blank], others, 7)["det_f1"] > 0.93


def one_cell():
    y, x = np.mgrid[:64, :64]
    noise = np.random.default_rng(0).normal(20, 2, (6, 64, 64))
    return noise + [200 * (np.hypot(y - 30, x - 20 - 2 * t) < 7) for t in range(6)]


@pytest.mark.parametrize(
    ("movie", "n_rows", "words"),
    [
        (one_cell()[0], 1, "only one frame"),
        (one_cell(), 6, ""),
        (np.zeros((3, 40, 40), np.uint8), 0, "No cells"),
    ],
)
def test_little_or_nothing_to_track_saves_opens_and_exports(tmp_path, caplog, movie, n_rows, words):
    celltrack.track_cells(movie).save(tmp_path / "r.celltrack")
    assert words in caplog.text
    with celltrack.load(tmp_path / "r.celltrack") as result:
        result.save(tmp_path / "r.csv")
        assert len(result.graph()) == n_rows
    table = pd.read_csv(tmp_path / "r.csv")
    assert (len(table), table["track_id"].nunique()) == (n_rows, min(n_rows, 1))


def test_chosen_frames_keep_their_numbers(nuclei):
    result = celltrack.track_cells(nuclei.images, frames=slice(4, -2))
    assert sorted(set(result.table()["t"])) == [4, 5, 6, 7, 8, 9]
    assert not result.labels()[:4].any() and result.labels(4).any()


def test_not_one_pixel_of_the_users_masks_changes(nuclei):
    masks = np.where(nuclei.labels > 0, nuclei.labels + 70_000, 0)
    result = celltrack.track_cells(nuclei.images, masks=masks)
    table, labels = result.table().query("~interpolated"), result.labels()
    for t, cells in table.groupby("t"):
        own = np.zeros(labels.max() + 1)
        own[cells["track_id"]] = cells["label"]
        np.testing.assert_array_equal(own[labels[t]], masks[t])


def test_a_table_keeps_its_units_and_frame_numbers(nuclei):
    truth = nuclei.truth.assign(t=lambda c: c.t + 70_000, y=lambda c: c.y / 8, x=lambda c: c.x / 8)
    table = celltrack.track_cells(truth[["t", "y", "x"]]).table()
    assert score(table, truth, 0.01)["tra"] > 0.95


def test_a_jolt_of_the_stage_changes_no_identity():
    made = simulate(SimulationSettings(frames=10, shape=(220, 220), cells=25, radius=8, speed=1))
    images = np.stack(
        [im[:180, 40:] if t < 5 else im[40:, :180] for t, im in enumerate(made.images)]
    )
    later = made.truth["t"] >= 5
    truth = made.truth.assign(y=made.truth.y - 40 * later, x=made.truth.x - 40 * ~later)
    truth = truth[truth.y.between(0, 180) & truth.x.between(0, 180)]
    table = celltrack.track_cells(images, radius=8).table()
    across = score(table.query("4 <= t <= 5"), truth.query("4 <= t <= 5"), 8)
    assert across["link_recall"] > 0.75


def test_two_channels_are_two_populations_that_never_mix(nuclei):
    movie = np.stack([nuclei.images, nuclei.images[::-1]], axis=1)
    result = celltrack.track_cells(movie, axes="TCYX", channel=[0, 1])
    table = result.table()
    assert score(table.query("population == 0"), nuclei.truth, 7)["link_f1"] > 0.9
    backwards = nuclei.truth.assign(t=11 - nuclei.truth["t"], parent_id=0)
    assert score(table.query("population == 1"), backwards, 7)["det_f1"] > 0.9
    assert table.groupby("track_id")["population"].nunique().max() == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"radius": -1}, "radius"),
        ({"cells": "green"}, "phase"),
        ({"frames": slice(50, 60)}, "from 0 to 5"),
        ({"frames": slice(0, 6, 2)}, "cannot be skipped"),
        ({"masks": np.zeros((5, 64, 64), int)}, "masks of this movie"),
        ({"channel": 3}, "channel"),
    ],
)
def test_bad_arguments_are_explained(arguments, words):
    with pytest.raises(celltrack.CelltrackError, match=words):
        celltrack.track_cells(one_cell(), **arguments)
