"""A coarser copy of a frame, on which cells have about the same size in every movie."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.detect.filters import resampled, smoothed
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
                sources = np.arange(0, image.shape[axis], n)[:, None] + np.arange(n)
                sources = np.minimum(sources, image.shape[axis] - 1)
                image = resampled(image, axis, sources, np.full(sources.shape, 1 / n))
        return np.ascontiguousarray(image, np.float32)

    def enlarge(self, small: Array, shape: tuple[int, ...]) -> Array:
        """Values for all pixels, by linear interpolation between the blocks' centres."""
        for axis, n in reversed(list(enumerate(self.block))):
            if n > 1:
                small = resampled(small, axis, *_between(shape[axis], n, small.shape[axis]))
        return small

    def repeat(self, small: Array, shape: tuple[int, ...]) -> Array:
        """Each block's value for all of its pixels."""
        for axis, n in reversed(list(enumerate(self.block))):
            if n > 1:
                small = small.take(np.arange(shape[axis]) // n, axis)
        return small

    def enlarge_labels(self, labels: Array, margin: Array, shape: tuple[int, ...]) -> Array:
        """Labels for all pixels, whose free edges run smoothly along the zeros of `margin`."""
        large = self.repeat(widen(labels), shape)
        large *= self.enlarge(margin, shape) > 0
        return large

    def blur(self, small: Array, sigma: float) -> Array:
        """Gaussian smoothing. Wide kernels run on a coarser grid, so none is slow."""
        coarse = Grid.of(sigma / 1.5, self.spacing)
        blurred = smoothed(coarse.shrink(small), sigma / coarse.spacing)
        return coarse.enlarge(blurred, small.shape)

    def mean_of(self, values: Array, where: Array, sigma: float) -> Array:
        """The local mean of the chosen values, or 0 where none is near."""
        coarse = Grid.of(sigma / 1.5, self.spacing)
        total, count = (
            smoothed(coarse.shrink(part), sigma / coarse.spacing)
            for part in (values * where, where)
        )
        return coarse.enlarge(total / (count + np.float32(1e-6)), values.shape)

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


@lru_cache(maxsize=256)
def _between(n_pixels: int, block: int, n_blocks: int) -> tuple[Array, Array]:
    """For each pixel of an axis, the blocks on either side, and their weights."""
    at = np.clip((np.arange(n_pixels) + 0.5) / block - 0.5, 0, n_blocks - 1)
    sources = np.column_stack([np.floor(at), np.ceil(at)]).astype(int)
    return sources, np.column_stack([1 - at % 1, at % 1])
