"""What Kachouie et al. 2006 measure of a circle: its rim, its interior, and the rim's evenness."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from napari_celltrack.detect.filters import correlated, greatest
from napari_celltrack.model.arrays import Array

ANGLES = 16
OVERHANG = 0.3  # in radii: how far outside the frame the centre of a visible cell may lie
NEAREST = 0.75  # share of the sum of two radii within which two cells cannot lie


@dataclass
class Circles:
    """Circles on a picture whose background is 0.

    Attributes
    ----------
    rim, interior
        Mean light on the circle, and within half its radius (eq. 3).
    unevenness
        D of eq. 8: 0 for an even rim, 1/2 for one that is half dark.
    """

    centres: Array
    radii: Array
    rim: Array
    interior: Array
    unevenness: Array

    def __len__(self) -> int:
        return len(self.radii)

    def take(self, which: Array) -> "Circles":
        return Circles(*(values[which] for values in vars(self).values()))

    @property
    def contrast(self) -> Array:
        return _contrast(self.rim, self.interior)

    def best(self, score: Array) -> Array:
        """Indices of the circles that remain when the better of two that overlap always wins."""
        order = np.argsort(-score, kind="stable")
        centres, radii = self.centres[order], self.radii[order]
        pairs = KDTree(centres).query_pairs(
            2 * NEAREST * radii.max(initial=0), output_type="ndarray"
        )
        apart = np.linalg.norm(np.diff(centres[pairs], axis=1)[:, 0], axis=1)
        pairs = pairs[apart < NEAREST * radii[pairs].sum(axis=1)]
        stays = np.ones(len(order), bool)
        while len(pairs):
            unbeaten = ~np.isin(pairs[:, 0], pairs[:, 1])
            stays[pairs[unbeaten, 1]] = False
            pairs = pairs[stays[pairs].all(axis=1)]
        return order[stays]

    def in_view(self, shape: tuple[int, ...]) -> Array:
        """Whether each point of each rim lies in a picture of this shape."""
        points = _points(self.centres, self.radii)
        return ((points >= 0) & (points <= np.reshape(shape, (2, 1, 1)) - 1)).all(axis=0)

    def borrowed(self) -> Array:
        """Whether each point of each rim lies on the rim of a circle earlier in the list."""
        reach = 2.5 * self.radii.max(initial=0)
        earlier, later = KDTree(self.centres).query_pairs(reach, output_type="ndarray").T
        points = _points(self.centres[later], self.radii[later])
        apart = np.linalg.norm(points - self.centres[earlier].T[..., None], axis=0)
        shared = np.zeros((len(self), ANGLES), bool)
        np.logical_or.at(shared, later, apart < 1.15 * self.radii[earlier, None] + 0.5)
        return shared


def find_circles(picture: Array, radii: Array, least: float, peaks_only: bool = True) -> Circles:
    """The circles of these radii that have more than the `least` contrast."""
    found = []
    for radius in radii:
        margin = round(OVERHANG * radius)
        rim, interior = (
            correlated(picture, kernel, margin) / seen
            for kernel, seen in _kernels(float(radius), picture.shape, margin)
        )
        contrast = _contrast(rim, interior)
        chosen = contrast > least
        if peaks_only:
            chosen &= contrast == greatest(contrast, (3, 3))
        centres = np.argwhere(chosen) - margin
        lit = around(picture, centres, radius) - interior[chosen, None]
        sizes = np.full(len(centres), radius)
        found.append((centres, sizes, rim[chosen], interior[chosen], unevenness(lit)))
    return Circles(*(np.concatenate(column) for column in zip(*found, strict=True)))


def around(picture: Array, centres: Array, radius: float | Array) -> Array:
    """The light at even steps round each circle, a row for each. NaN outside the picture."""
    return ndimage.map_coordinates(picture, _points(centres, radius), order=1, cval=np.nan)


def unevenness(rims: Array) -> Array:
    """How far the running sum round each rim strays from a straight line (eqs. 7 and 8).

    The range of the gap is used, as in Kuiper's test, since a circle has no first pixel.
    """
    seen, light = ~np.isnan(rims), np.nan_to_num(rims).clip(min=0)
    share = light / np.maximum(light.sum(axis=1, keepdims=True), 1e-30)
    gap = np.cumsum(share - seen / np.maximum(seen.sum(axis=1, keepdims=True), 1), axis=1)
    return gap.max(axis=1) - gap.min(axis=1)


def _points(centres: Array, radius: float | Array) -> Array:
    """Coordinates round circles, as ``(2, circles, ANGLES)``."""
    angle = np.arange(ANGLES) * 2 * np.pi / ANGLES
    steps = np.array([np.sin(angle), np.cos(angle)])[:, None] * np.reshape(radius, (-1, 1))
    return centres.T[..., None] + steps


def _contrast(rim: Array, interior: Array) -> Array:
    """High only where the rim is above both the background and the interior."""
    return np.sqrt(rim.clip(min=0) * (rim - interior).clip(min=0))


@lru_cache(maxsize=16)
def _kernels(radius: float, shape: tuple[int, ...], margin: int) -> list[tuple[Array, Array]]:
    """The rim (eq. 1) and the interior (eq. 2), each with how much of it lies in the picture."""
    steps = np.arange(-np.ceil(radius) - 1, np.ceil(radius) + 2, dtype=np.float32)
    distance = np.hypot(steps[:, None], steps)
    kernels = (1 - np.abs(distance - radius)).clip(0, 1), (radius / 2 + 0.5 - distance).clip(0, 1)
    frame = np.ones(shape)
    return [(k, np.maximum(correlated(frame, k, margin), 0.15 * k.sum())) for k in kernels]
