"""A change to a lineage that was worked out without its lock, and can be applied or dropped."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from napari_celltrack.link.certainty import update_track_confidence
from napari_celltrack.link.detections import NONE
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.outline import Outline


@dataclass
class Proposal:
    """New values for some points, of which some are cells already and others are to be added.

    Attributes
    ----------
    version
        Of the lineage that it was worked out from.
    cells
        The id of each point, `NONE` for one that is to be added, or `UNUSED`.
    frame, position
        Of each point. Those of cells never change.
    values, references
        By column: some points' rows, and their values. A reference's value is another row.
    removed
        Ids of cells that go.
    """

    UNUSED: ClassVar[int] = -2

    version: int
    cells: Array
    frame: Array
    position: Array
    values: list[tuple[str, Array, Array]] = field(default_factory=list)
    references: list[tuple[str, Array, Array]] = field(default_factory=list)
    outlines: dict[int, Outline] = field(default_factory=dict)
    removed: Array = field(default_factory=lambda: np.empty(0, np.int64))
    records: dict[str, Any] = field(default_factory=dict)

    def set(self, column: str, where: Array, values: Array) -> None:
        """Of a value for each point, take those `where` this mask is true."""
        values = values.astype(np.float32) if values.dtype.kind == "f" else values
        self.values.append((column, np.flatnonzero(where), values[where]))

    def refer(self, column: str, where: Array, rows: Array) -> None:
        """The same for a column that holds ids."""
        self.references.append((column, np.flatnonzero(where), rows[where]))

    def apply(self, editor: Editor) -> bool:
        """Make the change, unless the lineage has changed meanwhile. Returns whether it did."""
        if editor.lineage.version != self.version:
            return False
        ids, new = self.cells.copy(), self.cells == NONE
        ids[new] = editor.add_cells(self.frame[new], Cells(self.position[new]))
        editor.unlink(self.removed)
        editor.set("kept", self.removed, False)
        for column, rows, values in self.values:
            editor.set(column, ids[rows], values)
        for column, rows, others in self.references:
            editor.set(column, ids[rows], np.where(others < 0, NONE, ids[others]))
        editor.set_outlines({int(ids[row]): outline for row, outline in self.outlines.items()})
        for key, value in self.records.items():
            editor.set_record(key, value)
        update_track_confidence(editor, ids[ids >= 0])
        return True
