"""The history in the dock: its lines, the counts of the seven errors, and their export."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QListWidget, QVBoxLayout, QWidget

from napari_celltrack.correct import history
from napari_celltrack.gui.dialogs import ask_to_save
from napari_celltrack.gui.dock import row
from napari_celltrack.gui.jobs import text_label
from napari_celltrack.io.tables.write import write_csv
from napari_celltrack.measure.errors import SEVEN

if TYPE_CHECKING:
    from napari_celltrack.gui.correct.dock import CorrectDock


class HistoryBox(QWidget):
    def __init__(self, dock: "CorrectDock") -> None:
        super().__init__()
        self._dock = dock
        self._steps: list[history.Step] = []
        self.counts, self.lines = text_label(), QListWidget()
        self.lines.setWordWrap(True)
        self.lines.setSpacing(2)
        self.counts.setToolTip("\n".join(f"{code}: {name}" for code, name in SEVEN.items()))
        self.lines.setToolTip("The newest is first. Click a line to go there.")
        self.lines.clicked.connect(dock.guarded(self._visit))
        exports = row(
            dock.button("Export list…", "Save every line as CSV.", self._export_list),
            dock.button(
                "Export counts…", "Save the counts of the seven as CSV.", self._export_counts
            ),
        )
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.counts, self.lines, exports):
            column.addWidget(widget)

    def refresh(self) -> None:
        if not self.isVisible():
            return
        workspace = self._dock.workspace
        steps = [] if workspace is None else history.steps(workspace.lineage)
        shared = min(len(steps), len(self._steps))
        shared *= steps[:shared] == self._steps[:shared]
        for _ in self._steps[shared:]:
            self.lines.takeItem(0)
        for number, step in enumerate(steps[shared:], start=shared + 1):
            self.lines.insertItem(
                0, f"{number}. {step.action}, frame {step.frame}: {step.description}"
            )
        self._steps = steps
        counts = {} if workspace is None else history.error_counts(workspace.lineage)
        self.counts.setText(
            "   ".join(f"{code}\N{NO-BREAK SPACE}{n}" for code, n in counts.items())
        )

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def _visit(self) -> None:
        step = self._steps[-1 - self.lines.currentRow()]
        self._dock.open_project().go_to(step.frame, np.array(step.position))

    def _export_list(self) -> None:
        self._export("corrections", history.corrections_table(self._dock.open_project().lineage))

    def _export_counts(self) -> None:
        counts = history.error_counts(self._dock.open_project().lineage)
        self._export("error counts", pd.DataFrame([counts]))

    def _export(self, what: str, table: pd.DataFrame) -> None:
        suggested = Path(f"{self._dock.open_project().title} {what}.csv")
        if path := ask_to_save(self, f"Export the {what}", suggested, "CSV (*.csv)"):
            write_csv(table, path, overwrite=True)
            self._dock.jobs.say(f"Wrote {path.name}.")
