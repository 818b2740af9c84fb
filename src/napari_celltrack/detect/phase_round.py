"""Cells that have rounded up and turned bright, found by their edges (Li et al. 2008, 3.2.2)."""

import numpy as np
from scipy import ndimage
from skimage.feature import canny

from napari_celltrack.detect.basins import hills
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Shapes

THINNEST = 0.45  # cell radii: a halo is no disc as wide as this
LARGEST = 3.0  # × a typical cell's area
MOST_ECCENTRIC = 0.85  # the paper's 0.95 lets in the halos of spread cells
NEIGHBOURHOOD = 4.0  # cell radii
HALO_SHARE = 0.4
FAINTEST = 0.05  # × the background, so that noise makes no rim


def round_cells(flat: Array, radius: float) -> Array:
    """Labels for regions that edges enclose, that are round and that have a bright rim.

    Parameters
    ----------
    flat
        A frame whose light has been evened out.
    radius
        A typical cell's radius, in its pixels.
    """
    window = int(2 * NEIGHBOURHOOD * radius)
    mean = ndimage.uniform_filter(flat, window)
    # In an empty neighbourhood any speck stands out, so the frame's halos set a floor.
    least = max(HALO_SHARE * (np.percentile(flat[::2, ::2], 99.7) - 1), FAINTEST)
    spread = np.sqrt(np.maximum(ndimage.uniform_filter(flat**2, window) - mean**2, least**2))
    scores = (flat - mean) / spread
    # Clipping leaves the edges of what is bright, and none within it to cut a cell up.
    edges = canny(np.clip(scores, 0, 1.5), 0.7, 0.8, 1.6, mode="nearest")
    enclosed = ndimage.binary_fill_holes(edges | (scores > 1))
    enclosed &= ndimage.binary_erosion(enclosed) | (scores > 0.75)  # an edge lies half outside
    depth = ndimage.distance_transform_edt(enclosed)
    cores = depth > max(THINNEST * radius, 2)
    if not cores.any():
        return np.zeros(flat.shape, np.int32)
    # The widest discs that fit in: no halo hangs on to them, and sisters part at their neck.
    away, nearest = ndimage.distance_transform_edt(~cores, return_indices=True)
    labels = hills(depth, away < depth[tuple(nearest)], radius / 8)

    shapes = Shapes.of(labels, scores)
    rims = Shapes.of(labels * (depth <= max(radius / 3, 2) + 1), scores, len(shapes.area))
    is_cell = (shapes.eccentricity < MOST_ECCENTRIC) & (shapes.area < LARGEST * np.pi * radius**2)
    assert rims.brightness is not None and shapes.brightness is not None
    is_cell &= (rims.brightness > 1) & (shapes.brightness > 0.5)
    return np.r_[0, np.cumsum(is_cell) * is_cell].astype(np.int32)[labels]
