"""The Link stage: decide the lineage, and mark what was joined."""

from functools import partial

import numpy as np
from qtpy.QtWidgets import QCheckBox

from napari_celltrack.gui.jobs import text_label
from napari_celltrack.gui.layers.adding import Overlay
from napari_celltrack.gui.layers.contents import coordinates
from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.gui.stages.panel import Panel
from napari_celltrack.link.knowledge import describe_estimates
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.pipeline.remarks import summary
from napari_celltrack.pipeline.run import link_again

LEGEND = "Yellow: joined to an earlier track. Cyan: a daughter. White: a gap that was filled."


class LinkPanel(Panel):
    title = "Link"

    def __init__(self, dock: RunDock) -> None:
        super().__init__(dock)
        self.run_button = dock.button(
            "Link", "Join the tracks into lineages. Your corrections stay.", self._link
        )
        self.marking = QCheckBox("Mark what it joined")
        self.marking.setToolTip(LEGEND)
        self.legend, self.estimates = text_label(LEGEND), text_label()
        self.fill(dock.form("link"), self.run_button, self.marking, self.legend, self.estimates)
        self._marks = Overlay(dock.viewer, "joined")
        self._shown: object = None
        self.marking.toggled.connect(self._show)
        dock.project_changed.connect(self._show)
        self._show()

    def _link(self) -> None:
        dock = self.dock
        if dock.workspace is None and dock.picker.request.cells is not None:
            dock.start_run(tracker="none", use_linker=True)
            return
        workspace = dock.open_project()

        def done(_: None) -> None:
            dock.jobs.say(summary(workspace.lineage))
            self.marking.setChecked(True)

        work = partial(link_again, workspace.lineage, dock.plan.settings)
        workspace.job = dock.jobs.start(work, done)

    def _show(self) -> None:
        workspace, marking = self.dock.workspace, self.marking.isChecked()
        asked = (workspace, workspace and workspace.lineage.version, marking)
        if asked == self._shown:
            return
        self._shown = asked
        self.legend.setVisible(marking)
        estimates = describe_estimates(workspace.lineage) if workspace else []
        self.estimates.setText("\n".join(map(str, estimates)))
        if workspace is None or not marking:
            self._marks.hide()
            return
        with workspace.lineage.lock:
            cells, colours = _joined(workspace.lineage)
            where = coordinates(workspace.lineage, cells)
        self._marks.show(
            "points",
            where,
            workspace.placement.style,
            size=3 * workspace.cell_radius,
            face_color="transparent",
            border_color=list(colours) or "white",
            border_width=0.07,
        )


def _joined(lineage: Lineage) -> tuple[Array, Array]:
    """The cells whose link is not the tracker's, or without one, is not a plain step."""
    cells = lineage.cells()
    cells = cells[lineage["previous"][cells] >= 0]
    previous, filled = lineage["previous"][cells], lineage["interpolated"]
    daughter = lineage.n_successors[previous] > 1
    new = daughter | filled[previous] | filled[cells]
    if "_proposed" in lineage.columns:
        new |= previous != lineage["_proposed"][cells]
    colours = np.select([filled[cells], daughter], ["white", "cyan"], "yellow")
    return cells[new], colours[new]
