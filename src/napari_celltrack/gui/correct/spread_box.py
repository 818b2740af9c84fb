"""The linker's second look after each correction, and the way to what it changed."""

from functools import partial
from typing import TYPE_CHECKING

from qtpy.QtWidgets import QCheckBox

from napari_celltrack.correct.spread import SPREAD, apply_spread, plan_spread
from napari_celltrack.correct.walk import name_of, past_of
from napari_celltrack.gui.correct.background import Background
from napari_celltrack.gui.correct.marks import BLUE, Mark
from napari_celltrack.link.proposal import Proposal
from napari_celltrack.model.edit import Edit

if TYPE_CHECKING:
    from napari_celltrack.gui.correct.dock import CorrectDock

PAUSE_MS = 100


class SpreadBox(QCheckBox):
    """`visit` is a button that is shown while there are `changed` cells to look at."""

    def __init__(self, dock: "CorrectDock") -> None:
        super().__init__("Relink")
        self._dock = dock
        self.changed: list[int] = []
        self.setChecked(True)
        self.setToolTip(
            "After each correction, decide the links around it anew. Yours are never changed."
        )
        self.visit = dock.button("", "Go to each of them in turn.", self._visit)
        self.planner = Background(self, PAUSE_MS)
        self.planner.landed.connect(self._apply)
        self.planner.failed.connect(dock.jobs.say)

    def request(self) -> None:
        if self.isChecked() and self._dock.workspace is not None:
            self.planner.request(partial(plan_spread, self._dock.workspace.lineage))

    def follow_edit(self, edit: Edit) -> None:
        if edit.title != SPREAD:
            self.planner.cancel()
            self._offer([])

    def _apply(self, proposal: Proposal | None) -> None:
        workspace = self._dock.workspace
        if proposal is not None and workspace is not None and not workspace.busy:
            with self._dock.explained():
                self._offer(apply_spread(workspace.lineage, proposal).tolist())

    def _offer(self, cells: list[int]) -> None:
        self.changed = cells
        self.visit.setVisible(bool(cells))
        count = "1 more link" if len(cells) == 1 else f"{len(cells)} more links"
        self.visit.setText(f"{count} changed with it: show")

    def _visit(self) -> None:
        workspace, cell = self._dock.open_project(), self.changed[0]
        lineage = workspace.lineage
        self.changed.append(self.changed.pop(0))
        self._dock.review.rest()
        workspace.go_to_cell(cell)
        if not lineage["kept"][cell]:
            label = "no longer a cell"
        elif past_of(lineage, cell) < 0:
            label = f"{name_of(lineage, cell)} now begins here"
        else:
            label = f"now follows {name_of(lineage, past_of(lineage, cell))}"
        self._dock.show_marks([Mark(lineage.positions(cell), label, BLUE)])
