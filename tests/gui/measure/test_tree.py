from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtGui import QWheelEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QLabel

from napari_celltrack.model.colours import track_colours

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def selected(workspace):
    lineage, cell = workspace.lineage, workspace.selection
    return lineage["track"][cell], lineage["frame"][cell]


def test_a_click_in_the_tree_shows_the_cell_and_the_arrows_walk_to_her_kin(desk, workspace):
    desk.click_tree(2, 7)
    assert selected(workspace) == (2, 7) and desk.viewer.dims.current_step[0] == 7
    assert desk.viewer.scene.camera.center[-2:] == approx((22, 17))
    ring = workspace.layers.pointer.overlay("selected cell").layer
    assert ring.data[ring.border_color[:, 3] == 1].tolist() == [[7, 22, 17]]
    assert not ring.face_color[:, 3].any()
    walked = []
    for key in ("Down", "Up", "Right", "Down", "Left", "Left"):
        QTest.keyClick(desk.tree.view, getattr(Qt.Key, f"Key_{key}"))
        walked.append(selected(workspace))
    assert walked == [(3, 7), (2, 7), (4, 10), (5, 10), (2, 9), (1, 3)]
    QTest.keyClick(desk.tree.view, Qt.Key.Key_Left, Qt.KeyboardModifier.ShiftModifier)
    assert selected(workspace) == (1, 2) and workspace.frame == 2


def test_a_click_on_a_cell_finds_her_in_the_tree_and_the_frame_line_can_be_dragged(desk, workspace):
    view, port = desk.tree.view, desk.tree.view.viewport()
    workspace.go_to(12)
    assert view.frame_line.value() == 12
    assert not port.rect().contains(QPoint(*desk.in_tree(45, 12)))
    desk.click_image((106, 182))
    assert view.selection == (45, 12)
    assert port.rect().contains(QPoint(*desk.in_tree(45, 12)))

    path = [QPoint(*desk.in_tree(45, frame)) for frame in (12, 12, 9, 5)]
    QTest.mouseMove(port, path[0] + QPoint(0, 1))
    QTest.qWait(30)
    QTest.mousePress(port, LEFT, NO_KEY, path[0])
    for place in path:
        QTest.qWait(30)  # pyqtgraph drops moves that come faster than a hand's
        QTest.mouseMove(port, place)
    QTest.mouseRelease(port, LEFT, NO_KEY, path[-1])
    assert workspace.frame == 5


def test_the_wheel_zooms_the_rows_or_with_ctrl_the_time_and_fit_shows_all(desk, workspace):
    view, port = desk.tree.view, desk.tree.view.viewport()
    at, phase = QPointF(port.rect().center()), Qt.ScrollPhase.NoScrollPhase
    for key, grown in (
        (NO_KEY, [False, True]),
        (Qt.KeyboardModifier.ControlModifier, [True, False]),
    ):
        before, turn = view.window_shown.scale, (QPoint(), QPoint(0, 120), Qt.MouseButton.NoButton)
        QApplication.sendEvent(
            port, QWheelEvent(at, port.mapToGlobal(at), *turn, key, phase, False)
        )
        assert (np.divide(view.window_shown.scale, before) > 1.1).tolist() == grown
    view.fit()
    assert all(port.rect().contains(QPoint(*desk.in_tree(*place))) for place in ((1, 0), (45, 19)))


