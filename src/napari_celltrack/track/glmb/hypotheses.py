"""The filter's density (eq. 11), as a product over groups of cells that have little in common."""

from typing import NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array


class Hypotheses(NamedTuple):
    """Each hypothesis is a set of rows of a table, and exactly one in each group is true.

    Attributes
    ----------
    groups, weights
        For each hypothesis, in order of group. Groups count from 0, and their weights sum to 1.
    holders, rows
        For each row that a hypothesis holds, in order of hypothesis.
    """

    groups: Array
    weights: Array
    holders: Array
    rows: Array

    @classmethod
    def none(cls) -> "Hypotheses":
        nothing = np.empty(0, np.int64)
        return cls(nothing, np.empty(0), nothing, nothing)

    @property
    def n_groups(self) -> int:
        return int(self.groups.max(initial=-1)) + 1

    def marginals(self, n_rows: int) -> Array:
        """The probability of each row (eq. 15)."""
        return np.bincount(self.rows, self.weights[self.holders], n_rows)

    def sums(self, values: Array) -> Array:
        """For each hypothesis, the sum of its rows' values."""
        return np.bincount(self.holders, values[self.rows], len(self.groups))

    def reweighted(self, log_factors: Array) -> "Hypotheses":
        log_weights = np.log(self.weights) + log_factors
        highest = np.full(self.n_groups, -np.inf)
        np.maximum.at(highest, self.groups, log_weights)
        weights = np.exp(log_weights - highest[self.groups]) + 1e-300
        return self._replace(weights=weights / np.bincount(self.groups, weights)[self.groups])

    def holding(self, holders: Array, rows: Array) -> "Hypotheses":
        """The same hypotheses with other rows, given in any order. A row of -1 is none."""
        order = np.flatnonzero(rows >= 0)
        order = order[np.argsort(holders[order], kind="stable")]
        return self._replace(holders=holders[order], rows=rows[order])

    def best(self, counts: Array) -> Array:
        """The rows of the estimate: each group's likeliest hypothesis of its likeliest size."""
        sizes = self.sums(counts).astype(np.int64)
        same = np.unique(self.groups * (sizes.max(initial=0) + 1) + sizes, return_inverse=True)[1]
        order = np.lexsort((-self.weights, -np.bincount(same, self.weights)[same], self.groups))
        chosen = np.zeros(len(self.groups), bool)
        chosen[order[starts(self.groups)[:-1]]] = True
        return self.rows[chosen[self.holders]]

    def split(self, parts: Array, fingerprints: Array) -> tuple["Hypotheses", Array]:
        """Marginalise each group onto the parts that its rows belong to.

        Hypotheses whose rows have the same fingerprints become one, with the likeliest's rows.
        Returns the pieces, as groups in order of part, and the part of each.
        """
        n_groups = max(self.n_groups, 1)
        pieces, piece = np.unique(
            parts[self.rows] * n_groups + self.groups[self.holders], return_inverse=True
        )
        # Each piece begins with a copy of every hypothesis of its group.
        copy_piece, original = members(starts(self.groups), pieces % n_groups)
        first = starts(copy_piece)[:-1]
        copy = first[piece] + self.holders - original[first[piece]]
        keys = np.zeros(len(original), np.uint64)
        np.add.at(keys, copy, fingerprints[self.rows])

        order = np.lexsort((-self.weights[original], keys, copy_piece))
        new = np.ones(len(order), bool)
        new[1:] = (np.diff(keys[order]) != 0) | (np.diff(copy_piece[order]) != 0)
        weights = np.bincount(new.cumsum() - 1, self.weights[original[order]])
        stands_for = np.full(len(order), -1)
        stands_for[order[new]] = np.arange(len(weights))
        merged = self._replace(groups=copy_piece[order[new]], weights=weights)
        rows = np.where(stands_for[copy] >= 0, self.rows, -1)
        return merged.holding(stands_for[copy], rows), pieces // n_groups


def starts(owners: Array, n: int = 0) -> Array:
    """Where each of the sorted `owners` (0 to at least n - 1) begins, and where the last ends."""
    return np.r_[0, np.bincount(owners, minlength=n).cumsum()]


def members(bounds: Array, owners: Array) -> tuple[Array, Array]:
    """All that these owners have between their `starts`: indices into `owners`, and the items."""
    counts = np.diff(bounds)[owners]
    which = np.repeat(np.arange(len(owners)), counts)
    return which, np.arange(len(which)) + (bounds[owners] - counts.cumsum() + counts)[which]
