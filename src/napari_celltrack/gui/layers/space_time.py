"""The Tracks layer as a space-time plot, in which time is the third axis."""

from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from qtpy.QtCore import QTimer

from napari_celltrack.gui.layers.adding import OVERLAY

if TYPE_CHECKING:
    from napari_celltrack.gui.workspace import Workspace

VIEW, UP = (0.35, -0.8, -0.5), (1, 0, 0)  # along t, y, x: from a corner, with time running up


class SpaceTime:
    """Turns the viewer into the plot while `Look.space_time` is set, and then back as it was."""

    def __init__(self, workspace: "Workspace") -> None:
        self._workspace, self._undo = workspace, ExitStack()
        workspace.look.changed.connect(self._follow_look)
        workspace.closed.connect(self._leave)

    def _follow_look(self, name: str) -> None:
        if name == "space_time":
            self._enter() if self._workspace.look.space_time else self._leave()

    def _enter(self) -> None:
        workspace, viewer = self._workspace, self._workspace.viewer
        dims, camera, tracks = viewer.dims, viewer.scene.camera, workspace.layers.get("tracks")
        if tracks is None:
            return workspace.look.set(space_time=False)
        # Undone in reverse: the images must not come back while all their frames are on show.
        for name in ("zoom", "center", "angles"):
            self._set(camera, name, getattr(camera, name))
        for layer in viewer.layers:
            marks = OVERLAY in layer.metadata and layer.visible
            self._set(layer, "visible", layer is tracks or marks)
        self._set(dims, "point", dims.point)

        time, (*_, y, x) = workspace.time_axis, range(dims.ndim)
        self._set(dims, "order", (*(a for a in range(y) if a != time), time, y, x))
        self._set(dims, "ndisplay", 3)
        names = {time: "time", y: "y", x: "x"}
        self._set(dims, "axis_labels", [names.get(*pair) for pair in enumerate(dims.axis_labels)])
        self._set(viewer.scene.overlays.axes, "visible", True)
        self._set(viewer.scene.overlays.axes, "colored", False)
        for name, value in (("line_color", "grey"), ("points", False), ("visible", True)):
            self._set(tracks.bounding_box, name, value)
        self._stretch_time(tracks)
        dims.events.ndisplay.connect(self._give_way)
        self._undo.callback(dims.events.ndisplay.disconnect, self._give_way)
        camera.set_view_direction(VIEW, UP)
        return viewer.fit_to_view()

    def _stretch_time(self, tracks: Any) -> None:
        """Make the movie as long as it is wide."""
        workspace, placement = self._workspace, self._workspace.placement
        width = (np.ptp(tracks.data[:, -2:], axis=0) * np.abs(placement.scale[-2:])).max() or 1
        step = width / max(len(workspace.lineage.scene.frames) - 1, 1)
        frame = workspace.frame
        self._undo.callback(workspace.place, placement)
        workspace.place(replace(placement, scale=np.r_[step, placement.scale[1:]]))
        now = workspace.placement.to_world(np.r_[frame, 0 * placement.scale[1:]])[0]
        workspace.viewer.dims.set_point(workspace.time_axis, now)

    def _set(self, thing: Any, name: str, value: Any) -> None:
        self._undo.callback(setattr, thing, name, getattr(thing, name))
        setattr(thing, name, value)

    def _give_way(self, _: object) -> None:
        """The user went back to 2D with napari's own button."""
        # Not within that event, where napari's slider would overrule the frame that is put back.
        QTimer.singleShot(0, lambda: self._workspace.look.set(space_time=False))

    def _leave(self) -> None:
        self._undo.close()
