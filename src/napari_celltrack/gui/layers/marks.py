"""Lines for a Vectors layer, which draws thousands of them far faster than Shapes does."""

import numpy as np

from napari_celltrack.model.arrays import Array

SIDES = 24


def lines(frame: Array | int, starts: Array, ends: Array) -> Array:
    """A line between each pair of ``[z,] y, x``, shown in `frame`."""
    when = np.broadcast_to(frame, len(starts))
    return np.stack(
        [np.column_stack([when, starts]), np.column_stack([0 * when, ends - starts])], axis=1
    )


def ellipses(frame: int, centres: Array, covariances: Array) -> Array:
    """`SIDES` lines for each centre, one standard deviation from it in y and x."""
    angles = np.linspace(0, 2 * np.pi, SIDES + 1)
    circle = np.stack([np.sin(angles), np.cos(angles)], axis=1)
    corners = np.repeat(centres[:, None].astype(float), SIDES + 1, axis=1)
    corners[..., -2:] += circle @ np.linalg.cholesky(covariances[:, -2:, -2:]).transpose(0, 2, 1)
    ndim = centres.shape[1]
    return lines(frame, corners[:, :-1].reshape(-1, ndim), corners[:, 1:].reshape(-1, ndim))
