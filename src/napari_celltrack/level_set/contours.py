"""Move contours that may divide but never merge (Li et al. 2008, section 3.3)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_celltrack.level_set.two_cycle import (
    MARGIN,
    MOST_ROUNDS,
    NEVER,
    UNLISTED,
    UPDATES,
    two_cycle,
)
from napari_celltrack.model.arrays import Array


@dataclass(frozen=True)
class Expected:
    """Where the cells with the labels 1 to n should be, and in what shape (eqs. 20 and 22).

    Attributes
    ----------
    centres
        ``(n, 2)``, in pixels.
    shapes
        ``(n, 2, 2)``: the covariance of each cell's pixels.
    weight
        Of the motion term, against a region term of ±1.
    """

    centres: Array
    shapes: Array
    weight: float

    def ellipses(self, offset: float = 0) -> Array:
        """As the kernels take them: row 0 is the background's."""
        yy, yx, xx = self.shapes[:, 0, 0], self.shapes[:, 0, 1], self.shapes[:, 1, 1]
        inverse = np.column_stack([xx, -yx, yy]) / (yy * xx - yx**2)[:, None]
        return np.vstack([np.zeros(5), np.column_stack([self.centres + offset, inverse])])


def evolve(
    labels: Array,
    region: Array,
    reach: float,
    edgeness: Array | None = None,
    expected: Expected | None = None,
) -> Array:
    """Move each contour along the sign of its speed (eq. 17) until it rests.

    Parameters
    ----------
    labels
        The 2D label map to start from. Pieces with one label merge freely.
    region
        The region term: positive in cells and negative outside. A mask stands for ±1.
    reach
        How far a contour may have to travel, in pixels.
    edgeness
        Lowest on the image's edges, and already weighted: see `edge_map`.
    expected
        The motion term.

    Returns
    -------
    labels
        No two of which touch, even at a corner.
    """
    if region.dtype == bool:
        region = region * np.float32(2) - np.float32(1)
    padded = np.pad(np.ascontiguousarray(labels, np.int32), MARGIN)
    due = np.pad(np.full(labels.shape, UNLISTED, np.int16), MARGIN, constant_values=NEVER)
    two_cycle(
        padded.reshape(-1),
        due.ravel(),
        padded.shape[1],
        _flat(region),
        np.zeros(padded.size, np.float32) if edgeness is None else _flat(edgeness),
        np.zeros((labels.max() + 1, 5)) if expected is None else expected.ellipses(MARGIN),
        0.0 if expected is None else float(expected.weight),
        min(int(reach / UPDATES) + 2, MOST_ROUNDS),
    )
    return padded[MARGIN:-MARGIN, MARGIN:-MARGIN]


def _flat(image: Array) -> Array:
    return np.pad(image.astype(np.float32, copy=False), MARGIN, mode="edge").ravel()


def edge_map(image: Array, radius: float, weight: float) -> Array:
    """The edge indicator of Li 2006: 0 on the image's strongest edges, `weight` far from any."""
    smooth = np.array(image, np.float32)
    smooth[~np.isfinite(smooth)] = 0
    # Binomial blurs with ever wider gaps add up to a wide one, far faster than a Gaussian filter.
    for gap in 2 ** np.arange(max(1, int(np.log2(radius / 3)))):
        for view in (smooth, smooth.T):
            inner = view[2 * gap :] + view[: -2 * gap]
            inner *= 0.25
            view[gap:-gap] *= 0.5
            view[gap:-gap] += inner
    slope = np.zeros_like(smooth)
    slope[1:-1] = np.square(smooth[2:] - smooth[:-2])
    slope[:, 1:-1] += np.square(smooth[:, 2:] - smooth[:, :-2])
    typical = np.float32(slope.mean() or 1)
    return np.float32(weight) * typical / (typical + slope)


def share_out(mask: Array, contours: Array) -> Array:
    """Give each pixel of `mask` to the nearest contour in it, which closes the gaps."""
    contours = np.where(mask, contours, 0)
    if not contours.any():
        return contours
    nearest = ndimage.distance_transform_edt(
        contours == 0, return_distances=False, return_indices=True
    )
    return np.where(mask, contours[tuple(nearest)], 0)
