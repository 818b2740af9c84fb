"""A table of measurements, whose rows lead to their cell or frame."""

from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtWidgets import QTableView

from napari_celltrack.measure.glossary import explain, heading
from napari_celltrack.measure.measurements import Measurements
from napari_celltrack.measure.summary import in_words

_ROOT = QModelIndex()


class Rows(QAbstractTableModel):
    """Reads a DataFrame only where it is on screen, so a million rows cost nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.table = pd.DataFrame()
        self._headings: list[tuple[str, str]] = []

    def show(self, measured: Measurements | None, name: str) -> None:
        self.beginResetModel()
        self.table, self._headings = pd.DataFrame(), []
        if measured is not None:
            self.table, units = measured[name], measured.units
            self._headings = [
                (heading(name, c, units), explain(name, c, units)[1]) for c in self.table
            ]
        self.endResetModel()

    def rowCount(self, parent: Any = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.table)

    def columnCount(self, parent: Any = _ROOT) -> int:
        return len(self._headings)

    def data(self, index: Any, role: int = Qt.ItemDataRole.DisplayRole) -> str | None:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        value = self.table.iat[index.row(), index.column()]
        return in_words(float(value)) if isinstance(value, float | np.floating) else str(value)

    def headerData(self, section: int, side: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if side != Qt.Orientation.Horizontal or section >= len(self._headings):
            return None
        title, meaning = self._headings[section]
        if role == Qt.ItemDataRole.ToolTipRole:
            return meaning
        return title if role == Qt.ItemDataRole.DisplayRole else None

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self._headings):
            self.beginResetModel()
            rising = order == Qt.SortOrder.AscendingOrder
            by = self.table.columns[column]
            self.table = self.table.sort_values(by, ascending=rising, kind="stable")
            self.endResetModel()


class TableView(QTableView):
    cell_picked = Signal(int)
    frame_picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.rows, self._name = Rows(), ""
        self.setModel(self.rows)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(20)
        self.horizontalHeader().setResizeContentsPrecision(20)
        self.setSortingEnabled(True)
        self.setMinimumHeight(120)
        self.clicked.connect(self._pick)
        self.activated.connect(self._pick)

    def show_table(self, measured: Measurements | None, name: str) -> None:
        """The same table, measured again, keeps its order and its place."""
        header, top = self.horizontalHeader(), self.verticalScrollBar().value()
        earlier = self._name, list(self.rows.table)
        self.rows.show(measured, name)
        self._name = name
        if earlier == (name, list(self.rows.table)):
            self.rows.sort(header.sortIndicatorSection(), header.sortIndicatorOrder())
            self.verticalScrollBar().setValue(top)
        else:
            header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
            self.resizeColumnsToContents()

    def find_cell(self, cell: int | None, track: int) -> None:
        """Mark the row of this cell, or else of her track, unless such a row is marked already."""
        table = self.rows.table
        rows = np.zeros(0, int)
        if cell is not None and table.index.name == "cell":
            rows = np.flatnonzero(table.index == cell)
            rows = rows if len(rows) else np.flatnonzero(table["track_id"] == track)
        if not len(rows):
            self.clearSelection()
        elif not any(index.row() in rows for index in self.selectionModel().selectedRows()):
            column = max(self.columnAt(0), 0)
            self.setCurrentIndex(self.rows.index(int(rows[0]), column))

    def _pick(self, index: QModelIndex) -> None:
        table = self.rows.table
        if table.index.name == "cell":
            self.cell_picked.emit(int(table.index[index.row()]))
        elif "t" in table:
            self.frame_picked.emit(int(table["t"].iat[index.row()]))
