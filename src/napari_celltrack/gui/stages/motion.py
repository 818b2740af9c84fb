"""The Motion filter stage: where each cell is expected next, and how surely."""

from functools import partial

import numpy as np
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QCheckBox

from napari_celltrack.gui.layers.adding import Overlay
from napari_celltrack.gui.layers.marks import SIDES, ellipses, lines
from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.gui.stages.panel import Panel
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.colours import track_colours
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.motion.modes import describe_motion, predictions

CHI_SQUARED_95 = 5.99  # with two degrees of freedom
SETTLE_MS = 100


class MotionPanel(Panel):
    title = "Motion filter"

    def __init__(self, dock: RunDock) -> None:
        super().__init__(dock)
        self.showing = QCheckBox("Show predictions")
        self.showing.setToolTip("Each cell is expected in its ellipse next frame, 19 times in 20.")
        self.run_button = dock.button(
            "Learn how the cells move",
            "Fit the filter to the tracks, and note how much each cell wanders, glides or turns.",
            self._learn,
        )
        self.fill(dock.form("motion"), self.showing, self.run_button)
        self._marks = Overlay(dock.viewer, "predictions")
        self._timer = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._timer.timeout.connect(self._predict)
        for signal in (self.showing.toggled, dock.plan_changed, dock.project_changed):
            signal.connect(self._ask)
        self._shown: object = None

    def _learn(self) -> None:
        workspace, settings = self.dock.open_project(), self.dock.plan.settings.motion
        if (workspace.lineage["previous"] < 0).all():
            raise CelltrackError(
                "No cell has been followed yet. Press Track, or run the level set."
            )
        told = "Done. To colour the tracks by how they move, use the Tracks layer's 'color by'."
        workspace.job = self.dock.jobs.start(
            partial(describe_motion, workspace.lineage, settings),
            lambda _: self.dock.jobs.say(told),
        )

    def _ask(self) -> None:
        self._timer.start()

    def _predict(self) -> None:
        workspace, settings = self.dock.workspace, self.dock.plan.settings.motion
        if not self.showing.isChecked() or workspace is None:
            self._marks.hide()
            self._shown = None
            if self.showing.isChecked():
                self.dock.jobs.say("There are no tracks yet. Track a movie, or open a project.")
            return
        lineage, frame = workspace.lineage, workspace.frame
        asked = (workspace, frame, lineage.version, settings)
        if asked != self._shown and not self.dock.jobs.busy:
            self._shown = asked
            self.dock.jobs.start(
                lambda _: predictions(lineage, frame, settings),
                partial(self._draw, workspace, frame),
            )

    def _draw(self, workspace: Workspace, frame: int, found: tuple[Array, Array, Array]) -> None:
        cells, means, covariances = found
        arrows = lines(frame, workspace.lineage.positions(cells), means)
        marks = np.concatenate([arrows, ellipses(frame, means, covariances * CHI_SQUARED_95)])
        colours = track_colours(workspace.lineage["track"][cells])
        self._marks.show(
            "vectors",
            marks,
            workspace.placement.style,
            edge_color=np.vstack([colours, colours.repeat(SIDES, axis=0)])
            if len(cells)
            else "white",
            edge_width=workspace.cell_radius / 10,
            vector_style="line",
            opacity=1,
        )
