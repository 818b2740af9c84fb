"""The detector that a user has taught: a small perceptron that corrects a built-in method.

For each block of the frame it sees filters of the picture and what the built-in method found,
and gives two maps: whether the block is in a cell, and how near it is to a cell's centre.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.special import expit

from napari_celltrack.detect.basins import hills
from napari_celltrack.detect.detector import WEAKEST, Detector, cells_of_labels
from napari_celltrack.detect.geometry import keep_labels
from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.illumination import estimate_light
from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells

BLOCKS_PER_RADIUS = 4
SCALES = (0.15, 0.3, 0.6, 1.2)  # of the filters, in radii
N_MAPS = 2
CENTRE = 0.5  # in radii: the width of the hill on a cell's centre
PROMINENCE = 0.1
EVEN_ODDS, STEEPNESS = 0.35, 15.0  # from the height of a hill to p_cell


class TaughtDetector(Detector):
    def __init__(
        self, method: Detector, layers: tuple[Array, ...], radius: float, spacing: Array
    ) -> None:
        self.method, self.layers, self.radius = method, layers, radius
        self.grid = Grid.of(radius / BLOCKS_PER_RADIUS, spacing)

    def detect(self, image: Array) -> Cells:
        inside, centre = self._maps(image)
        margin = np.maximum(inside - 0.5, centre - EVEN_ODDS / 2)
        labels = hills(centre, margin > 0, PROMINENCE)
        peaks = np.zeros(labels.max() + 1)
        np.maximum.at(peaks, labels[labels > 0], centre[labels > 0])
        p_cell = expit(STEEPNESS * (peaks[1:] - EVEN_ODDS))
        labels = keep_labels(labels, p_cell >= WEAKEST)
        labels = self.grid.enlarge_labels(labels, margin, image.shape)
        cells = cells_of_labels(labels, image, p_cell[p_cell >= WEAKEST])
        if len(cells):  # where the user would have clicked, not the centroid of the processes
            weights = self.grid.enlarge(centre.clip(min=0.01) ** 2, image.shape)[labels > 0]
            row = np.unique(labels[labels > 0], return_inverse=True)[1]
            sums = [np.bincount(row, weights * axis) for axis in np.nonzero(labels)]
            cells.positions = np.column_stack(sums) / np.bincount(row, weights)[:, None]
        return cells

    def probability_map(self, image: Array) -> Array:
        return self.grid.enlarge(self._maps(image)[0].clip(0, 1), image.shape)

    def snapshot(self) -> Snapshot:
        return self.method.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.method.restore(snapshot)

    def _maps(self, image: Array) -> list[Array]:
        features = block_features(image, self.method.detect(image), self.grid, self.radius)
        values = features.reshape(len(features), -1).T
        for i, layer in enumerate(self.layers):
            values = (np.maximum(values, 0) if i else values) @ layer[:-1] + layer[-1]
        maps = values.T.reshape(N_MAPS, *features.shape[1:])
        return [self.grid.blur(plane, self.radius / 6) for plane in maps]


def n_features(ndim: int) -> int:
    return 5 + len(SCALES) * (3 + ndim)


def block_features(image: Array, found: Cells, grid: Grid, radius: float) -> Array:
    """``(n_features, *blocks)``. None depends on direction, magnification or brightness."""
    small = grid.shrink(image)
    relief = small - estimate_light(small, 2 * radius / grid.spacing[-1])
    contrast = np.square(relief, dtype=float).sum() / (np.abs(relief).sum() or 1) or 1
    relief = np.arcsinh(relief / np.float32(contrast))

    p_cell = found.features.get("p_cell", np.ones(len(found)))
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
    hill = np.zeros(shape, np.float32)
    if len(positions):
        blocks = np.indices(shape).reshape(len(shape), -1).T * grid.spacing
        centres = ((positions + 0.5) / grid.block - 0.5) * grid.spacing
        distance, nearest = KDTree(centres).query(blocks, distance_upper_bound=3 * CENTRE * radius)
        hill.flat = np.append(heights, 0)[nearest] * np.exp(
            -0.5 * (distance / CENTRE / radius) ** 2
        )
    return hill


def _slope(values: Array, axis: int, step: float) -> Array:
    return ndimage.correlate1d(values, np.array([-0.5, 0, 0.5]) / step, axis, mode="nearest")


def _curvatures(slope: list[Array], steps: Array) -> list[Array]:
    """The Hessian's two eigenvalues in y and x, and in 3D the curvature along z."""
    *deep, yy, xx = (_slope(s, axis, steps[axis]) for axis, s in enumerate(slope))
    spread = np.hypot((yy - xx) / 2, _slope(slope[-2], -1, steps[-1]))
    return [(yy + xx) / 2 + spread, (yy + xx) / 2 - spread, *deep]