def test_one_family_is_shown_alone_with_the_camera_and_thumbnails_on_her(desk, workspace, qtbot):
    tree, outlines = desk.tree, workspace.layers.get("outlines")
    box = 8, tree.controls.alone.height() / 2
    desk.click(tree.controls.alone, box)
    assert "Select a cell first" in tree.jobs.line.text()
    qtbot.waitUntil(lambda: not tree.controls.alone.isChecked())
    desk.click_tree(3, 8)
    desk.click(tree.controls.alone, box)
    qtbot.waitUntil(lambda: len(tree.view.forest.branches) == 5)
    assert set(workspace.layers.get("tracks").data[:, 0]) == {1, 2, 3, 4, 5}
    assert outlines.get_color(3) == approx(track_colours(3)) and outlines.get_color(6)[3] == 0
    desk.viewer.dims.set_current_step(0, 1)
    assert desk.viewer.scene.camera.center[-2:] == approx((10, 11))  # her mother

    tree.controls.switches["thumbnails"].trigger()
    qtbot.waitUntil(lambda: tree.strip.count() > 2)
    last = tree.strip.visualItemRect(tree.strip.item(tree.strip.count() - 1)).center()
    desk.click(tree.strip.viewport(), (last.x(), last.y()))
    assert selected(workspace) == (3, 19)
    tree.controls.switches["thumbnails"].trigger()


def test_colours_and_events_reach_the_image_and_a_feature_s_name_stays_text(desk, workspace, qtbot):
    lineage, tree, name = workspace.lineage, desk.tree, "<b>$x$ & y"
    events = workspace.layers.pointer.overlay("divisions and deaths").layer
    assert sorted(events.data[:, 0]) == [3, 4, 4, 9, 10, 10, 14]
    assert events.data[events.symbol == "x"].tolist() == [[14, 46, 24]]

    with lineage.edit("Measure") as editor:
        editor.set(name, lineage.cells(), lineage["x"])
    qtbot.waitUntil(lambda: tree.controls.colour.findText(name) > 0)
    desk.choose(tree.controls.colour, name)
    qtbot.waitUntil(lambda: tree.view.forest.colouring.by == name)
    [label] = [label for label in tree.legend.findChildren(QLabel) if name in label.text()]
    assert label.textFormat() == Qt.TextFormat.PlainText

    cell = lineage.cells_of(20)[workspace.frame]
    colour = tree.view.forest.colouring.colours(cell[None])[0]
    assert workspace.layers.get("outlines").get_color(20) == approx(colour)
    desk.choose(tree.controls.colour, "track")
    qtbot.waitUntil(lambda: tree.view.forest.colouring.by == "track")
    picture = tree.view.viewport().grab().toImage()
    x, y = desk.in_tree(3, 16)
    painted = [picture.pixelColor(x, y + dy).getRgbF() for dy in (-1, 0, 1)]
    assert np.abs(painted - track_colours(3)).max(axis=1).min() < 0.01


def test_the_space_time_plot_leaves_the_viewer_as_it_was(desk, workspace, qtbot):
    viewer, tracks = desk.viewer, workspace.layers.get("tracks")
    desk.click_tree(2, 6)
    before = viewer.scene.camera.zoom, [layer.visible for layer in viewer.layers]
    desk.tree.controls.switches["space_time"].trigger()
    assert viewer.dims.ndisplay == 3 and not workspace.layers.get("outlines").visible
    long, _, wide = np.ptp(tracks.extent.world, axis=0)
    assert long == approx(wide)
    viewer.dims.ndisplay = 2
    qtbot.waitUntil(lambda: not workspace.look.space_time, timeout=60_000)
    assert workspace.frame == 6 and tracks.scale[0] == 1
    assert (viewer.scene.camera.zoom, [layer.visible for layer in viewer.layers]) == before


def test_the_families_that_pass_the_filter_are_exported(desk, workspace, qtbot, tmp_path):
    tree = desk.tree
    tree.controls.least_depth.setValue(3)
    qtbot.waitUntil(lambda: "No family passes" in tree.view.sentence)
    tree.controls.least_depth.setValue(1)
    for suffix in ("nwk", "svg"):
        tree.export(tmp_path / f"tree.{suffix}")
        qtbot.waitUntil(lambda: not tree.jobs.busy, timeout=60_000)
    tree.controls.least_depth.setValue(0)
    assert (tmp_path / "tree.nwk").read_text() == "((4:4,5:9)2:6,3:15)1:4;\n"
    words = {text.strip() for text in ElementTree.parse(tmp_path / "tree.svg").getroot().itertext()}
    assert {"division", "death", "> 4", "Time (frames)"} <= words and "45" not in words
