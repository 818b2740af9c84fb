"""The Detect stage: its settings, and a preview of what they find in the frame on screen."""

from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import QEvent, QObject, QTimer
from qtpy.QtWidgets import QCheckBox

from napari_celltrack.gui.dock import folded
from napari_celltrack.gui.jobs import text_label
from napari_celltrack.gui.layers.adding import Overlay
from napari_celltrack.gui.layers.contents import label_colours
from napari_celltrack.gui.layers.marks import ellipses
from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.gui.stages.panel import Panel
from napari_celltrack.gui.stages.preview import Preview, Previewer
from napari_celltrack.gui.stages.teach import TeachBox
from napari_celltrack.gui.stages.teach_layers import STATE_COLOURS
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import State
from napari_celltrack.settings import DetectSettings

SETTLE_MS = 150  # the slider or a setting must rest this long before a frame is detected
KINDS = {"phase": "Phase-contrast cells", "bright": "Bright cells", "ring": "Cells with a rim"}


class DetectPanel(Panel):
    title = "Detect"

    def __init__(self, dock: RunDock) -> None:
        super().__init__(dock)
        self._previewer = Previewer(dock)
        self.form = dock.form("detect")
        self.estimates = text_label()
        self.previewing = QCheckBox("Preview this frame")
        self.previewing.setToolTip(
            "Outline the cells on screen. A white circle has the radius; mitotic cells get a cyan "
            "ring, and dying ones a magenta one."
        )
        self.mapping = QCheckBox("Show the probability map")
        self.mapping.setToolTip("How much each pixel looks like a cell to the detector.")
        self.run_button = dock.button(
            "Detect in all frames",
            "Find the cells without following them. The later stages can go on from there.",
            partial(dock.start_run, tracker="none", use_linker=False),
        )
        self.teaching = TeachBox(dock, self._previewer, lambda: self.previewing.setChecked(True))
        teach = folded("Teach it", self.teaching)
        self.fill(self.form, self.previewing, self.mapping, self.estimates, teach, self.run_button)

        names = ("probability", "preview", "cell radius", "mitotic and dying")
        self._map, self._outlines, self._radius, self._states = (
            Overlay(dock.viewer, name) for name in names
        )
        self._timer = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._timer.timeout.connect(self._detect)
        for signal in (self.previewing.toggled, self.mapping.toggled, dock.plan_changed):
            signal.connect(self._ask)
        dock.viewer.dims.events.point.connect(self._ask)
        dock.project_changed.connect(self._show_estimates_of_project)
        dock.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange and watched.parent() is None:  # it was closed
            self.previewing.setChecked(False)
            self.mapping.setChecked(False)
        return False

    def _ask(self, _: object = None) -> None:
        if self.previewing.isChecked() or self.mapping.isChecked():
            self._timer.start()
        for box, overlays in [
            (self.previewing, [self._outlines, self._radius, self._states]),
            (self.mapping, [self._map]),
        ]:
            for overlay in overlays * (not box.isChecked()):
                overlay.hide()

    def _detect(self) -> None:
        dock = self.dock
        if not (self.previewing.isChecked() or self.mapping.isChecked()):
            return
        if dock.jobs.busy:
            self._timer.start()
            return
        with dock.explained():
            self._previewer.preview(self._show, with_map=self.mapping.isChecked())

    def _show(self, preview: Preview) -> None:
        cells, scene = preview.cells, preview.source.scene
        self._show_estimates(preview.source.settings, _counted(preview))
        place = preview.placement.of_frame(preview.frame).style
        if self.mapping.isChecked() and preview.probability is not None:
            style = {"colormap": "magma", "opacity": 0.7, "contrast_limits": (0, 1)}
            self._map.show("image", preview.probability[None], place, **style)
        elif self.mapping.isChecked():
            self.dock.jobs.say("Cells that you bring have no probability map.")
        if not self.previewing.isChecked() or scene.frame_shape is None:
            return
        labels = cells.labels(scene.frame_shape)[None]
        self._outlines.show("labels", labels, place, colormap=label_colours(), opacity=0.9)
        if radius := preview.source.settings.radius:
            # Only the edge, so that the user can see whether there is a cell inside it.
            self._outlines.layer.contour = max(round(radius / 10), 1)
            self._ring_states(cells, radius, place)
            middle = np.array([scene.frame_shape]) / 2
            offsets = np.linalg.norm(cells.positions - middle, axis=1)
            centre = cells.positions[[offsets.argmin()]] if len(cells) else middle
            circle = ellipses(0, centre, np.diag((radius / scene.spacing) ** 2)[None])
            style = {"edge_color": "white", "edge_width": radius / 8, "vector_style": "line"}
            self._radius.show("vectors", circle, place, **style)

    def _ring_states(self, cells: Cells, radius: float, place: dict[str, Any]) -> None:
        states = cells.states()
        rounded = states != State.NORMAL
        if not rounded.any():
            self._states.hide()
            return
        points = np.column_stack([np.zeros(rounded.sum()), cells.positions[rounded]])
        colours = [STATE_COLOURS[State(state)] for state in states[rounded]]
        style = {"size": 3 * radius, "face_color": "transparent", "border_color": colours}
        self._states.show("points", points, place, **style)

    def _show_estimates_of_project(self) -> None:
        workspace = self.dock.workspace
        if workspace is not None and not (self.previewing.isChecked() or self.mapping.isChecked()):
            self._show_estimates(workspace.project.settings.detect)

    def _show_estimates(self, settings: DetectSettings, more: str = "") -> None:
        self.form.show_estimate("radius", settings.radius)
        kind, radius = KINDS.get(settings.cells, "Cells"), settings.radius
        self.estimates.setText(f"{kind} with a radius of {radius:.3g} px.{more}" if radius else "")


def _counted(preview: Preview) -> str:
    counts = np.bincount(preview.cells.states(), minlength=len(State))
    ringed = [
        f", {counts[state]} {state.name.lower()}"
        for state in (State.MITOTIC, State.DYING)
        if counts[state]
    ]
    return f"\nFrame {preview.frame}: {counts.sum()} found{''.join(ringed)}."
