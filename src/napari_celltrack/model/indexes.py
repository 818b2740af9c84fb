"""Look-ups that follow a lineage's edits, so that a small edit costs little in a large lineage."""

import numpy as np

from napari_celltrack.model.arrays import Array, distinct
from napari_celltrack.model.columns import Columns
from napari_celltrack.model.numbering import rows_with

MOST_UNSORTED = 5000  # cells that may be added before all are sorted by frame anew


class FrameIndex:
    """Which cells are in which frames."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._sorted: tuple[Array, Array] | None = None
        self._unsorted = np.zeros(0, np.int64)

    def follow(self, cells: Array) -> None:
        """The frames of these cells have changed."""
        if len(self._unsorted) + len(cells) > MOST_UNSORTED:
            self._sorted = None
        elif self._sorted is not None:
            self._unsorted = distinct(self._unsorted, cells)

    def between(self, start: int, stop: int) -> Array:
        """The cells from one frame up to another, by frame and then by id."""
        frame = self._columns["frame"]
        if self._sorted is None:
            order = np.argsort(frame, kind="stable")
            self._sorted, self._unsorted = (order, frame[order]), order[:0]
        order, frames = self._sorted
        start = max(start, 0)
        cells = order[slice(*np.searchsorted(frames, np.array([start, stop], frames.dtype)))]
        if not len(late := self._unsorted):
            return cells
        cells = np.r_[
            cells[~np.isin(cells, late)], late[(frame[late] >= start) & (frame[late] < stop)]
        ]
        return cells[np.lexsort((cells, frame[cells]))]


class SuccessorIndex:
    """Which cells follow which."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        # For each cell, how many follow it, and the one that was last linked to it.
        self._table = np.zeros((2, 0), np.int64)
        everyone = np.arange(columns.n_rows)
        self.follow(everyone, everyone[:0], columns["previous"])

    @property
    def counts(self) -> Array:
        n, room = self._columns.n_rows, self._table.shape[1]
        if n > room:
            self._table = np.pad(self._table, [(0, 0), (0, n + n // 8 - room)])
        return self._table[0, :n]

    def follow(self, cells: Array, before: Array, after: Array) -> None:
        """These cells followed `before`, and now follow `after`."""
        np.subtract.at(self.counts, before[before >= 0], 1)
        np.add.at(self.counts, after[after >= 0], 1)
        self._table[1, after[after >= 0]] = cells[after >= 0]

    def of(self, cells: Array) -> Array:
        """The cells that follow any of these, by id."""
        previous, cells = self._columns["previous"], cells[self.counts[cells] > 0]
        latest = self._table[1, cells]
        known = (self.counts[cells] == 1) & (previous[latest] == cells)
        searched = cells[:0] if known.all() else rows_with(previous, cells[~known])
        return distinct(latest[known], searched)
