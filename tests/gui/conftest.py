import napari
import pytest
from qtpy.QtCore import Qt

from napari_celltrack.gui.workspace import Workspace


@pytest.fixture
def viewer(qapp):
    """A real viewer that knows our plugin, and whose projects are closed afterwards."""
    viewer = napari.Viewer(show=False)
    yield viewer
    for workspace in Workspace.all(viewer):
        workspace.close()
    viewer.close()


@pytest.fixture
def press(qtbot):
    """Click a dock's button, and wait for the work that it starts."""

    def press(dock, button):
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        qtbot.waitUntil(lambda: not dock.jobs.busy, timeout=240_000)
        return dock.jobs.line.text()

    return press
