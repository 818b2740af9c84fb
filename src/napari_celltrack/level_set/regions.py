"""Region terms for a single contour: which pixels of a crop look like its cell."""

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from napari_celltrack.model.arrays import Array

STANDS_OUT = 4.0  # standard deviations of the smoothed noise
BINS = 24
SHAPE_PRIOR = 1.5  # log-odds, for each quarter radius by which a pixel is within the last outline


def bright_region(picture: Array, seed: Array, radius: float) -> Array:
    """What is nearer to the seed's brightness than to the background's, up to any neck."""
    smooth = ndimage.gaussian_filter(picture, max(1.0, radius / 10))
    background, level = np.percentile(smooth, 30), np.median(smooth[seed])
    if level - background <= STANDS_OUT * noise(smooth):
        return np.zeros_like(seed)
    inside = ndimage.binary_fill_holes(smooth > background + 0.45 * (level - background))
    return lobe(inside, seed, radius)


def learnt_region(before: Array, mask: Array, after: Array, start: Array, radius: float) -> Array:
    """Log-odds, within ±1, from the cell's own histograms and her last shape (eqs. 1 and 21).

    `mask` is the cell in `before`, and `start` is where she was found again in `after`.
    """
    old, new = _levels(before, mask, radius), _levels(after, start, radius)
    around = ~mask & (_depth(mask) > -radius / 2)
    cell, background = (
        ndimage.gaussian_filter1d(np.bincount(old[part], minlength=BINS) / max(part.sum(), 1), 0.8)
        for part in (mask, around)
    )
    odds = np.log((cell + 0.01) / (background + 0.01))[new]
    return np.clip(odds + SHAPE_PRIOR * _depth(start) / (radius / 4), -1, 1)


def _levels(picture: Array, mask: Array, radius: float) -> Array:
    """Bins of brightness, on a scale taken around the cell, so that flicker does not matter."""
    smooth = ndimage.gaussian_filter(picture, max(0.7, radius / 12))
    near = smooth[_depth(mask) > -radius / 2]
    scores = (smooth - near.mean()) / (near.std() or 1)
    return np.clip((scores + 3) * BINS / 6, 0, BINS - 1).astype(int)


def _depth(mask: Array) -> Array:
    """The signed distance from the mask's edge, positive inside."""
    inside, outside = (ndimage.distance_transform_edt(side) for side in (mask, ~mask))
    return np.where(mask, inside - 0.5, 0.5 - outside)


def lobe(inside: Array, seed: Array, radius: float) -> Array:
    """`inside` without its thick parts that a neck separates from the seed: other cells."""
    depth = ndimage.distance_transform_edt(inside)
    near = ndimage.binary_dilation(seed, iterations=int(radius / 3) + 1)
    cores, _ = ndimage.label(depth > 0.75 * depth[near].max())
    basins = watershed(-depth, cores, mask=inside)
    votes = np.bincount(basins[seed], minlength=2)[1:]
    return basins == votes.argmax() + 1 if votes.any() else inside


def noise(smooth: Array) -> float:
    """A robust standard deviation, from the differences between pixels a little apart."""
    steps = np.diff(smooth[::3, ::3].ravel())
    return 2.2 * float(np.percentile(np.abs(steps), 25)) if len(steps) else 0.0
