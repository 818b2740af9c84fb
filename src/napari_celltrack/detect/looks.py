"""How cells look, in numbers that depend on neither the magnification nor the brightness."""

import numpy as np

from napari_celltrack.detect.geometry import ball
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Shapes

LOOKS = ("size", "brightness", "elongation", "texture", "usual elongation")


def looks_of(labels: Array, image: Array, radius: float, spacing: Array) -> Array:
    """A row for each label from 1, all of which must be present, with the columns `LOOKS`.

    Size is the logarithm of the area over the typical one, and elongation that of the long axis
    over the short one. Brightness is the distance from the background, in units of the frame's
    typical cell. The usual elongation is the frame's: among spindles a round cell stands out,
    and among nuclei a long one.
    """
    outside = labels.ravel()[::11] == 0
    background = np.median(image.ravel()[::11][outside]) if outside.any() else image.min()
    inside = np.flatnonzero(labels)
    light, row = image.ravel()[inside] - float(background), labels.ravel()[inside] - 1
    shapes = Shapes.of(labels)
    mean, square = (np.bincount(row, values) / shapes.area for values in (light, light**2))
    unit = np.sqrt(np.median(square)) or 1.0
    spread = np.sqrt((square - mean**2).clip(min=0))
    minor, major = np.linalg.eigvalsh(shapes.covariance[:, -2:, -2:]).T
    elongation = np.log(major / minor) / 2
    size = np.log(shapes.area * spacing.prod() / ball(radius, labels.ndim)) * 2 / labels.ndim
    texture = spread / (np.abs(mean) + unit / 2)
    usual = np.full(len(size), np.median(elongation))
    return np.column_stack([size, np.arcsinh(mean / unit), elongation, texture, usual])
