"""How cells look, in numbers that depend on neither the magnification nor the brightness."""

import numpy as np

from napari_celltrack.detect.geometry import ball
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells

LOOKS = ("size", "brightness", "elongation", "texture", "usual elongation")
SMOOTHEST = 0.05  # of the light: no cell counts as more even than this


def looks_of(cells: Cells, labels: Array, image: Array, radius: float, spacing: Array) -> Array:
    """A row for each cell, with the columns `LOOKS`. `labels` is ``cells.labels(...)``.

    Size is the logarithm of the area over the typical one, and elongation that of the long axis
    over the short one. Brightness is the distance from the background, in units of the frame's
    typical cell, and texture is the logarithm of the light's spread over that cell's. The usual
    elongation is the frame's: among spindles a round cell stands out, and among nuclei a long one.
    """
    outside = labels.ravel()[::37] == 0
    background = np.median(image.ravel()[::37][outside]) if outside.any() else image.min()
    inside = np.flatnonzero(labels > 0)
    light, row = image.ravel()[inside] - float(background), labels.ravel()[inside] - 1
    area = cells.features["area"]
    mean, square = (np.bincount(row, values) / area for values in (light, light**2))
    unit = np.sqrt(np.median(square)) or 1.0
    spread = np.sqrt((square - mean**2).clip(min=0))
    elongation = -np.log(np.maximum(1 - cells.features["eccentricity"] ** 2, 1e-4)) / 2
    size = np.log(area * spacing.prod() / ball(radius, labels.ndim)) * 2 / labels.ndim
    texture = np.log(spread / np.maximum(np.sqrt(square), unit / 2) + SMOOTHEST)
    texture -= np.median(texture)
    usual = np.full(len(size), np.median(elongation))
    return np.column_stack([size, np.arcsinh(mean / unit), elongation, texture, usual])
