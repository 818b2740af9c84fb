"""Label images as runs of equal pixels along x, which are far fewer than the pixels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.outline import Outline


class Runs(NamedTuple):
    """The runs that are not background.

    Attributes
    ----------
    row
        The label, less 1.
    start
        ``(ndim, n)``: the first pixel.
    light
        The sum of an image along the run.
    """

    row: Array
    start: Array
    length: Array
    light: Array | None

    @classmethod
    def of(cls, labels: Array, image: Array | None = None) -> "Runs":
        flat, begins = labels.ravel(), np.empty(labels.size, bool)
        np.not_equal(flat[1:], flat[:-1], out=begins[1:])
        begins[:: labels.shape[-1]] = True
        first = np.flatnonzero(begins)
        inside = flat[first] > 0
        return cls(
            flat[first[inside]].astype(np.intp) - 1,
            np.array(np.unravel_index(first[inside], labels.shape)),
            np.diff(first, append=labels.size)[inside],
            None if image is None else np.add.reduceat(image.ravel(), first, dtype=float)[inside],
        )

    def outlines(self) -> list[Outline]:
        """Of the labels that are present, in rising order. All are packed in one buffer."""
        if not len(self.row):
            return []
        order = np.argsort(self.row, kind="stable")
        start, length = self.start[:, order], self.length[order]
        is_first = np.diff(self.row[order], prepend=-1) > 0
        firsts, cell = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        stop = start + 1
        stop[-1] += length - 1
        corner = np.minimum.reduceat(start, firsts, axis=1)
        shape = np.maximum.reduceat(stop, firsts, axis=1) - corner
        ends = np.append(0, np.cumsum(-(-shape.prod(axis=0) // 8)))
        bit = np.zeros_like(cell)
        for along, side in zip(start - corner[:, cell], shape[:, cell], strict=True):
            bit = bit * side + along
        bit += 8 * ends[cell]
        edges = np.column_stack([bit, bit + length]).ravel()
        stretches = np.diff(edges, prepend=0, append=8 * ends[-1])
        bits = np.packbits(np.repeat(np.arange(len(stretches)) % 2 == 1, stretches)).tobytes()
        boxes = zip(corner.T.tolist(), shape.T.tolist(), ends[:-1], ends[1:], strict=True)
        return [Outline(tuple(at), tuple(sides), bits[a:b]) for at, sides, a, b in boxes]


def pixels_of(outlines: Sequence[Outline], frame_shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The flat index in the frame of each pixel of these outlines, and whose it is."""
    if not outlines:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    corners, shapes, packed = zip(*outlines, strict=True)
    corner, shape = np.array(corners).T, np.array(shapes).T
    begins = 8 * np.cumsum([0, *map(len, packed)])
    set_bits = np.flatnonzero(np.unpackbits(np.frombuffer(b"".join(packed), np.uint8)).view(bool))
    # Row by row of the boxes, since a division for each pixel would take most of the time.
    n_lines = shape[:-1].prod(axis=0)
    cell = np.repeat(np.arange(len(packed)), n_lines)
    line = np.arange(len(cell)) - np.repeat(np.cumsum(n_lines) - n_lines, n_lines)
    line_begins = begins[cell] + line * shape[-1, cell]
    start = corner[:, cell]
    for axis in reversed(range(len(frame_shape) - 1)):
        line, along = np.divmod(line, shape[axis, cell])
        start[axis] += along
    counts = np.diff(np.searchsorted(set_bits, line_begins), append=len(set_bits))
    shift = np.ravel_multi_index(tuple(start), frame_shape) - line_begins
    return set_bits + np.repeat(shift, counts), np.repeat(cell, counts)
