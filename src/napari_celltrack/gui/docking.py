"""Where our docks go. napari stacks all plugins' docks at the right, each squeezing the last."""

from typing import Any

import numpy as np
from napari import Viewer
from npe2 import PluginManager
from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QApplication, QDockWidget, QMainWindow, QWidget

_LEFT, _RIGHT = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea


def show_dock(viewer: Viewer, title: str) -> Any:
    """Bring up one of our docks, under the name that the Plugins menu gives it.

    `add_plugin_dock_widget` picks another name, so with it the menu would open a second one.
    """
    name = f"{title} (Celltrack)"
    if (widget := viewer.window.dock_widgets.get(name)) is None:
        offered = PluginManager.instance()["napari-celltrack"].contributions.widgets or []
        make = next(one for one in offered if one.display_name == title).get_callable()
        viewer.window.add_dock_widget(widget := make(viewer), name=name)
    widget.parentWidget().show()
    widget.parentWidget().raise_()
    return widget


def frame_of(widget: QWidget) -> tuple[QDockWidget, QMainWindow] | None:
    """The frame that napari has put around a dock, and its window."""
    frame = widget.parentWidget()
    if isinstance(frame, QDockWidget) and isinstance(window := frame.parent(), QMainWindow):
        return frame, window
    return None


def tab_beside_image(widget: QWidget, kind: type[QWidget]) -> None:
    """Make a dock the front tab among the others of this `kind` at the right."""
    if (found := frame_of(widget)) is None:
        return
    own, window = found
    beside = [
        frame
        for frame in window.findChildren(QDockWidget)
        if isinstance(frame.widget(), kind)
        and window.dockWidgetArea(frame) == _RIGHT
        and not (frame.isHidden() or frame.isFloating())
    ]
    others = [frame for frame in beside if frame is not own]
    if own in beside and others and not window.tabifiedDockWidgets(own):
        window.tabifyDockWidget(others[0], own)
        own.show()
    own.raise_()


def move_below_image(widget: QWidget, height: int, viewer: Viewer) -> None:
    """Give a dock this height below the image, which is fitted anew unless it is zoomed into.

    The docks at the sides keep their full height, which a laptop's screen only just holds.
    """
    if (found := frame_of(widget)) is None or found[0].isFloating():
        return
    own, window = found
    window.setCorner(Qt.Corner.BottomLeftCorner, _LEFT)
    window.setCorner(Qt.Corner.BottomRightCorner, _RIGHT)
    if window.dockWidgetArea(own) == _RIGHT:
        window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, own)
    window.resizeDocks([own], [height], Qt.Orientation.Vertical)
    QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    wide = np.ptp(viewer.layers.extent.world[:, -1]) * viewer.scene.camera.zoom
    if len(viewer.layers) and wide <= window.width():
        viewer.fit_to_view()
