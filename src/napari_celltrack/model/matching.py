"""The best one-to-one matching among a few candidate pairs."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from napari_celltrack.model.arrays import Array


class Pairs(NamedTuple):
    """Rows of tracks and of a frame's cells, with a value for each pair. No pair comes twice."""

    tracks: Array
    cells: Array
    values: Array

    def take(self, which: Array) -> "Pairs":
        return Pairs(self.tracks[which], self.cells[which], self.values[which])

    def lookup(self, tracks: Array, cells: Array) -> Array:
        """The values of these pairs, 0 for those that are not listed."""
        if not len(self.values):
            return np.zeros(len(tracks))
        keys, wanted = (self.tracks << 32) + self.cells, (tracks << 32) + cells
        order = np.argsort(keys)
        at = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
        return np.where(keys[at] == wanted, self.values[at], 0.0)


NO_PAIRS = Pairs(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


def best_matching(pairs: Pairs) -> Pairs:
    """Those pairs with the highest sum of values that have no track and no cell in common.

    The solver's time grows with the square of the number of tracks. So a pair that is worth more
    than its track's and its cell's best other pairs together, as most are, is settled without it.
    """
    chosen, open_ = np.zeros(len(pairs.values), bool), np.flatnonzero(pairs.values > 0)
    while len(open_):
        tracks, cells, values = pairs.take(open_)
        sure = values > _best_rival(tracks, values) + _best_rival(cells, values)
        if not sure.any():
            chosen[open_] = _solve(tracks, cells, values)
            break
        chosen[open_[sure]] = True
        open_ = open_[np.bincount(tracks, sure)[tracks] + np.bincount(cells, sure)[cells] == 0]
    return pairs.take(chosen)


def _best_rival(owners: Array, values: Array) -> Array:
    """For each value, the highest other one of the same owner, or 0."""
    best, second = np.zeros((2, owners.max() + 1))
    np.maximum.at(best, owners, values)
    top = values == best[owners]
    top &= np.bincount(owners, top)[owners] == 1
    np.maximum.at(second, owners[~top], values[~top])
    return np.where(top, second[owners], best[owners])


def _solve(tracks: Array, cells: Array, values: Array) -> Array:
    tracks, cells = (np.unique(ids, return_inverse=True)[1] for ids in (tracks, cells))
    n, m = tracks.max() + 1, cells.max() + 1
    # Each track has a column of its own for staying single. No weight may be zero.
    rows, columns = np.r_[tracks, :n], np.r_[cells, m : m + n]
    weights = np.r_[values, np.zeros(n)] + 1
    graph = sparse.csr_array((weights, (rows.astype(np.int32), columns.astype(np.int32))))
    return min_weight_full_bipartite_matching(graph, maximize=True)[1][tracks] == cells
