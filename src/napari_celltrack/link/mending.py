"""Two cells that were detected as one, and one that was detected as two.

Both show once the tracks are known. A track goes unseen while its neighbour swells by its size;
or a cell shrinks, and the missing part lies beside it as a detection that no track wants.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.link.detections import NONE, Look
from napari_celltrack.link.forest import Forest
from napari_celltrack.link.hypotheses import best_of, pick
from napari_celltrack.link.layout import apart_in_time, radius_of, span_of
from napari_celltrack.link.outlining import Outlines, part, shared_pixels, touch
from napari_celltrack.link.reading import Reading
from napari_celltrack.model.arrays import Array

DOUBT = "_doubt"
SWELLING = 0.4  # of the unseen cell's size, by which its neighbour must have grown
COVERED = 0.4  # of the unseen cell, that its neighbour must cover
SMALLEST_PIECE = 0.25  # of the size that was expected
CLOSER = 0.2  # by how much a joined cell's log size must come nearer to its track's


class Doubt(IntEnum):
    """What is probably wrong with a mask that the user brought, in the column `DOUBT`."""

    NONE = 0
    MERGED = 1  # it holds two cells
    FRAGMENT = 2  # it is a part of a cell


class Mending(NamedTuple):
    """Rows of the detections that are at fault, and new pixels for some points of the forest."""

    doubt: Doubt
    faulty: list[int]
    pixels: dict[int, Array]


class Mender:
    """Finds mendings in a forest whose points lie at these positions in the images."""

    def __init__(
        self, forest: Forest, position: Array, reading: Reading, outlines: Outlines
    ) -> None:
        self.forest, self.position, self.spacing = forest, position, reading.scene.spacing
        self.outlines = lambda rows: outlines(reading.points.cells[rows])
        self.area = np.exp(reading.detections.looks[:, Look.AREA].astype(float))[forest.like]
        self.free = (reading.detections.real[forest.goal] == 0) & np.isfinite(self.area)
        self.added = forest.added
        self.radius = radius_of(self.area, len(self.spacing))
        self.span = span_of(forest.position)
        self.points = apart_in_time(forest.position, forest.frame, self.span)

    def find(self, rejected: Array) -> list[Mending]:
        """All mendings, given the rows of the detections that no track wants."""
        kept = self.forest.kept & self.free
        kept[rejected] = False
        mendings = list(self._merged(kept))
        for mending in mendings:
            kept[list(mending.pixels)] = False
        return [*mendings, *self._fragmented(kept, rejected[self.free[rejected]])]

    def _merged(self, kept: Array) -> Iterator[Mending]:
        forest = self.forest
        for host, guests in self._beside(kept & ~self.added, np.flatnonzero(kept & self.added)):
            usual = self.area[self._before_gap(host, guests[0])]
            if self.area[host] < usual + SWELLING * self.area[guests].min():
                continue
            outline, *models = self.outlines(forest.like[[host, *guests]])
            shifts = np.round(self.position[guests] - self.position[forest.like[guests]]).astype(
                int
            )
            inside = [
                guest
                for guest, model, shift in zip(guests, models, shifts.tolist(), strict=True)
                if outline
                and model
                and shared_pixels(model, outline, shift) > COVERED * model.mask.sum()
            ]
            if outline is None or not inside:
                continue
            # The host's own middle is what remains when the guests are taken out of the whole.
            sizes = np.append(usual, self.area[inside])
            rest = self.position[host] * sizes.sum() - sizes[1:] @ self.position[inside]
            shares = part(
                outline.pixels, np.vstack([rest / usual, self.position[inside]]), self.spacing
            )
            if all(
                len(s) * self.spacing.prod() > SMALLEST_PIECE * size
                for s, size in zip(shares, sizes, strict=True)
            ):
                yield Mending(Doubt.MERGED, [host], dict(zip([host, *inside], shares, strict=True)))

    def _fragmented(self, kept: Array, rejected: Array) -> Iterator[Mending]:
        usual = self._usual_area()
        for host, strays in self._beside(kept, rejected):
            seen = not self.added[host]
            pieces = [host, *strays] if seen else strays
            chosen = pieces[:1]
            for piece in pieces[1:]:
                before, after = (
                    abs(np.log(self.area[rows].sum() / usual[host]))
                    for rows in (chosen, [*chosen, piece])
                )
                if after < before - CLOSER and self._touches(piece, chosen):
                    chosen.append(piece)
            if len(chosen) > 1:
                pixels = np.concatenate([o.pixels for o in self.outlines(chosen) if o])
                yield Mending(Doubt.FRAGMENT, chosen, {host: pixels})

    def _beside(self, hosts: Array, others: Array) -> list[tuple[int, list[int]]]:
        """Each of the `hosts` (a mask) that is the nearest to some of the others, with those."""
        rows = np.flatnonzero(hosts)
        tree = KDTree(self.points[rows], balanced_tree=False)
        distance, nearest = tree.query(self.points[others], distance_upper_bound=self.span)
        nearest = np.append(rows, NONE)[nearest]
        near = distance < 1.5 * (self.radius[others] + self.radius[nearest])
        groups: dict[int, list[int]] = {}
        for k in np.flatnonzero(near)[np.argsort(distance[near], kind="stable")]:
            groups.setdefault(int(nearest[k]), []).append(int(others[k]))
        return sorted(groups.items())

    def _before_gap(self, host: int, guest: int) -> int:
        """The host's point in the frame in which the guest was last seen, or its earliest."""
        forest = self.forest
        while self.added[guest]:
            guest = forest.previous[guest]
        while forest.frame[host] > forest.frame[guest] and forest.previous[host] >= 0:
            host = forest.previous[host]
        return host

    def _usual_area(self) -> Array:
        """For each point, the median size of the three before and the three after it."""
        forest, n = self.forest, len(self.forest)
        earlier = np.where(forest.n_successors[forest.previous] == 1, forest.previous, NONE)
        linked = np.flatnonzero(earlier >= 0)
        later = pick(linked, best_of(earlier[linked], linked, n), NONE)
        sizes = []
        for onward in (earlier, later):
            rows = np.arange(n)
            for _ in range(3):
                rows = np.where(rows >= 0, onward[rows], NONE)
                sizes.append(np.where(rows >= 0, self.area[rows], self.area))
        return np.median(sizes, axis=0)

    def _touches(self, piece: int, others: list[int]) -> bool:
        one, *rest = self.outlines([piece, *others])
        return any(one and other and touch(one, other) for other in rest)
