"""Cells that have rounded up and turned bright, found by their edges (Li et al. 2008, 3.2.2)."""

import numpy as np
from scipy import ndimage
from skimage.feature import canny

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Shapes

STRONG_EDGE = 0.9  # Canny's upper threshold, as a quantile of the frame's gradients
AREAS = (0.15, 3.0)  # × a typical cell's area
MOST_ECCENTRIC = 0.85  # the paper's 0.95 lets in the halos of spread cells
LEAST_FILLED = 0.9  # share of its own ellipse that a region fills: a curved halo fills less
NEIGHBOURHOOD = 4.0  # cell radii


def round_cells(flat: Array, radius: float) -> Array:
    """Labels from 1 for regions that edges enclose, that are round and that have a bright rim.

    Parameters
    ----------
    flat
        A frame whose light has been evened out.
    radius
        A typical cell's radius, in its pixels.
    """
    edges = canny(flat, max(1.0, radius / 6), 0.8, STRONG_EDGE, use_quantiles=True, mode="nearest")
    regions, n = ndimage.label(~edges)
    window = int(2 * NEIGHBOURHOOD * radius)
    mean = ndimage.uniform_filter(flat, window)
    spread = np.sqrt(np.maximum(ndimage.uniform_filter(flat**2, window) - mean**2, 0))
    excess = flat - mean - spread

    smallest, largest = np.multiply(AREAS, np.pi * radius**2)
    area = np.bincount(regions.ravel(), minlength=n + 1)
    shines = np.bincount(regions[excess > 0], minlength=n + 1) > smallest / 4
    boxes = ndimage.find_objects(regions)
    labels, count = np.zeros(flat.shape, np.int32), 0
    for region in np.flatnonzero((shines & (area <= largest))[1:]) + 1:
        box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in boxes[region - 1])
        # With the edge that encloses it, and the dark core that it may enclose itself.
        body = ndimage.binary_fill_holes(ndimage.binary_dilation(regions[box] == region))
        if smallest <= body.sum() <= largest and _is_round(body):
            rim = body & ~ndimage.binary_erosion(body, iterations=max(2, round(radius / 3)))
            if excess[box][rim].mean() > 0:
                count += 1
                labels[box][body] = count
    return labels


def _is_round(body: Array) -> bool:
    shape = Shapes.of(body)
    ellipse = 4 * np.pi * np.sqrt(np.linalg.det(shape.covariance[0]))
    return bool(shape.eccentricity[0] < MOST_ECCENTRIC and shape.area[0] > LEAST_FILLED * ellipse)
