"""How far a frame rises above its background, and how far the background itself strays."""

import numpy as np

from napari_celltrack.detect.filters import greatest
from napari_celltrack.detect.grid import Grid
from napari_celltrack.model.arrays import Array

CLUMP = 3.0  # in radii: how far the middle of a clump may lie from any background
ROUNDS = 3
HAZE = 0.08  # share of the bright cells' light beyond which nothing counts as background
FAINTEST = 3e-4  # share of the brightest signal that counts as noise in a noiseless picture


def above_background(smooth: Array, grid: Grid, radius: float) -> tuple[Array, Array]:
    """The signal of a smoothed frame on `grid`, and the noise at each place.

    The noise is the size of the dips below the background. It thus takes in haze, and the dark
    halos of cells that are bright in phase contrast.
    """
    coarse = Grid.of(radius, grid.spacing)
    # Single values, not means of blocks: the gaps in a crowd are narrow.
    rough = smooth[tuple(slice(None, None, n) for n in coarse.block)]
    floor = _opened(rough, coarse.window(CLUMP * radius))
    background = coarse.blur(floor, radius)
    low, middle = np.percentile(rough - background, [2, 15])
    ceiling = middle + 3 * (middle - low)
    for _ in range(ROUNDS):
        rest = rough - background
        background = background + coarse.mean_of(rest, rest <= ceiling, 2 * radius)
        rest = rough - background
        noise = np.sqrt(coarse.mean_of(rest**2, rest <= 0, 3 * radius))
        ceiling = np.minimum(
            3 * noise, max(3 * np.percentile(noise, 25), HAZE * np.percentile(rest, 99))
        )
    signal = smooth - coarse.enlarge(background, smooth.shape)
    least = max(float(np.median(noise)), FAINTEST * float(signal.max()), 1e-30)
    return signal, coarse.enlarge(np.maximum(noise, least), smooth.shape)


def _opened(values: Array, window: tuple[int, ...]) -> Array:
    """Without the hills that are narrower than `window`. A slope is kept up to the border."""
    padded = np.pad(values, [(n // 2, n // 2) for n in window], "edge")
    opened = greatest(-greatest(-padded, window), window)
    return opened[tuple(slice(n // 2, -(n // 2) or None) for n in window)]
