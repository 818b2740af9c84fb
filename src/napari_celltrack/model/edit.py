"""A change to a lineage, with what it replaced, so that it can be inverted."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot, distinct
from napari_celltrack.model.outline import Outline


class Change(NamedTuple):
    """New values in one column."""

    column: str
    cells: Array
    before: Array
    after: Array


@dataclass
class Edit:
    """Everything that one action changed.

    Outlines and records are ``(before, after)`` pairs. Attachments are bulky arrays that are
    saved with the edit, such as a run's checkpoint; the inverse leaves them alone.
    """

    title: str
    changes: list[Change] = field(default_factory=list)
    outlines: dict[int, tuple[Outline | None, Outline | None]] = field(default_factory=dict)
    records: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    attachments: dict[str, Snapshot | None] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.changes or self.outlines or self.records or self.attachments)

    def inverse(self) -> "Edit":
        return Edit(
            self.title,
            [Change(c.column, c.cells, c.after, c.before) for c in reversed(self.changes)],
            {cell: (after, before) for cell, (before, after) in self.outlines.items()},
            {key: (after, before) for key, (before, after) in self.records.items()},
        )

    def cells(self, *columns: str) -> Array:
        """The cells that changed in these columns, or in any way if none is named."""
        parts = [c.cells for c in self.changes if not columns or c.column in columns]
        outlined = np.fromiter(() if columns else self.outlines, np.int64)
        return distinct(outlined, *parts)
