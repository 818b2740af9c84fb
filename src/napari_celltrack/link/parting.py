"""Share out the pixels of a detection among the cells that it holds.

Pixels are ``(ndim, n)`` here, as sums along the last axis are the quick ones.
"""

from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.outline import Outline

SETTLING = 2  # rounds of k-means; with more, two cells forget which way they lay


class Part(NamedTuple):
    """One cell's share, measured as `Shapes` would."""

    outline: Outline
    centre: Array
    area: int
    eccentricity: float

    @classmethod
    def of(cls, pixels: Array) -> "Part":
        area, corner = pixels.shape[1], pixels.min(axis=1, keepdims=True)
        inside = pixels - corner
        mask = np.zeros(inside.max(axis=1) + 1, bool)
        mask[tuple(inside)] = True
        centre = pixels.sum(axis=1) / area
        flat = pixels[-2:] - centre[-2:, None]
        (yy, yx), (_, xx) = (flat @ flat.T / area).tolist()
        mean, half = (yy + xx) / 2 + 1 / 12, hypot((yy - xx) / 2, yx)
        return cls(Outline.pack(corner[:, 0], mask), centre, area, sqrt(2 * half / (mean + half)))


def part(pixels: Array, before: list[Array], count: int, spacing: Array) -> list[Part]:
    """Up to `count` parts that lie to each other as the nearest cells of the frame `before` did."""
    middle = pixels.sum(axis=1) / pixels.shape[1]
    around = (pixels - middle[:, None]) * spacing[:, None]
    if len(before) >= count:
        seeds = (before - middle) * spacing
        seeds = seeds[np.sort(np.argsort((seeds**2).sum(axis=1))[:count])]
        seeds -= seeds.sum(axis=0) / count
    else:  # in a row along the long axis
        variances, axes = np.linalg.eigh(around @ around.T / around.shape[1])
        seeds = np.outer(np.linspace(-1, 1, count), axes[:, -1] * variances[-1] ** 0.5)
    for _ in range(SETTLING):
        nearest = ((seeds**2).sum(axis=1)[:, None] - 2 * seeds @ around).argmin(axis=0)
        members = nearest == np.arange(count)[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        seeds = np.where(sizes > 0, members @ around.T / np.maximum(sizes, 1), seeds)
    return [Part.of(pixels.compress(own, axis=1)) for own in members if own.any()]
