"""napari's own brush and undo keys, turned into steps of the project's history."""

from typing import TYPE_CHECKING, Any

import numpy as np
from napari.utils.notifications import show_info
from psygnal import Signal
from qtpy.QtCore import QTimer

from napari_celltrack.model.messages import CelltrackError

if TYPE_CHECKING:
    from napari_celltrack.gui.workspace import Workspace

UNDO_KEY, REDO_KEY = "Control-Z", "Control-Shift-Z"
_DRAWING = ("paint", "erase", "fill", "polygon")


class Brush:
    """Belongs to a workspace, so that painting is kept whether or not a dock is open."""

    said = Signal(str)
    """What was done, or why it was not. With nobody listening, napari shows it."""

    def __init__(self, workspace: "Workspace") -> None:
        self._workspace = workspace
        self._layer: Any = None
        self._chosen: int | None = None  # the cell that the next stroke is to paint
        self._timer = QTimer(singleShot=True, interval=0)
        self._timer.timeout.connect(self.finish_stroke)

    def attach(self) -> None:
        viewer = self._workspace.viewer
        viewer.layers.events.inserted.connect(self._adopt_layer)
        self._workspace.selected.connect(self._choose)
        self._adopt_layer()
        for key, backward in ((UNDO_KEY, True), (REDO_KEY, False)):
            viewer.bind_key(
                key, _key_for_any_project(type(self._workspace), backward), overwrite=True
            )

    def travel(self, backward: bool) -> None:
        """Undo or redo, and show where that was."""
        from napari_celltrack.correct import history

        workspace = self._workspace
        try:
            self._refuse_if_busy()
            step = (history.undo if backward else history.redo)(workspace.lineage)
        except CelltrackError as error:
            self._say(str(error))
            return
        if step.frame != workspace.frame:
            workspace.go_to(step.frame, np.array(step.position))
        self._say(f"{'Undone' if backward else 'Redone'}: {step.description}")

    def finish_stroke(self) -> None:
        """Make what has been painted a correction, or take it off the screen and say why not."""
        from napari_celltrack.correct.hand import Corrector
        from napari_celltrack.correct.painting import paint

        workspace = self._workspace
        pixels, values = self._layer.data.take_painting()
        if workspace.is_closed or not len(values):
            return
        try:
            self._refuse_if_busy()
            for value in np.unique(values).tolist():
                paint(Corrector(workspace.lineage, workspace.movie), pixels[values == value], value)
        except CelltrackError as error:
            self._say(str(error))
        self._layer.refresh(extent=False)  # what became no correction must not stay on screen

    def _adopt_layer(self, _: object = None) -> None:
        layer = self._workspace.layers.get("outlines")
        if layer is None or layer is self._layer:
            return
        self._layer = layer
        # napari sends `paint` when a stroke ends, but not for a write from the console.
        layer.events.paint.connect(self._on_stroke)
        layer.events.mode.connect(self._dip)
        layer.data.painted.connect(self._on_write)
        layer.bind_key(UNDO_KEY, lambda _: self.travel(True), overwrite=True)
        layer.bind_key(REDO_KEY, lambda _: self.travel(False), overwrite=True)

    def _on_stroke(self, _: object) -> None:
        self._timer.start()

    def _on_write(self) -> None:
        if self._layer.mode not in _DRAWING:
            self._timer.start()

    def _choose(self, cell: int | None) -> None:
        self._chosen = cell
        self._dip()

    def _dip(self, _: object = None) -> None:
        """Paint the selected cell. napari draws a frame to check a label, so only when needed."""
        lineage, cell = self._workspace.lineage, self._chosen
        if cell is not None and self._layer is not None and self._layer.mode in _DRAWING:
            self._chosen = None
            if lineage["kept"][cell]:
                self._layer.selected_label = int(lineage["track"][cell])

    def _refuse_if_busy(self) -> None:
        if self._workspace.busy:
            raise CelltrackError("The cells are still being tracked. Wait for that, or cancel it.")

    def _say(self, sentence: str) -> None:
        if len(self.said):
            self.said.emit(sentence)
        else:
            show_info(sentence)


def _key_for_any_project(workspaces: "type[Workspace]", backward: bool) -> Any:
    def travel(viewer: Any) -> None:
        if (workspace := workspaces.of(viewer)) is not None:
            workspace.brush.travel(backward)

    return travel
