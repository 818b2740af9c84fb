import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from qtpy.QtCore import Qt

from napari_celltrack.io.measurements import folder

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_an_edit_by_clicks_reaches_the_tree_the_tables_and_the_plots(
    desk, workspace, measured, qtbot
):
    def shown():
        measured()
        counts = desk.measure.plot.figure.axes[0].lines[0].get_ydata()
        return len(desk.tree.view.forest.branches), desk.measure.table.rows.rowCount(), counts[0]

    measured()
    desk.choose(desk.measure.plot_name, "Growth")
    desk.choose(desk.measure.table_name, "Tracks")
    assert shown() == (45, 45, 41)
    desk.tree.view.scroll_bar.setValue(12)
    place = desk.in_tree(30, 5)

    correct = desk.open("Correct tracks")
    desk.click(correct.tools["FN"])
    desk.click_tree(20, 5)
    qtbot.waitUntil(lambda: 20 not in desk.tree.view.forest.branches.index, timeout=60_000)
    assert not desk.measure.results.isEnabled()
    assert desk.in_tree(30, 5) == place
    desk.open("Measure")
    assert shown() == (44, 44, 40)

    desk.open("Correct tracks")
    qtbot.waitUntil(lambda: not correct.jobs.busy, timeout=60_000)
    desk.click(correct.undo)
    qtbot.waitUntil(lambda: 20 in desk.tree.view.forest.branches.index, timeout=60_000)
    desk.viewer.window.remove_dock_widget(correct)
    desk.open("Measure")
    assert shown() == (45, 45, 41)


def test_a_row_or_a_point_selects_its_cell_and_a_selection_marks_its_row(desk, workspace, measured):
    dock, lineage = desk.measure, workspace.lineage
    measured()
    desk.choose(dock.table_name, "Tracks")
    row = dock.table.visualRect(dock.table.rows.index(2, 0)).center()
    desk.click(dock.table.viewport(), (row.x(), row.y()))
    assert (lineage["track"][workspace.selection], workspace.frame) == (3, 4)
    assert desk.tree.view.selection == (3, 4)

    desk.choose(dock.plot_name, "Division times")
    dock.plot.draw()
    [cycles] = dock.plot.page.targets
    desk.click(dock.plot, dock.plot.place_of(cycles, cycles.points)[0])
    assert lineage["track"][workspace.selection] == 2
    assert [index.row() for index in dock.table.selectionModel().selectedRows()] == [1]

    desk.choose(dock.plot_name, "Growth")
    dock.plot.draw()
    counts = dock.plot.page.targets[0]
    desk.click(dock.plot, dock.plot.place_of(counts, counts.points)[17])
    assert workspace.frame == 17


def test_the_calibration_is_typed_in_and_kept_in_the_project(desk, workspace, measured, qtbot):
    fields = desk.measure.choices.sizes.fields
    assert measured()["summary"]["unit"].tolist()[-2] == "px/frame"
    desk.type(fields["pixel_size"], "wide")
    assert "must be a number" in desk.measure.jobs.line.text()
    desk.type(fields["pixel_size"], "0,5")
    desk.type(fields["frame_interval"], "15 min")
    cell = measured()["cells"].query("track_id == 9").iloc[3]
    assert cell[["area", "speed", "mean_intensity_0"]].tolist() == approx([49 / 4, 0.5 / 15, 9])
    assert workspace.lineage.scene.calibration.frame_interval == 900
    qtbot.waitUntil(lambda: desk.tree.view.forest.units.clock == "h")


def test_a_region_follows_its_layer_and_all_is_saved(
    desk, workspace, measured, qtbot, tmp_path, monkeypatch
):
    dock = desk.measure
    # Half the movie's resolution: the region begins at its x = 21, where a cell is in frame 11.
    labels = np.zeros((60, 110), np.uint8)
    labels[:, 10:20] = 1
    layer = desk.viewer.add_labels(labels, name="patch", scale=(2, 2), translate=(0.5, 1.5))
    dock.choices.regions.setCurrentText("patch")
    assert measured()["crossings"]["t"].tolist() == [11] * 7
    layer.translate = (0.5, 3.5)
    assert measured()["crossings"]["t"].tolist() == [13] * 7

    monkeypatch.setattr(folder, "plots_of", lambda _: ["regions"])  # the command's test draws all
    dock.save_all(tmp_path / "all")
    qtbot.waitUntil(lambda: not dock.jobs.busy, timeout=120_000)
    assert dock.jobs.line.text().endswith("all")
    assert dock.jobs.line.textFormat() == Qt.TextFormat.PlainText
    assert len(pd.read_csv(tmp_path / "all/crossings.csv")) == 7
    assert "<h1>=&lt;b&gt;well &amp; co</h1>" in (tmp_path / "all/report.html").read_text("utf-8")
    desk.viewer.layers.remove(layer)
    assert "crossings" not in measured().tables


def test_docks_that_are_opened_again_show_plots_before_the_movie_is_read_and_follow_the_theme(
    desk, workspace, measured, qtbot, monkeypatch, tmp_path
):
    measured()
    for dock in (desk.tree, desk.measure):
        desk.viewer.window.remove_dock_widget(dock)
    with workspace.lineage.edit("Remove") as editor:
        editor.remove_cells(workspace.lineage.cells_of(9))
    movie, disk = workspace.movie, threading.Event()
    slow = replace(movie, read=lambda t, c: disk.wait(60) and movie.read(t, c))
    monkeypatch.setattr(workspace, "movie", slow)
    desk.tree, desk.measure = desk.open("Lineage tree"), desk.open("Measure")
    qtbot.waitUntil(desk.measure.results.isEnabled, timeout=60_000)
    assert len(desk.measure.measured["tracks"]) == 44 and desk.measure.jobs.busy
    desk.measure.save_plot(tmp_path / "plot.svg")
    disk.set()
    assert measured()["cells"]["mean_intensity_0"].notna().all()
    assert desk.measure.jobs.line.text().startswith("Wrote") and (tmp_path / "plot.svg").exists()
    assert len(desk.tree.view.forest.branches) == 44

    for theme in ("dark", "light"):
        desk.viewer.theme = theme
        assert (desk.tree.view.backgroundBrush().color().lightness() > 128) == (theme == "light")
        assert (desk.measure.plot.figure.get_facecolor()[0] > 0.5) == (theme == "light")
