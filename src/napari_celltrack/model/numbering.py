"""Track ids, which follow from the links and change as little as they can."""

import numpy as np

from napari_celltrack.model.arrays import Array, distinct
from napari_celltrack.model.columns import Columns


def roots(parent: Array) -> Array:
    """For each node of a forest (`parent` is -1 at a root), the index of its root."""
    root = np.where(parent < 0, np.arange(len(parent)), parent)
    while not np.array_equal(further := root[root], root):
        root = further
    return root


def rows_with(column: Array, values: Array) -> Array:
    """The rows of a column of integers that hold any of `values`."""
    values = distinct(values)
    # For a few values, "sort" compares with each in turn, which beats a look-up table.
    return np.flatnonzero(np.isin(column, values, kind="sort" if len(values) <= 12 else None))


def number_tracks(
    columns: Columns, n_successors: Array, touched: Array, *, whole: bool = False
) -> tuple[Array, Array]:
    """The cells whose track may have changed with the links at `touched`, and their track ids.

    A track is a chain of cells between divisions. It keeps the id of its earliest numbered
    cell; where two chains claim one id, the earlier has it and the other gets a new one.
    Frames before the first touched one are looked at only with `whole`.
    """
    frame, track, kept = columns["frame"], columns["track"], columns["kept"]
    affected = rows_with(track, track[touched][track[touched] > 0])
    cells = distinct(affected[whole | (frame[affected] >= frame[touched].min())], touched)
    cells = cells[kept[cells]]

    previous = columns["previous"][cells]
    row = np.searchsorted(cells, previous).clip(max=len(cells) - 1)
    chain = roots(np.where((cells[row] == previous) & (n_successors[previous] == 1), row, -1))

    by_time = np.argsort(frame[cells], kind="stable")
    old = track[cells]
    claims = _firsts(by_time[old[by_time] > 0], chain)
    granted = _firsts(claims, old)
    ids = np.zeros(len(cells), np.int64)
    ids[chain[granted]] = old[granted]
    new = by_time[(chain[by_time] == by_time) & (ids[by_time] == 0)]
    ids[new] = track.max(initial=0) + 1 + np.arange(len(new))
    return cells, ids[chain]


def _firsts(rows: Array, key: Array) -> Array:
    """Those of `rows` that are the first with their key, in the order given."""
    return rows[np.sort(np.unique(key[rows], return_index=True)[1])]
