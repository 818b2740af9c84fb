"""A coarser copy of a frame, on which cells have about the same size in every movie."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from napari_celltrack.detect.geometry import ball, widen
from napari_celltrack.model.arrays import Array


@dataclass(frozen=True)
class Grid:
    """Blocks of pixels, as near to cubes as the voxels allow.

    Attributes
    ----------
    block
        Pixels in a block, along each axis.
    spacing
        Length of a block along each axis, in pixel widths. All lengths are given in those.
    """

    block: tuple[int, ...]
    spacing: Array

    @classmethod
    def of(cls, step: float, spacing: Array) -> "Grid":
        """The grid with the largest blocks that are no longer than `step`."""
        block = np.maximum(step // spacing, 1).astype(int)
        return cls(tuple(block.tolist()), block * np.asarray(spacing, float))

    def shrink(self, image: Array) -> Array:
        """The mean of each block. Blocks that the far edges cut short repeat their last pixel."""
        for axis, n in enumerate(self.block):
            if n > 1:
                image = np.moveaxis(image, axis, 0)
                total = image[::n].astype(np.float32)
                for offset in range(1, n):
                    part = image[offset::n]
                    total[: len(part)] += part
                    total[len(part) :] += image[-1]
                image = np.moveaxis(total / np.float32(n), 0, axis)
        return np.ascontiguousarray(image, np.float32)

    def enlarge(self, small: Array, shape: tuple[int, ...]) -> Array:
        """Values for all pixels, by linear interpolation between the blocks' centres."""
        for axis, n in reversed(list(enumerate(self.block))):
            if n > 1:
                at = np.clip((np.arange(shape[axis]) + 0.5) / n - 0.5, 0, small.shape[axis] - 1)
                weight = (at % 1).astype(np.float32).reshape(-1, *[1] * (small.ndim - axis - 1))
                before = small.take(at.astype(int), axis)
                small = small.take(np.ceil(at).astype(int), axis)
                small -= before
                small *= weight
                small += before
        return small

    def repeat(self, small: Array, shape: tuple[int, ...]) -> Array:
        """Each block's value for all of its pixels."""
        for axis, n in reversed(list(enumerate(self.block))):
            if n > 1:
                small = small.take(np.arange(shape[axis]) // n, axis)
        return small

    def enlarge_labels(self, labels: Array, margin: Array, shape: tuple[int, ...]) -> Array:
        """Labels for all pixels, whose free edges run smoothly along the zeros of `margin`."""
        return self.repeat(widen(labels), shape) * (self.enlarge(margin, shape) > 0)

    def blur(self, small: Array, sigma: float) -> Array:
        """Gaussian smoothing. Wide kernels run on a coarser grid, so none is slow."""
        coarse = Grid.of(sigma / 1.5, self.spacing)
        blurred = ndimage.gaussian_filter(coarse.shrink(small), sigma / coarse.spacing, truncate=3)
        return coarse.enlarge(blurred, small.shape)

    def mean_of(self, values: Array, where: Array, sigma: float) -> Array:
        """The local mean of the chosen values, or 0 where none is near."""
        return self.blur(values * where, sigma) / (self.blur(where, sigma) + np.float32(1e-6))

    def position_of(self, positions: Array) -> Array:
        """Positions in pixels, as positions in blocks."""
        return (positions + 0.5) / self.block - 0.5

    def nearest(self, positions: Array, shape: tuple[int, ...], reach: float) -> list[Array]:
        """For each block, the distance and index of the nearest position within `reach`.

        Where there is none, they are infinity and the number of positions.
        """
        tree = KDTree(self.position_of(positions) * self.spacing)
        blocks = np.moveaxis(np.indices(shape), 0, -1) * self.spacing
        return list(tree.query(blocks, distance_upper_bound=reach))

    def blocks_in(self, radius: float) -> float:
        """The number of blocks in a disc or ball."""
        return float(ball(radius, len(self.block)) / self.spacing.prod())

    def window(self, reach: float) -> tuple[int, ...]:
        """The size of a filter that reaches this far to each side."""
        return tuple((2 * np.rint(reach / self.spacing).astype(int) + 1).tolist())
