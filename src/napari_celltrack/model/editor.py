"""The few primitives of which every change to a lineage is made."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.model.arrays import Array, Snapshot, distinct
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.edit import Change, Edit
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.numbering import number_tracks
from napari_celltrack.model.outline import Outline

if TYPE_CHECKING:
    from napari_celltrack.model.lineage import Lineage


class Editor:
    """Changes a lineage at once, and notes each change in `edit`. See `Lineage.edit`.

    Cells are named by their ids: one, or an array of them without repeats.
    """

    def __init__(self, lineage: "Lineage", title: str) -> None:
        self.lineage = lineage
        self.edit = Edit(title)
        self._n_settled = 0  # changes that `settle` has seen

    def set(self, column: str, cells: ArrayLike, values: ArrayLike) -> None:
        """Set an attribute. A new column takes the type of its first values."""
        cells, values = _ids(cells), np.asarray(values)
        self.lineage.columns.add(column, values.dtype)
        before = self.lineage[column][cells]
        after = np.broadcast_to(values, cells.shape).astype(before.dtype)
        differs = (before != after) & ((before == before) | (after == after))  # NaN is as NaN
        if differs.any():
            change = Change(column, cells[differs], before[differs], after[differs])
            self.edit.changes.append(change)
            self.lineage.write(Edit("", [change]))

    def set_positions(self, cells: ArrayLike, positions: Array) -> None:
        for axis, values in zip(self.lineage.scene.axes, np.transpose(positions), strict=True):
            self.set(axis, cells, values)

    def set_outlines(self, outlines: Mapping[int, Outline | None]) -> None:
        before = self.lineage.outlines(list(outlines))
        pairs = {int(c): (old, outlines[c]) for c, old in zip(outlines, before, strict=True)}
        _merge(self.edit.outlines, pairs)
        self.lineage.write(Edit("", outlines=pairs))

    def set_record(self, key: str, value: Any) -> None:
        """Keep anything that JSON can hold. None removes the record."""
        pairs = {key: (self.lineage.records.get(key), value)}
        _merge(self.edit.records, pairs)
        self.lineage.write(Edit("", records=pairs))

    def attach(self, key: str, arrays: Snapshot | None) -> None:
        """Save arrays with this edit, for `Lineage.attachment`. None removes them."""
        self.edit.attachments[key] = arrays

    def replay(self, edit: Edit) -> None:
        """Make an earlier edit's changes again, or, given its inverse, take them back."""
        for column, cells, _, after in edit.changes:
            self.set(column, cells, after)
        self.set_outlines({cell: after for cell, (_, after) in edit.outlines.items()})
        for key, (_, after) in edit.records.items():
            self.set_record(key, after)

    def add_cells(self, frame: ArrayLike, cells: Cells) -> Array:
        """Add unlinked cells to a frame (or each to its own), and return their ids."""
        ids = np.arange(len(cells)) + self.lineage.columns.n_rows
        self.lineage.columns.grow(self.lineage.columns.n_rows + len(cells))
        self.set("frame", ids, frame)
        self.set("kept", ids, True)
        self.set_positions(ids, cells.positions)
        for name, values in cells.features.items():
            self.set(name, ids, values)
        if cells.outlines is not None:
            self.set_outlines(dict(zip(ids.tolist(), cells.outlines, strict=True)))
        return ids

    def remove_cells(self, cells: ArrayLike) -> None:
        """Take cells and their links out. They stay on record, and `restore_cells` undoes it."""
        self.unlink(distinct(_ids(cells), self.lineage.successors(cells)))
        self.set("kept", cells, False)

    def restore_cells(self, cells: ArrayLike) -> None:
        self.set("kept", cells, True)

    def link(self, earlier: ArrayLike, later: ArrayLike, confidence: ArrayLike = np.nan) -> None:
        """Make `later` follow `earlier`, and nothing else. Two that follow one are daughters."""
        self.set("previous", later, earlier)
        self.set("confidence", later, confidence)

    def unlink(self, later: ArrayLike) -> None:
        """Remove the links that lead into these cells."""
        self.link(-1, later)

    def settle(self, most_daughters: float = 2) -> None:
        """Refuse links that cannot be, and bring the track ids in line with the rest."""
        lineage, news = self.lineage, Edit("", self.edit.changes[self._n_settled :])
        changed = news.cells("previous", "kept")
        if not len(changed):
            return
        previous = lineage["previous"]
        before = [c.before for c in news.changes if c.column == "previous"]
        ends = distinct(changed, previous[changed], *before)
        ends = ends[ends >= 0]
        touched = distinct(ends, lineage.successors(ends))
        later = touched[previous[touched] >= 0]
        if not (lineage["kept"][later] & lineage["kept"][previous[later]]).all():
            raise CelltrackError("A removed cell cannot be linked. Bring it back first.")
        if (lineage["frame"][previous[later]] >= lineage["frame"][later]).any():
            raise CelltrackError(
                "A cell can only follow one in an earlier frame. Pick the earlier cell first."
            )
        mothers = previous[changed]
        if (lineage.n_successors[mothers[mothers >= 0]] > most_daughters).any():
            raise CelltrackError(
                "A mother has two daughters at most. Detach one of them before adding another."
            )
        # A cell that comes back brings its old id, which an earlier track may hold too.
        back = news.cells("kept")
        whole = bool((lineage["kept"][back] & (lineage["track"][back] > 0)).any())
        numbered = number_tracks(lineage.columns, lineage.n_successors, touched, whole=whole)
        self.set("track", *numbered)
        self._n_settled = len(self.edit.changes)


def _ids(cells: ArrayLike) -> Array:
    return np.atleast_1d(np.asarray(cells, np.int64))


def _merge(pairs: dict[Any, Any], newer: dict[Any, Any]) -> None:
    for key, (before, after) in newer.items():
        pairs[key] = (pairs[key][0] if key in pairs else before, after)
