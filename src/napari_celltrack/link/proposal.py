"""A change to a lineage that was worked out without its lock, and can be applied or dropped."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.link.certainty import update_track_confidence
from napari_celltrack.link.detections import NONE
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.outline import Outline

NEW, UNUSED = -1, -2


@dataclass
class Proposal:
    """New values for some points, of which some are cells already and others are to be added.

    Attributes
    ----------
    version
        Of the lineage that it was worked out from.
    cells
        The id of each point, or `NEW`, or `UNUSED`.
    frame, position
        Of each point. Those of cells never change.
    outlines
        By the point's row.
    copies
        Rows of points, each with the id of the cell whose features it starts from.
    """

    version: int
    cells: Array
    frame: Array
    position: Array
    outlines: dict[int, Outline] = field(default_factory=dict)
    copies: dict[int, int] = field(default_factory=dict)
    records: dict[str, Any] = field(default_factory=dict)
    _by_id: list[tuple[str, ArrayLike, ArrayLike]] = field(default_factory=list)
    _values: list[tuple[str, Array, Array]] = field(default_factory=list)
    _references: list[tuple[str, Array, Array]] = field(default_factory=list)

    def set(self, column: str, where: Array, values: Array) -> None:
        """Of a value for each point, take those `where` this mask is true."""
        self.set_rows(column, where.copy(), values[where])  # a mask is smaller than its rows

    def set_rows(self, column: str, rows: Array, values: Array) -> None:
        values = values.astype(np.float32) if values.dtype.kind == "f" else values
        self._values.append((column, rows, values))

    def refer(self, column: str, where: Array, rows: Array) -> None:
        """The same for a column that holds ids, given as rows of other points."""
        self._references.append((column, where.copy(), rows[where].astype(np.int32)))

    def set_cells(self, column: str, cells: ArrayLike, values: ArrayLike) -> None:
        """Set values of cells by their ids, ahead of those of the points."""
        self._by_id.append((column, cells, values))

    def remove_cells(self, cells: Array) -> None:
        for column, value in (("kept", False), ("previous", NONE), ("confidence", np.nan)):
            self.set_cells(column, cells, value)

    def apply(self, editor: Editor) -> bool:
        """Make the change, unless the lineage has changed meanwhile. Returns whether it did."""
        lineage = editor.lineage
        if lineage.version != self.version:
            return False
        ids, new = self.cells.copy(), self.cells == NEW
        ids[new] = editor.add_cells(self.frame[new], Cells(self.position[new]))
        for column in [*lineage.features, "state"]:
            editor.set(column, ids[list(self.copies)], lineage[column][list(self.copies.values())])
        for change in self._by_id:
            editor.set(*change)
        for column, rows, values in self._values:
            editor.set(column, ids[rows], values)
        for column, rows, others in self._references:
            editor.set(column, ids[rows], np.where(others < 0, NONE, ids[others]))
        editor.set_outlines({int(ids[row]): outline for row, outline in self.outlines.items()})
        for key, value in self.records.items():
            editor.set_record(key, value)
        update_track_confidence(editor, ids[ids >= 0])
        return True
