import napari
import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtGui import QKeySequence
from qtpy.QtOpenGLWidgets import QOpenGLWidget
from qtpy.QtTest import QTest

import napari_celltrack as celltrack
from napari_celltrack.gui.opening import Found
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.io.project_unsaved import keep_unsaved

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class User:
    """Works a real window by mouse and key events alone, and waits for what they set off."""

    def __init__(self, viewer, dock, qtbot):
        self.viewer, self.dock, self.qtbot = viewer, dock, qtbot
        self.canvas = dock.window().findChild(QOpenGLWidget)
        self.canvas.setUpdatesEnabled(False)  # without a graphics card, that is most of the time

    def open(self, result):
        keep_unsaved(result._project, "cells")
        Found("cells", result._movie, result._project).show(self.viewer)
        self.viewer.reset_view()

    @property
    def said(self):
        return self.dock.jobs.line.text()

    @property
    def asked(self):
        return self.dock.prompt.line.text()

    def press(self, *keys):
        for key in keys:
            QTest.keySequence(self.canvas, QKeySequence(key))
            self.wait()

    def push(self, button):
        QTest.mouseClick(button, LEFT)
        self.wait()

    def click(self, t, *position):
        """In frame `t`, or with None, in the frame that is shown."""
        if t is not None:
            self.dock.workspace.go_to(t, np.array(position), centre=False)
        QTest.mouseClick(self.canvas, LEFT, PLAIN, self.on_screen(*position))
        self.wait()

    def double_click(self, *position):
        QTest.mouseDClick(self.canvas, LEFT, PLAIN, self.on_screen(*position))
        self.wait()

    def drag(self, start, end):
        QTest.mousePress(self.canvas, LEFT, PLAIN, self.on_screen(*start))
        QTest.mouseMove(self.canvas, self.on_screen(*end))
        self.qtbot.wait(50)
        QTest.mouseRelease(self.canvas, LEFT, PLAIN, self.on_screen(*end))
        self.wait()

    def on_screen(self, *position):
        camera = self.viewer.scene.camera
        y, x = np.subtract(position[-2:], camera.center[-2:]) * camera.zoom
        return self.canvas.rect().center() + QPoint(round(x), round(y))

    def wait(self):
        dock = self.dock
        self.qtbot.wait(1)
        busy = dock.spread.planner, dock.review.strip.reader
        self.qtbot.waitUntil(
            lambda: not (dock.jobs.busy or any(work.pending for work in busy)), timeout=240_000
        )

    def on_disk(self):
        """The table in the file, once the Labels and Tracks layers are seen to show just that."""
        workspace = self.dock.workspace
        with celltrack.load(workspace.project.path) as saved:
            table = saved.table()
            if (outlines := workspace.layers.get("outlines")) is not None:
                assert (np.asarray(outlines.data) == saved.labels()).all()
                assert (outlines.data[workspace.frame] == saved.labels(workspace.frame)).all()
        points = table[["track_id", "t", *workspace.lineage.scene.axes]].to_numpy()
        born = table.query("parent_id > 0")
        mothers = {track: [m] for track, m in zip(born["track_id"], born["parent_id"], strict=True)}

        def tracks_agree():
            layer = workspace.layers.get("tracks")
            assert layer is not None and np.array_equal(layer.data, points)
            assert layer.graph == mothers

        self.qtbot.waitUntil(tracks_agree, timeout=30_000)
        return table


@pytest.fixture(scope="module")
def window(qapp):
    viewer = napari.Viewer()
    viewer.window.resize(1440, 900)
    yield viewer, viewer.window.add_plugin_dock_widget("napari-celltrack", "Correct tracks")[1]
    viewer.close()


@pytest.fixture
def user(window, qtbot):
    viewer, dock = window
    dock.window().activateWindow()
    qtbot.waitUntil(dock.isActiveWindow, timeout=30_000)
    yield User(viewer, dock, qtbot)
    for workspace in Workspace.all(viewer):
        workspace.close()
    qtbot.wait(1)
    viewer.layers.clear()
