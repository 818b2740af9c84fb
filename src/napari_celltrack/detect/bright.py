"""Cells that are lighter than their background, in 2D and 3D."""

import numpy as np
from scipy import ndimage

from napari_celltrack.detect.basins import hills
from napari_celltrack.detect.detector import Detector
from napari_celltrack.detect.grid import Grid
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells


class BrightDetector(Detector):
    def __init__(self, radius: float, spacing: Array) -> None:
        self.radius = radius
        self.grid = Grid.of(radius / 5, spacing)

    def detect(self, image: Array) -> Cells:
        grid, r = self.grid, self.radius
        smooth = grid.blur(grid.shrink(image), r / 6)
        signal = smooth - np.median(smooth)
        noise = 1.5 * np.median(np.abs(signal)) + 1e-3 * np.ptp(smooth) + 1e-20
        level = np.arcsinh(signal / (3 * noise))
        inside = ndimage.binary_fill_holes(level - grid.blur(level, 2 * r) > 0.4)
        depth = ndimage.distance_transform_edt(inside, grid.spacing)
        labels = hills(grid.blur(depth, r / 6), inside, 0.08 * r)
        return Cells.from_labels(grid.repeat(labels, image.shape), image)
