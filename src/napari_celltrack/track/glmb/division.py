"""Where a mother's two daughters appear (section V): on opposite sides of her.

The paper sums over nine directions. The integral over all of them has a closed form, in 2D and 3D.
"""

from math import gamma
from typing import NamedTuple

import numpy as np
from scipy.special import ive

from napari_celltrack.model.arrays import Array


class Daughters(NamedTuple):
    """Positions ``(2, n, ndim)`` and their variances ``(2, n)`` along each axis."""

    positions: Array
    variances: Array


class Division(NamedTuple):
    """Daughters lie at ``mother + c ± (distance · u + e)``, for any unit vector u.

    c and e are Gaussian, with the variances `together` and `apart` along each axis. In the
    methods, `offsets` are detections less their mother's mean position, whose variance is
    `unsure`, and `noise` is the variance of a detection.
    """

    distance: float
    together: float
    apart: float

    def log_one(self, offsets: Array, unsure: Array, noise: float) -> Array:
        """The log density of one daughter's detection, whatever her sister does (eq. 49)."""
        return _log_shell(offsets, self.distance, unsure + self.together + self.apart + noise)

    def log_both(self, offsets: Array, unsure: Array, noise: float) -> Array:
        """The joint log density (eq. 28) of two detections, ``(2, n, ndim)``, in this order."""
        middle, half = _middle_and_half(offsets)
        return (
            _log_shell(middle, 0.0, unsure + self.together + noise / 2)
            + _log_shell(half, self.distance, self.apart + noise / 2)
            - offsets.shape[-1] * np.log(2)
        )

    def unseen(self, unsure: Array, ndim: int) -> Daughters:
        """Each daughter by herself, before any detection (eq. 34)."""
        variance = unsure + self.together + self.apart + self.distance**2 / ndim
        return Daughters(np.zeros((2, len(unsure), ndim)), np.array([variance, variance]))

    def given_one(self, offsets: Array, unsure: Array, noise: float) -> Daughters:
        """The daughter who was detected, and her sister, who then lies opposite (eq. 41)."""
        shared = unsure + self.together
        total = shared + self.apart + noise
        arm, wobble = self._arm(offsets, total)
        gains, signs = np.array([shared + self.apart, shared - self.apart]) / total, np.c_[[1, -1]]
        return Daughters(
            signs[..., None] * arm + gains[..., None] * (offsets - arm),
            shared + self.apart - gains**2 * total + (signs - gains) ** 2 * wobble,
        )

    def given_both(self, offsets: Array, unsure: Array, noise: float) -> Daughters:
        middle, half = _middle_and_half(offsets)
        shared = unsure + self.together
        shared_gain, gain = shared / (shared + noise / 2), self.apart / (self.apart + noise / 2)
        arm, wobble = self._arm(half, self.apart + noise / 2)
        middle, half = shared_gain[:, None] * middle, arm + gain * (half - arm)
        variance = (shared_gain + gain) * noise / 2 + (1 - gain) ** 2 * wobble
        return Daughters(np.array([middle + half, middle - half]), np.array([variance, variance]))

    def evidence(self, offsets: Array, unsure: Array, noise: float) -> Array:
        """``(3, n)``: what each pair of detected daughters says of the three parameters."""
        middle, half = _middle_and_half(offsets)
        along = (self._arm(half, self.apart + noise / 2)[0] * half).sum(axis=1)
        apart = ((half**2).sum(axis=1) - 2 * along + self.distance**2) / half.shape[1]
        together = (middle**2).mean(axis=1) - unsure
        return np.array([along / self.distance, together - noise / 2, apart - noise / 2])

    def _arm(self, offsets: Array, variance: Array | float) -> tuple[Array, Array]:
        """The mean of ``distance · u``, seen as `offsets`, and its variance along each axis."""
        ndim, length = offsets.shape[-1], np.linalg.norm(offsets, axis=-1)
        sharpness = np.maximum(self.distance * length / variance, _FLAT)
        sure = ive(ndim / 2, sharpness) / ive(ndim / 2 - 1, sharpness)
        arm = offsets * (self.distance**2 * sure / (sharpness * variance))[..., None]
        return arm, self.distance**2 * (1 - sure**2) / ndim


_FLAT = 1e-12  # in place of a von Mises-Fisher concentration of 0, where the formulas are 0/0


def _middle_and_half(offsets: Array) -> tuple[Array, Array]:
    return (offsets[0] + offsets[1]) / 2, (offsets[0] - offsets[1]) / 2


def _log_shell(offsets: Array, radius: float, variance: Array | float) -> Array:
    """The log density of a point on a sphere, blurred by a Gaussian."""
    ndim, length = offsets.shape[-1], np.linalg.norm(offsets, axis=-1)
    order, sharpness = ndim / 2 - 1, np.maximum(radius * length / variance, _FLAT)
    around = gamma(ndim / 2) * (2 / sharpness) ** order * ive(order, sharpness)
    blurred = (length - radius) ** 2 / variance + ndim * np.log(2 * np.pi * variance)
    return np.log(around) - blurred / 2
