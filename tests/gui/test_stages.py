from types import SimpleNamespace

import numpy as np
import pytest

from napari_celltrack.gui.layers.marks import SIDES
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.table import to_table


def open_dock(viewer, title):
    return viewer.window.add_plugin_dock_widget("napari-celltrack", title)[1]


def test_each_stage_runs_alone_on_the_one_before(viewer, qtbot, press, culture):
    viewer.add_image(culture.images)
    viewer.dims.set_point(0, 4)
    detect, level_set, motion, link = (
        open_dock(viewer, title) for title in ("Detect", "Level set", "Motion filter", "Link")
    )
    assert "no tracks yet" in press(link, link.panel.run_button)

    detect.panel.previewing.setChecked(True)
    qtbot.waitUntil(lambda: "cell radius" in viewer.layers, timeout=200_000)
    preview = viewer.layers["preview"]
    assert preview.translate[0] == 4
    assert ((preview.data[0] > 0) == (culture.labels[4] > 0)).mean() > 0.9
    detect.plan.set("detect", "radius", 11)
    radius = lambda: np.ptp(viewer.layers["cell radius"].data[:, 0, 1]) / 2  # noqa: E731
    qtbot.waitUntil(lambda: radius() == pytest.approx(11), timeout=60_000)
    assert level_set.plan.settings.detect.radius == 11
    detect.panel.previewing.setChecked(False)
    assert "preview" not in viewer.layers

    press(detect, detect.panel.run_button)
    assert (detect.workspace.lineage["previous"] < 0).all()

    for frame in range(2):
        assert press(level_set, level_set.panel.step_button) == f"Frame {frame} is done."
        assert level_set.workspace.frame == level_set.workspace.lineage["frame"].max() == frame
    assert level_set.workspace.attempt.run.source.detector is None  # it took Detect's cells
    press(level_set, level_set.panel.run_button)
    lineage = level_set.workspace.lineage
    assert score(to_table(lineage), culture.truth, 9)["link_f1"] > 0.8

    motion.panel.showing.setChecked(True)
    qtbot.waitUntil(lambda: "predictions" in viewer.layers, timeout=60_000)
    n_cells = len(lineage.cells_in(motion.workspace.frame))
    assert len(viewer.layers["predictions"].data) == n_cells * (SIDES + 1)
    motion.panel.showing.setChecked(False)

    whole = lineage.tracks().query("start == 0 and end == 9").index[0]
    cut = lineage.cells_of(whole)[5]
    with lineage.edit("as if the tracker had lost it") as editor:
        editor.unlink(cut)
        editor.set("_proposed", cut, -1)
    press(link, link.panel.run_button)
    assert lineage["track"][cut] == whole
    assert [5, *lineage.positions(cut)] in viewer.layers["joined"].data.tolist()
    assert "Typical step" in link.panel.estimates.text()


def test_the_detector_learns_from_clicks(viewer, qtbot, press, culture):
    viewer.add_image(culture.images.max() - culture.images)  # a kind that it has never seen
    viewer.dims.set_point(0, 0)
    dock = open_dock(viewer, "Detect")
    dock.plan.set("detect", "radius", 9)
    box = dock.panel.teaching
    assert "nothing to learn" in press(dock, box.learn_button)
    for tool in ("Only a part", "Mitotic", "Fix outlines"):
        press(dock, box.tools[tool])
    viewer.layers.remove(viewer.layers.selection.active)
    press(dock, box.tools["Click cells"])
    dots = viewer.layers.selection.active
    n_found = len(dots.data)
    for change in (1, 0):  # a click puts a dot, and another takes it away
        click = SimpleNamespace(
            pos=(0, 0), position=(0, 1, 80), type="mouse_release", dims_displayed=[1, 2]
        )
        list(dots.mouse_drag_callbacks[-1](dots, click))
        assert len(dots.data) == n_found + change
    dots.data = culture.truth.query("t == 0")[["t", "y", "x"]].to_numpy()
    press(dock, box.learn_button)
    assert box.save_button.isEnabled() and dock.panel.previewing.isChecked()
    dock.panel.previewing.setChecked(False)
    qtbot.waitUntil(lambda: not dock.jobs.busy, timeout=60_000)
    press(dock, dock.panel.run_button)
    assert score(to_table(dock.workspace.lineage), culture.truth, 9)["det_f1"] > 0.8
