"""The part of a frame around one cell, binned so that large cells cost no more than small ones."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.outline import Outline

WORKING_RADIUS = 10.0  # binning leaves a cell's radius at least this


@dataclass(frozen=True)
class Crop:
    """From the frame's pixel `corner` up to `stop`, in blocks of `zoom` × `zoom` pixels."""

    corner: Array
    stop: Array
    zoom: int

    @classmethod
    def around(cls, point: Array, reach: float, radius: float, shape: tuple[int, ...]) -> "Crop":
        if len(shape) != 2:
            raise CelltrackError("Outlines are found in 2D frames only. In 3D, paint the cell.")
        corner, stop = (np.clip(point + side, 0, shape).astype(int) for side in (-reach, reach + 1))
        return cls(corner, stop, max(1, int(radius / WORKING_RADIUS)))

    @property
    def box(self) -> tuple[slice, ...]:
        return tuple(map(slice, self.corner, self.stop))

    def holds(self, point: Array) -> bool:
        return bool(((self.corner - 0.5 <= point) & (point < self.stop - 0.5)).all())

    def to_crop(self, point: Array) -> Array:
        return (point - self.corner + 0.5) / self.zoom - 0.5

    def picture(self, image: Array) -> Array:
        """As float32, with the typical value wherever there is no number."""
        values = np.array(image[self.box], np.float32)
        known = np.isfinite(values)
        if not known.all():
            values[~known] = np.median(values[known]) if known.any() else 0
        return self._binned(values)

    def mask(self, outline: Outline) -> Array:
        """Of an outline that lies within the crop."""
        inside = np.zeros(self.stop - self.corner, np.float32)
        inside[tuple((outline.pixels - self.corner).T)] = 1
        return self._binned(inside) >= 0.5

    def taken(self, labels: Array | None) -> Array:
        """Where other cells are."""
        others = np.zeros(self.stop - self.corner) if labels is None else labels[self.box]
        return self._binned((others > 0).astype(np.float32)) >= 0.5

    def outline(self, mask: Array, labels: Array | None, least_area: float) -> Outline | None:
        """A mask of the crop in the frame's pixels, without other cells'. None if too small."""
        if self.zoom > 1:
            smooth = ndimage.zoom(mask * 1.0, self.zoom, order=1, mode="nearest", grid_mode=True)
            mask = smooth[tuple(map(slice, self.stop - self.corner))] >= 0.5
        if labels is not None:
            mask = mask & (labels[self.box] == 0)
        if mask.sum() < least_area:
            return None
        return Outline.of_pixels(np.argwhere(mask) + self.corner, tuple(self.stop))

    def _binned(self, values: Array) -> Array:
        n = self.zoom
        values = np.pad(values, [(0, -side % n) for side in values.shape], mode="edge")
        return values.reshape(len(values) // n, n, -1, n).mean(axis=(1, 3))
