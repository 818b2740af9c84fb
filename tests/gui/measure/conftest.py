import napari
import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QOpenGLWidget

from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.io.project import Project
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import from_table

# Mother, first frame and last frame. 4 dies, and 6 to 45 never divide.
SPANS = {1: (0, 0, 3), 2: (1, 4, 9), 3: (1, 4, 19), 4: (2, 10, 14), 5: (2, 10, 19)}
SPANS |= dict.fromkeys(range(6, 46), (0, 0, 19))
SHAPE = (120, 220)


class Desk:
    """A laptop's window with our docks in it, and a hand on the mouse."""

    def __init__(self):
        self.viewer = napari.Viewer()
        self.viewer.window.resize(1440, 900)
        titles = ("Track cells", "Lineage tree", "Measure")
        self.track, self.tree, self.measure = map(self.open, titles)
        self.window = self.tree.window()
        self.canvas = self.window.centralWidget().findChild(QOpenGLWidget)

    def open(self, title):
        frame, dock = self.viewer.window.add_plugin_dock_widget("napari-celltrack", title)
        frame.raise_()
        QTest.qWait(20)
        return dock

    def click(self, widget, place=None):
        place = widget.rect().center() if place is None else QPoint(*map(round, place))
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier, place)

    def in_tree(self, track, frame):
        """Where a track is, in the tree's pixels."""
        view = self.tree.view
        time, row = float(view.forest.units.on_clock(frame)), view.forest.branches.at[track, "y"]
        place = view.mapFromScene(view.box.mapViewToScene(QPointF(time, row)))
        return place.x(), place.y()

    def click_tree(self, track, frame):
        self.click(self.tree.view.viewport(), self.in_tree(track, frame))

    def click_image(self, position):
        camera = self.viewer.scene.camera
        y, x = (np.asarray(position) - camera.center[-2:]) * camera.zoom
        self.click(self.canvas, (x + self.canvas.width() / 2, y + self.canvas.height() / 2))

    def choose(self, box, text):
        box.showPopup()
        index = box.model().index(box.findText(text), 0)
        box.view().scrollTo(index)
        box.view().setCurrentIndex(index)
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        assert box.currentText() == text

    def type(self, field, text):
        field.native.selectAll()
        QTest.keyClicks(field.native, text)
        QTest.keyClick(field.native, Qt.Key.Key_Return)


@pytest.fixture(scope="package")
def desk(qapp):
    """One window serves all these tests, since making it takes longer than any of them."""
    desk = Desk()
    yield desk
    desk.viewer.close()


@pytest.fixture
def measured(desk, qtbot):
    """Wait until the Measure dock has caught up, and give its tables."""

    def measured():
        dock = desk.measure
        qtbot.waitUntil(lambda: dock.results.isEnabled() and not dock.jobs.busy, timeout=60_000)
        return dock.measured

    return measured


@pytest.fixture(scope="module")
def shown(desk):
    """Square cells that move a pixel to the right in each frame, each as bright as its id."""
    rows = [
        (track, t, 10 + 12 * ((track - 1) % 9), 10 + 40 * ((track - 1) // 9) + t, mother)
        for track, (mother, first, last) in SPANS.items()
        for t in range(first, last + 1)
    ]
    table = pd.DataFrame(rows, columns=["track_id", "t", "y", "x", "parent_id"])
    lineage, square = from_table(table, Scene(2, range(20), SHAPE)), np.ones((7, 7), bool)
    with lineage.edit("Outline") as editor:
        corners = enumerate(table[["y", "x"]].to_numpy() - 3)
        editor.set_outlines({cell: Outline.pack(corner, square) for cell, corner in corners})
        editor.set("fate", lineage.cells_of(4)[-1], Fate.DIED)
    images = np.stack([lineage.labels(t) for t in range(20)])
    movie = Movie(lambda t, _: images[t], 20, SHAPE, images.dtype)
    workspace = Workspace(Project(lineage), "=<b>well & co", movie)
    workspace.show(desk.viewer)
    yield workspace
    workspace.close()


@pytest.fixture
def workspace(desk, shown, qtbot):
    """That project, put back as it was after each test: napari is slow to make layers."""

    def caught_up():
        return not (desk.tree.is_stale or desk.measure.is_stale or desk.measure.jobs.busy)

    edits = []
    shown.lineage.changed.connect(edits.append)
    desk.viewer.reset_view()
    qtbot.waitUntil(caught_up, timeout=60_000)
    desk.tree.view.show_forest(desk.tree.view.forest, keep_place=False)
    yield shown
    with shown.lineage.edit("Put back") as editor:
        for edit in reversed(edits):
            editor.replay(edit.inverse())
    shown.lineage.changed.disconnect(edits.append)
    shown.look.set(colour_by="track", alone=None, follow=False)
    shown.select(None)
    shown.go_to(0)
    qtbot.waitUntil(caught_up, timeout=60_000)
