"""Smooth random patterns, for edges, granules and uneven light."""

from functools import cache

import numpy as np
from scipy import ndimage

from napari_celltrack.model.arrays import Array

SIDE = 512
GRAIN = 3.0  # samples of the pattern across one of its bumps


@cache
def pattern() -> Array:
    """A square of smooth noise with a standard deviation of 1, which tiles the plane."""
    white = np.random.default_rng(0).normal(size=(SIDE, SIDE))
    smooth = ndimage.gaussian_filter(white, GRAIN / 2, mode="wrap")
    return (smooth / smooth.std()).astype(np.float32)


def sample(points: Array, origin: Array, grain: float) -> Array:
    """The pattern at `points` (2, n), with bumps of size `grain`, from an `origin` in [0, 1)²."""
    where = (points * (GRAIN / grain) + origin * SIDE) % (SIDE - 1)
    return ndimage.map_coordinates(pattern(), where, order=1)


def clouds(shape: tuple[int, ...], grain: float, rng: np.random.Generator) -> Array:
    """An image of smooth noise with bumps of about `grain` pixels."""
    coarse = rng.normal(size=[int(side / grain) + 2 for side in shape]).astype(np.float32)
    return ndimage.zoom(coarse, np.divide(shape, coarse.shape), order=2, mode="nearest")
