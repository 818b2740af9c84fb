"""Thousands of 2D outlines in three arrays, to draw and measure them without a Python loop."""

from typing import NamedTuple

import numpy as np
from numba import njit

from napari_celltrack.level_set.contours import Expected
from napari_celltrack.level_set.two_cycle import distance
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.outline import Outline


class Packed(NamedTuple):
    """For each outline its box (top, left, height, width), and where in `bits` it starts."""

    boxes: Array
    starts: Array
    bits: Array

    @classmethod
    def of(cls, outlines: list[Outline]) -> "Packed":
        boxes = np.array([outline.corner + outline.shape for outline in outlines], np.int64)
        boxes = boxes.reshape(-1, 4)
        lengths = (boxes[:, 2] * boxes[:, 3] + 7) // 8
        bits = np.frombuffer(bytearray().join([outline.bits for outline in outlines]), np.uint8)
        return cls(boxes, np.cumsum(lengths) - lengths, bits)

    def take(self, rows: Array) -> "Packed":
        return Packed(self.boxes[rows], self.starts[rows], self.bits)

    def moved(self, shifts: Array) -> "Packed":
        """Each outline moved by its own ``y, x``, to the nearest pixel."""
        boxes = self.boxes.copy()
        boxes[:, :2] += np.rint(shifts).astype(np.int64)
        return self._replace(boxes=boxes)

    def moments(self) -> tuple[Array, Array, Array]:
        """Each outline's area, centroid and covariance."""
        sums = _sums(self.boxes, self.starts, np.unpackbits(self.bits))
        area = np.maximum(sums[:, 0], 1)
        mean = sums[:, 1:3] / area[:, None]
        covariance = (sums[:, [3, 4, 4, 5]] / area[:, None]).reshape(-1, 2, 2)
        covariance += np.eye(2) / 12 - mean[:, :, None] * mean[:, None]
        return area, mean + self.boxes[:, :2], covariance

    def labels(self, frame_shape: tuple[int, ...], expected: Expected | None = None) -> Array:
        """Outline ``i`` drawn as ``i + 1``. Where two overlap, the one more expected shows."""
        labels = np.zeros(frame_shape, np.int32)
        ellipses = np.zeros((len(self.boxes) + 1, 5)) if expected is None else expected.ellipses()
        _draw(labels, self.boxes, self.starts, np.unpackbits(self.bits), ellipses)
        return labels


@njit(cache=True, nogil=True)
def _sums(boxes: Array, starts: Array, pixels: Array) -> Array:
    """Of 1, y, x, yy, yx and xx over each outline, within its box."""
    sums = np.zeros((len(boxes), 6))
    for i in range(len(boxes)):
        for y in range(boxes[i, 2]):
            for x in range(boxes[i, 3]):
                if pixels[8 * starts[i] + y * boxes[i, 3] + x]:
                    for k, term in enumerate((1, y, x, y * y, y * x, x * x)):
                        sums[i, k] += term
    return sums


@njit(cache=True, nogil=True)
def _draw(labels: Array, boxes: Array, starts: Array, pixels: Array, ellipses: Array) -> None:
    for i in range(len(boxes)):
        top, left, width = boxes[i, 0], boxes[i, 1], boxes[i, 3]
        for y in range(max(top, 0), min(top + boxes[i, 2], labels.shape[0])):
            for x in range(max(left, 0), min(left + width, labels.shape[1])):
                if pixels[8 * starts[i] + (y - top) * width + x - left] and (
                    labels[y, x] == 0
                    or distance(ellipses, i + 1, y, x) < distance(ellipses, labels[y, x], y, x)
                ):
                    labels[y, x] = i + 1
