"""A draft's tracks, cut wherever outlines flow together or part."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.link.detections import NONE, Detections, Look
from napari_celltrack.link.layout import apart_in_time, radius_of, span_of
from napari_celltrack.link.masks import Masks, MasksOf
from napari_celltrack.model.arrays import Array, distinct
from napari_celltrack.model.numbering import roots

COVERED = 0.3  # of the smaller of two outlines, for one to have flowed into the other
SWOLLEN, STRIDE = 1.4, 2.0  # in the size of a cell that it may hold, and in usual steps
NEIGHBOURS = 3  # nearest detections whose outlines are looked at
NEAR = 2.5  # in their radii: a long cell reaches farther than a round one of its size
BATCH = 4000  # pairs whose outlines are read at a time


class Stretches:
    """Runs of detections in which nothing happens, and the ways that lead between them.

    Attributes
    ----------
    stretch
        The number of each detection's run.
    first, last
        The rows with which each run begins and ends.
    source, target, gap
        The rows at the ends of each way, and the frames that it skips.
    cover
        For a way that is not a link of the draft: how much of the smaller outline is shared.
    before
        The row before each in its run, or `NONE`.
    """

    def __init__(self, detections: Detections, previous: Array, masks_of: MasksOf) -> None:
        n, self._masks_of = len(detections), masks_of
        self.clock = np.unique(detections.frame, return_inverse=True)[1]
        self._position, self._span = detections.position, span_of(detections.position)
        self._area = np.exp(detections.looks[:, Look.AREA])
        self._radius = radius_of(self._area, detections.position.shape[1])

        later = np.flatnonzero(previous >= 0)
        earlier = previous[later]
        unbroken = self.clock[later] - self.clock[earlier] == 1
        steps = self._distance(earlier[unbroken], later[unbroken])
        self._step = np.median(steps) if len(steps) else 0
        source, target, cover = self._flows(
            np.flatnonzero(np.bincount(earlier[unbroken], minlength=n) == 0),
            np.flatnonzero(np.bincount(later[unbroken], minlength=n) == 0),
        )
        source, target = np.append(earlier, source), np.append(later, target)
        cover = np.append(np.full(len(later), np.nan), cover)
        gap = self.clock[target] - self.clock[source] - 1

        plain = (np.bincount(source)[source] == 1) & (np.bincount(target)[target] == 1)
        plain &= (gap == 0) & np.isnan(cover)
        self.before = np.full(n, NONE)
        self.before[target[plain]] = source[plain]
        self.first, self.stretch = np.unique(roots(self.before), return_inverse=True)
        self.last = np.zeros(len(self.first), int)
        np.maximum.at(self.last, self.stretch, np.arange(n))
        self.source, self.target, self.gap, self.cover = (
            values[~plain] for values in (source, target, gap, cover)
        )

    def __len__(self) -> int:
        return len(self.first)

    def total(self, values: Array) -> Array:
        """The sum over each run of a value for each detection."""
        return np.bincount(self.stretch, values)

    def contacts(self, rows: Array) -> tuple[Array, Array, Array]:
        """Some of these rows, another in its frame that each touches, and by how much."""
        one, other = self._near(rows, 0)
        contact = self._measure(one, other, Masks.contact)
        return one[contact > 0], other[contact > 0], contact[contact > 0]

    def _flows(self, ends: Array, starts: Array) -> tuple[Array, Array, Array]:
        """Where a loose end lies under a later outline, or a loose start over an earlier one."""
        n = len(self.clock)
        (end, onto), (start, under) = self._near(ends, 1), self._near(starts, -1)
        merges, splits = end * n + onto, under * n + start
        pairs = distinct(merges, splits)
        source, target = np.divmod(pairs, n)
        cover = self._measure(source, target, Masks.cover)
        # A quick cell need not lie where it lay. A swollen neighbour within a stride will do.
        swollen = merges[self._may_hold(onto, end)], splits[self._may_hold(under, start)]
        flows = (cover > COVERED) | np.isin(pairs, np.concatenate(swollen))
        return source[flows], target[flows], cover[flows]

    def _may_hold(self, whole: Array, part: Array) -> Array:
        near = self._distance(whole, part) < self._radius[whole] / 2 + STRIDE * self._step
        return near & (self._area[whole] > SWOLLEN * self._area[part])

    def _distance(self, one: Array, other: Array) -> Array:
        return np.linalg.norm(self._position[one] - self._position[other], axis=1)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(apart_in_time(self._position, self.clock, self._span), balanced_tree=False)

    def _near(self, rows: Array, ahead: int) -> tuple[Array, Array]:
        points = apart_in_time(self._position[rows], self.clock[rows] + ahead, self._span)
        count = NEIGHBOURS + (ahead == 0)
        distance, found = self._tree.query(points, count, distance_upper_bound=self._span)
        near = np.isfinite(distance)
        one, other = rows[np.nonzero(near)[0]], found[near]
        near = (distance[near] < NEAR * (self._radius[one] + self._radius[other])) & (one != other)
        return one[near], other[near]

    def _measure(
        self, one: Array, other: Array, measure: Callable[[Masks, Array, Array], Array]
    ) -> Array:
        values = np.zeros(len(one))
        for start in range(0, len(one), BATCH):
            batch = slice(start, start + BATCH)
            rows, index = np.unique([one[batch], other[batch]], return_inverse=True)
            values[batch] = measure(self._masks_of(rows), *index.reshape(2, -1))
        return values
