"""What a taught detector sees of each block of a frame.

Saved lessons depend on all of this: a change here needs a new `lesson.VERSION`.
"""

import numpy as np
from scipy import ndimage

from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.illumination import estimate_light
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells

BLOCKS_PER_RADIUS = 4
SCALES = (0.15, 0.3, 0.6, 1.2)  # of the filters, in radii
CENTRE = 0.5  # in radii: the width of the hill on a cell's centre


def n_features(ndim: int) -> int:
    return 5 + len(SCALES) * (3 + ndim)


def block_features(image: Array, found: Cells, grid: Grid, radius: float) -> Array:
    """``(n_features, *blocks)``. None depends on direction, magnification or brightness."""
    small = grid.shrink(image)
    relief = small - estimate_light(small, 2 * radius / grid.spacing[-1])
    contrast = np.square(relief, dtype=float).sum() / (np.abs(relief).sum() or 1) or 1
    relief = np.arcsinh(relief / np.float32(contrast))

    p_cell = found.features["p_cell"]
    inside = grid.shrink(np.append(0, p_cell).astype(np.float32)[found.labels(image.shape)])
    centre = centre_map(found.positions, p_cell, grid, radius, small.shape)
    features = [inside, centre, grid.blur(centre, radius)]
    features += [grid.blur(inside, radius * scale) for scale in (0.5, 1)]
    detail = np.abs(relief - grid.blur(relief, radius * SCALES[1]))
    for scale in SCALES:
        smooth = grid.blur(relief, radius * scale)
        steps = grid.spacing / (radius * scale)
        slope = [_slope(smooth, axis, step) for axis, step in enumerate(steps)]
        features += [smooth, grid.blur(detail, radius * scale), np.linalg.norm(slope, axis=0)]
        features += _curvatures(slope, steps)
    return np.array(features, np.float32)


def centre_map(
    positions: Array, heights: Array, grid: Grid, radius: float, shape: tuple[int, ...]
) -> Array:
    """A round hill on each position, on the blocks of `grid`."""
    distance, nearest = grid.nearest(positions, shape, 3 * CENTRE * radius)
    hill = np.append(heights, 0)[nearest] * np.exp(-0.5 * (distance / (CENTRE * radius)) ** 2)
    return hill.astype(np.float32)


def _slope(values: Array, axis: int, step: float) -> Array:
    return ndimage.correlate1d(values, np.array([-0.5, 0, 0.5]) / step, axis, mode="nearest")


def _curvatures(slope: list[Array], steps: Array) -> list[Array]:
    """The Hessian's two eigenvalues in y and x, and in 3D the curvature along z."""
    *deep, yy, xx = (_slope(s, axis, steps[axis]) for axis, s in enumerate(slope))
    spread = np.hypot((yy - xx) / 2, _slope(slope[-2], -1, steps[-1]))
    return [(yy + xx) / 2 + spread, (yy + xx) / 2 - spread, *deep]
