"""What points things out on the image: the selected cell's ring, and divisions and deaths."""

from typing import TYPE_CHECKING, Any

import numpy as np
from qtpy.QtCore import QTimer

from napari_celltrack.gui.layers.adding import Overlay
from napari_celltrack.gui.layers.contents import coordinates
from napari_celltrack.measure.kin import family_of, line_in
from napari_celltrack.model import colours
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.edit import Edit

if TYPE_CHECKING:
    from napari_celltrack.gui.workspace import Workspace

RING = 3.6  # cell radii across
SETTLE_MS = 100
# Gold shows on a grey movie, and on the black and the white of napari's two themes.
_HERE, _IN_OTHER_FRAMES = (1, 0.78, 0, 1), (1, 0.78, 0, 0.45)
_STYLES: dict[str, dict[str, Any]] = {
    "selected cell": {"face_color": "transparent", "border_width": 0.06},
    "divisions and deaths": {"border_color": "black", "border_width": 0.08},
}


class Pointer:
    """Also keeps the camera on the selected cell, and her family shown, if the look says so."""

    def __init__(self, workspace: "Workspace") -> None:
        self._workspace, self._lineage, self._look = workspace, workspace.lineage, workspace.look
        self._overlays: dict[str, Overlay] = {}
        self._timer = QTimer(singleShot=True, interval=SETTLE_MS)
        self._timer.timeout.connect(self.redraw)
        workspace.selected.connect(self._follow_selection)
        workspace.edited.connect(self._follow_edit)
        workspace.frame_changed.connect(self._move_camera)
        workspace.closed.connect(self.redraw)
        self._look.changed.connect(self._follow_look)

    def overlay(self, name: str) -> Overlay:
        """The "selected cell" or the "divisions and deaths"."""
        new = Overlay(self._workspace.viewer, name, **_STYLES[name])
        return self._overlays.setdefault(name, new)

    def prepare(self) -> None:
        """Make the ring's layer now, which would hold up the first selection."""
        if (overlay := self.overlay("selected cell")).layer is None:
            nowhere = coordinates(self._lineage, np.zeros(0, int))
            overlay.show("points", nowhere, self._workspace.placement.style)

    def redraw(self) -> None:
        self._timer.stop()
        if self._workspace.is_closed:
            for overlay in self._overlays.values():
                overlay.hide()
        elif self._workspace.viewer is not None:
            self._ring()
            self._events()

    def _follow_selection(self, cell: int | None) -> None:
        if self._workspace.viewer is None:
            return
        family = self._look.family
        if cell is not None and family is not None and family != family_of(self._lineage, cell):
            self._look.set(alone=cell)
        self._ring()

    def _follow_edit(self, edit: Edit) -> None:
        if self._look.alone is not None and self._look.family is None:  # she was removed
            self._look.set(alone=self._workspace.selection)
        if edit.changes and not self._timer.isActive():
            self._timer.start()

    def _follow_look(self, name: str) -> None:
        if name in ("events", "alone"):
            self._events()
        elif name == "follow":
            self._move_camera(self._workspace.frame)

    def _move_camera(self, frame: int) -> None:
        if self._look.follow and (selected := self._workspace.selection) is not None:
            with self._lineage.lock:
                position = self._lineage.positions(line_in(self._lineage, selected, frame))
            self._workspace.go_to(frame, position)

    def _ring(self) -> None:
        """Bright on the cell herself, and faint along the rest of her track."""
        workspace, overlay = self._workspace, self.overlay("selected cell")
        if (selected := workspace.selection) is None or not self._lineage["kept"][selected]:
            if overlay.layer is not None:  # emptied, since making a layer takes far longer
                overlay.layer.data = overlay.layer.data[:0]
            return
        with self._lineage.lock:
            cells = self._lineage.cells_of(self._lineage["track"][selected])
            points, [outline] = coordinates(self._lineage, cells), self._lineage.outlines(selected)
        across = 1.4 * max(outline.shape[-2:]) if outline else RING * workspace.cell_radius
        overlay.show(
            "points",
            points,
            workspace.placement.style,
            size=across,
            border_color=np.where((cells == selected)[:, None], _HERE, _IN_OTHER_FRAMES),
        )

    def _events(self) -> None:
        """A diamond on a mother's last cell and her daughters' first, and a cross on a death."""
        overlay = self.overlay("divisions and deaths")
        if not self._look.events:
            return overlay.hide()
        with self._lineage.lock:
            tracks = self._lineage.tracks()
            mothers, dead = (tracks["last"][tracks["fate"] == f] for f in (Fate.DIVIDED, Fate.DIED))
            newborn = tracks["first"][tracks["parent_id"] > 0]
            cells = self._look.shown(np.concatenate([mothers, newborn, dead]))
            points, died = coordinates(self._lineage, cells), np.isin(cells, dead)
        some = len(cells) > 0
        return overlay.show(
            "points",
            points,
            self._workspace.placement.style,
            size=0.6 * self._workspace.cell_radius,
            symbol=np.where(died, "x", "diamond") if some else "x",
            face_color=np.where(died[:, None], colours.RED, 1.0) if some else "white",
        )
