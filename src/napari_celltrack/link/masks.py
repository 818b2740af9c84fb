"""The outlines of many detections at once, and how much they overlap."""

from collections.abc import Callable

import numpy as np
from numba import njit

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.outline import Outline

THIN = 2  # pixels: outlines that are no farther apart touch
_ONES = np.array([byte.bit_count() for byte in range(256)], np.uint8)


class Masks:
    """Outlines as they lie on the dish, given each one's position and the stage's offset there.

    A missing outline overlaps nothing.
    """

    def __init__(self, outlines: list[Outline | None], position: Array, offsets: Array) -> None:
        self.ndim, self._position = offsets.shape[1], position - np.rint(offsets)
        nothing = Outline((0,) * self.ndim, (0,) * self.ndim, b"")
        corners, shapes, bits = zip(*(o or nothing for o in [*outlines, None]), strict=True)
        # One kernel serves 2D and 3D: a flat outline is one slice deep.
        self._corner = np.zeros((len(outlines), 3), np.int64)
        self._shape = np.ones((len(outlines), 3), np.int64)
        self._corner[:, -self.ndim :] = np.array(corners)[:-1] - np.rint(offsets)
        self._shape[:, -self.ndim :] = np.array(shapes)[:-1]
        self._first = 8 * np.cumsum([0, *map(len, bits)])
        self._bits = np.frombuffer(bytearray().join(bits), np.uint8)
        ones = np.append(_ONES[self._bits], np.uint8(0))
        counts = np.add.reduceat(ones, self._first[:-1] // 8, dtype=np.int64)[:-1]
        self.size = counts * self._shape.all(axis=1)

    def shared(self, one: Array, other: Array, shift: Array | None = None) -> Array:
        """How many pixels each `one` has in common with its `other`, once moved by `shift`."""
        moved = np.zeros((len(one), 3), np.int64)
        if shift is not None:
            moved[:, -self.ndim :] = np.rint(shift)
        rows = np.column_stack([one, other])
        return _shared(self._corner, self._shape, self._first, self._bits, rows, moved)

    def over_union(self, shared: Array, one: Array, other: Array) -> Array:
        """So many shared pixels as a share of all of both, or NaN where an outline is missing."""
        mine, theirs = self.size[one], self.size[other]
        return shared / np.where((mine > 0) & (theirs > 0), mine + theirs - shared, np.nan)

    def likeness(self, one: Array, other: Array) -> Array:
        """Intersection over union, once each `one` is moved onto its `other`."""
        shift = self._position[other] - self._position[one]
        return self.over_union(self.shared(one, other, shift), one, other)

    def cover(self, one: Array, other: Array) -> Array:
        """The share of the smaller of each two that lies under the larger."""
        return self.shared(one, other) / np.minimum(self.size[one], self.size[other]).clip(1)

    def contact(self, one: Array, other: Array) -> Array:
        """A measure of the border that they share, which is 0 if they do not touch."""
        steps = THIN * np.eye(self.ndim)
        return np.sum([self.shared(one, other, step) for step in (*steps, *-steps)], axis=0)


MasksOf = Callable[[Array], Masks]
"""Reads the outlines of the detections in these rows."""


@njit(cache=True, nogil=True)
def _shared(
    corner: Array, shape: Array, first: Array, bits: Array, rows: Array, shift: Array
) -> Array:
    counts = np.zeros(len(rows), np.int64)
    for pair in range(len(rows)):
        a, b = rows[pair, 0], rows[pair, 1]
        # Where the corner of b lies in the box of a.
        dz = corner[b, 0] - corner[a, 0] - shift[pair, 0]
        dy = corner[b, 1] - corner[a, 1] - shift[pair, 1]
        dx = corner[b, 2] - corner[a, 2] - shift[pair, 2]
        left, right, count = max(dx, 0), min(shape[a, 2], dx + shape[b, 2]), 0
        if left >= right:
            continue
        for z in range(max(dz, 0), min(shape[a, 0], dz + shape[b, 0])):
            for y in range(max(dy, 0), min(shape[a, 1], dy + shape[b, 1])):
                i = first[a] + (z * shape[a, 1] + y) * shape[a, 2]
                j = first[b] + ((z - dz) * shape[b, 1] + y - dy) * shape[b, 2] - dx
                for x in range(left, right):
                    mine = bits[(i + x) >> 3] >> (7 - ((i + x) & 7))
                    count += mine & (bits[(j + x) >> 3] >> (7 - ((j + x) & 7))) & 1
        counts[pair] = count
    return counts
