"""Which pairs of detections are worth a thought.

A pair is one number, ``source × n + target``, so that sets of pairs are sorted arrays.
"""

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.link.detections import FREE
from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.link.layout import apart_in_time
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array

AHEAD = (6, 4, 3, 3)  # nearest detections that are tried 1, 2, ... frames ahead
LEAN = (4,)  # or where few cells are missed, and their loose ends are left to `far_pairs`
BEHIND = 3  # and one frame back, which finds the mother of a daughter in a crowd
LOOSE = 0.05  # an end is loose if it is this likely to have no link across a short gap
MOST_SISTERS = 6  # possible daughters of one mother


def near_pairs(window: Window, counts: tuple[int, ...]) -> Array:
    """Each detection with its nearest in the next few frames, and what a tracker or pin gave."""
    rows, given = np.arange(len(window)), window.detections
    pairs = [
        _nearest(window, window.tree, rows, rows[~given.closed], ahead, count)
        for ahead, count in enumerate(counts, start=1)
    ]
    pairs.append(_nearest(window, window.tree, rows, rows[given.previous == FREE], -1, BEHIND))
    for earlier in (given.proposed, given.previous):
        pairs.append((earlier * len(window) + rows)[earlier >= 0])
    return merge(*pairs)


def far_pairs(
    window: Window, hypotheses: Hypotheses, beliefs: Values, near: int, longest_gap: int
) -> Array:
    """Loose ends with the nearest loose starts: the double cone of Li et al. 2008, 3.6.

    A link across no more than `near` frames ties an end.
    """
    h, real = hypotheses, 1 - beliefs.false
    short = window.clock[h.target] - window.clock[h.source] <= near
    ends = np.flatnonzero(real - h.total(h.source, beliefs.link * short) > LOOSE)
    starts = np.flatnonzero(real - h.total(h.target, beliefs.link * short) > LOOSE)
    tree = KDTree(window.tree.data[starts])
    aheads = np.arange(1, longest_gap + 2)
    loose = _nearest(window, tree, starts, *_each_with_each(ends, aheads), 2)
    # A daughter who was missed at first has a mother who seems to go on as her sister.
    starts, behind = starts[window.elapsed[starts] > 0], -aheads[near : len(AHEAD)]
    rows = np.arange(len(window))
    return merge(loose, _nearest(window, window.tree, rows, *_each_with_each(starts, behind), 2))


def sister_pairs(source: Array, promise: Array, least: Array) -> Array:
    """Two rows with one source, whose promises add up to `least` for that source or more."""
    best = np.full(len(least), -np.inf)
    np.maximum.at(best, source, promise)
    rows = np.flatnonzero(promise + best[source] >= least[source])
    # By source and then by promise. One key that is nearly sorted is far quicker than two.
    shortfall = best[source[rows]] - promise[rows]
    rows = rows[np.argsort(source[rows] + shortfall / (shortfall + 1), kind="stable")]
    mother, promise = source[rows], promise[rows]
    one, pairs = np.arange(len(rows)), []
    rank = one - np.searchsorted(mother, mother)
    for apart in range(1, MOST_SISTERS):
        one = one[one + apart < len(rows)]
        other = one + apart
        fit = (mother[one] == mother[other]) & (rank[other] < MOST_SISTERS)
        one = one[fit & (promise[one] + promise[other] >= least[mother[one]])]
        a, b = rows[one], rows[one + apart]
        pairs.append(np.column_stack([np.minimum(a, b), np.maximum(a, b)]))
    return np.concatenate(pairs)


def merge(*sets: Array) -> Array:
    """The union of sets of pairs."""
    pairs = np.sort(np.concatenate(sets))
    return pairs[np.diff(pairs, prepend=-1) > 0]


def _each_with_each(rows: Array, aheads: Array) -> tuple[Array, Array]:
    return rows.repeat(len(aheads)), np.tile(aheads, len(rows))


def _nearest(
    window: Window, tree: KDTree, members: Array, rows: Array, ahead: Array | int, count: int
) -> Array:
    """Pairs of each of `rows` and its nearest `members` so many frames ahead."""
    points = apart_in_time(window.position[rows], window.clock[rows] + ahead, window.span)
    distance, found = tree.query(points, range(1, count + 1), distance_upper_bound=window.span)
    near = np.isfinite(distance)
    here, there = rows[np.nonzero(near)[0]], members[found[near]]
    return np.minimum(here, there) * len(window) + np.maximum(here, there)
