"""The Kalman and IMM equations (Li et al. 2008, eqs. 23 to 31), for all cells at once.

A state has three rows (position, velocity, acceleration) and a column for each axis. Noise is
the same along every axis, so all axes share one 3 × 3 covariance, in 2D and in 3D. Cells lie
along the last axis of every array, where numpy is quick with small matrices.
"""

from typing import NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array

TINY = 1e-300


class Belief(NamedTuple):
    """A mixture of Gaussians for each cell, with one component for each mode.

    Attributes
    ----------
    weights
        ``(modes, cells)``
    means
        ``(modes, 3, ndim, cells)``
    covariances
        ``(modes, 3, 3, cells)``
    """

    weights: Array
    means: Array
    covariances: Array

    @classmethod
    def at(cls, positions: Array, variances: Array, n_modes: int) -> "Belief":
        """Cells at rest at `positions` ``(ndim, cells)``, with these three variances."""
        ndim, n = positions.shape
        means = np.zeros((n_modes, 3, ndim, n))
        means[:, 0] = positions
        covariances = np.tile(np.diag(variances)[..., None], (n_modes, 1, 1, n))
        return cls(np.full((n_modes, n), 1 / n_modes), means, covariances)

    def take(self, rows: Array) -> "Belief":
        return Belief(*(np.take(array, rows, axis=-1) for array in self))

    def join(self, other: "Belief") -> "Belief":
        return Belief(*(np.concatenate(pair, axis=-1) for pair in zip(self, other, strict=True)))

    def mean(self) -> Array:
        """The states, ``(3, ndim, cells)``, over all modes (eq. 27)."""
        return np.einsum("mn,madn->adn", self.weights, self.means)

    def position(self, measurement: float) -> tuple[Array, Array]:
        """Mean ``(cells, ndim)`` and covariance of a measured position (eq. 28).

        Modes that disagree stretch the covariance along the way that the cell is going.
        """
        mean = np.einsum("mn,mdn->dn", self.weights, self.means[:, 0])
        apart = self.means[:, 0] - mean
        covariance = np.einsum("mdn,men->nde", apart * self.weights[:, None], apart)
        variance = (self.weights * self.covariances[:, 0, 0]).sum(axis=0) + measurement
        return mean.T.copy(), covariance + variance[:, None, None] * np.eye(len(mean))


class Innovation(NamedTuple):
    """What a measurement told each mode. All is zero for a cell that was not seen.

    Attributes
    ----------
    residual
        ``(modes, ndim, cells)``: measured minus predicted position.
    precision
        ``(modes, cells)``: one over the residual's variance.
    gain
        ``(modes, 3, cells)``
    log_likelihood
        ``(modes, cells)``
    """

    residual: Array
    precision: Array
    gain: Array
    log_likelihood: Array


def product(a: Array, b: Array) -> Array:
    """The matrix product of ``(..., rows, k, cells)`` and ``(..., k, columns, cells)``."""
    return np.einsum("...abn,...bcn->...acn", a, b)


def transposed(a: Array) -> Array:
    return a.swapaxes(-3, -2)


def normalised(log_weights: Array) -> Array:
    """Weights that sum to 1 along the first axis."""
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return weights / weights.sum(axis=0)


def mix(belief: Belief, switching: Array) -> Belief:
    """The state from which each mode of the next frame starts (eqs. 23 and 24)."""
    if len(switching) == 1:
        return belief
    joint = switching[..., None] * belief.weights[:, None]
    weights = joint.sum(axis=0)
    shares = joint / weights
    centre = belief.mean()  # moments about it lose no digits far from the origin
    before = belief.means - centre
    after = np.einsum("ijn,iadn->jadn", shares, before)
    moments = np.einsum("ijn,iabn->jabn", shares, belief.covariances + _outer(before))
    return Belief(weights, centre + after, moments - _outer(after))


def advance(belief: Belief, matrices: Array, process: Array) -> Belief:
    """One frame on (eqs. 25 and 26). `process` is the covariance that the noise adds."""
    covariances = product(product(matrices, belief.covariances), transposed(matrices))
    return Belief(belief.weights, product(matrices, belief.means), covariances + process)


def update(belief: Belief, positions: Array, measurement: float) -> tuple[Belief, Innovation]:
    """Take in `positions` ``(ndim, cells)``, NaN for cells not seen (eqs. 29 to 31)."""
    seen = ~np.isnan(positions[0])
    residual = np.where(seen, positions - belief.means[:, 0], 0.0)
    variance = belief.covariances[:, 0, 0] + measurement
    precision = seen / variance
    gain = belief.covariances[:, 0] * precision[:, None]
    log_likelihood = -0.5 * (
        (residual**2).sum(axis=1) * precision + seen * len(positions) * np.log(2 * np.pi * variance)
    )
    updated = Belief(
        normalised(np.log(belief.weights + TINY) + log_likelihood),
        belief.means + gain[:, :, None] * residual[:, None],
        belief.covariances - gain[:, :, None] * belief.covariances[:, None, 0],
    )
    return updated, Innovation(residual, precision, gain, log_likelihood)


def _outer(states: Array) -> Array:
    """Each state times itself, as a mean over the axes."""
    return product(states, transposed(states)) / states.shape[-2]
