"""The detector that a user has taught: a small perceptron that corrects a built-in method.

For each block of the frame it sees filters of the picture and what the built-in method found,
and gives two maps: whether the block is in a cell, and how near it is to a cell's centre.
"""

import numpy as np
from scipy.special import expit

from napari_celltrack.detect.basins import hills
from napari_celltrack.detect.detector import WEAKEST, Detector, cells_of_labels
from napari_celltrack.detect.example import values_at
from napari_celltrack.detect.geometry import keep_labels, maxima
from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.taught_features import BLOCKS_PER_RADIUS, block_features
from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells

N_MAPS = 2
PROMINENCE = 0.1  # of a hill of the centre map that is a cell of its own
EVEN_ODDS, STEEPNESS = 0.35, 15.0  # from the height of a hill to p_cell


class TaughtDetector(Detector):
    """`layers` come from a `Lesson`, and `method` is the one that it was taught on."""

    def __init__(
        self, method: Detector, layers: tuple[Array, ...], radius: float, spacing: Array
    ) -> None:
        self.method, self.layers, self.radius = method, layers, radius
        self.grid = Grid.of(radius / BLOCKS_PER_RADIUS, spacing)

    def detect(self, image: Array) -> Cells:
        found = self.method.detect(image)
        inside, centre = self._maps(image, found)
        margin = np.maximum(inside - 0.5, centre - EVEN_ODDS)
        labels = hills(centre, margin > 0, PROMINENCE)
        peaks = maxima(labels[margin > 0] - 1, centre[margin > 0], labels.max())
        p_cell = expit(STEEPNESS * (peaks - EVEN_ODDS))
        labels = keep_labels(labels, p_cell >= WEAKEST)
        labels = self.grid.enlarge_labels(labels, margin, image.shape)
        cells = cells_of_labels(labels, image, p_cell[p_cell >= WEAKEST])
        cells.positions = _weighted_centres(labels, self.grid.enlarge(centre, image.shape))
        if "p_mitotic" in found.features:
            under = values_at(found.labels(image.shape), cells.positions)
            cells.features["p_mitotic"] = np.append(0, found.features["p_mitotic"])[under]
        return cells

    def probability_map(self, image: Array) -> Array:
        inside, _ = self._maps(image, self.method.peek(image))
        return self.grid.enlarge(inside.clip(0, 1), image.shape)

    def snapshot(self) -> Snapshot:
        return self.method.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.method.restore(snapshot)

    def _maps(self, image: Array, found: Cells) -> list[Array]:
        features = block_features(image, found, self.grid, self.radius)
        values = features.reshape(len(features), -1).T
        for i, layer in enumerate(self.layers):
            values = (np.maximum(values, 0) if i else values) @ layer[:-1] + layer[-1]
        maps = values.T.reshape(N_MAPS, *features.shape[1:])
        return [self.grid.blur(plane, self.radius / 6) for plane in maps]


def _weighted_centres(labels: Array, centre: Array) -> Array:
    """Where the user would have clicked, not the centroid of a cell with its processes."""
    inside = labels > 0
    row, weights = np.unique(labels[inside], return_inverse=True)[1], centre[inside].clip(0.01) ** 2
    sums = [np.bincount(row, weights * axis) for axis in np.nonzero(inside)]
    return np.column_stack(sums) / np.bincount(row, weights)[:, None]
