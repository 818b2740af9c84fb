"""The fixed-interval IMM smoother (Li et al. 2008, appendix B.1).

As in the paper, each mode's forward estimate meets each mode's account of the later frames
(eqs. B.6 to B.11). The paper gets that account from a filter that runs backward, which needs the
inverse of each transition matrix, and two of the four have none. Here it travels as the slope
and curvature of the later frames' log-likelihood (Bryson and Frazier), which needs none.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.motion.imm import kick_covariances
from napari_celltrack.motion.kalman import (
    TINY,
    Belief,
    Innovation,
    advance,
    mix,
    normalised,
    product,
    transposed,
    update,
)
from napari_celltrack.motion.models import KICKS, MODES, Mode, Noise, transitions

# Before it is first seen, a cell may be this many steps from there: as good as anywhere.
ANYWHERE = 100.0


@dataclass
class Smoothed:
    """What whole paths tell of each of their frames.

    Attributes
    ----------
    weights
        ``(frames, modes, paths)``
    states
        ``(frames, 3, ndim, paths)``: position, velocity and acceleration.
    log_likelihood
        Of all measurements but each path's first.
    process, measurement, start
        For each variance of `Noise`, two sums along the first axis: the squared slope of the
        log-likelihood in that disturbance, and its curvature. They are equal at the best fit.
    switches
        ``(modes, modes)``: the expected number of changes from one mode to another.
    """

    weights: Array
    states: Array
    log_likelihood: float
    process: Array
    measurement: Array
    start: Array
    switches: Array


class _Frame(NamedTuple):
    mixed: Belief
    matrices: Array
    innovation: Innovation
    filtered: Belief


class _Later(NamedTuple):
    """Smoothed mode weights, with slope and curvature at each mode's forward estimate."""

    weights: Array
    slope: Array
    curvature: Array


def smooth(paths: Array, noise: Noise, modes: tuple[Mode, ...] = MODES) -> Smoothed:
    """Smooth `paths` ``(frames, ndim, paths)``, which are NaN where a cell was not seen."""
    seen, m = ~np.isnan(paths[:, 0]), len(modes)
    going_on = np.logical_or.accumulate(seen[::-1])[::-1]
    frames, log_likelihood = _forward(paths, noise, modes)
    result = Smoothed(
        np.empty((len(paths), m, paths.shape[-1])),
        np.empty((len(paths), 3, *paths.shape[1:])),
        log_likelihood,
        *(np.zeros(shape) for shape in ((2, m), 2, (2, 2), (m, m))),
    )
    last = frames[-1].filtered
    later = _Later(last.weights, np.zeros_like(last.means), np.zeros_like(last.covariances))
    for t, frame in reversed(list(enumerate(frames))):
        states = frame.filtered.means + product(frame.filtered.covariances, later.slope)
        result.weights[t] = later.weights
        result.states[t] = np.einsum("mn,madn->adn", later.weights, states)
        later, measurement = _before_measurement(later, frame.innovation)
        result.measurement += measurement
        if t > 0:
            result.process += _along(KICKS[list(modes)], later)
            later, pairs = _before_step(later, frame, frames[t - 1].filtered, noise.switching)
            result.switches += pairs @ going_on[t].astype(float)
    for row in (1, 2):
        result.start[:, row - 1] = _along(np.eye(3)[[row] * m], later).sum(axis=1)
    return result


def _forward(paths: Array, noise: Noise, modes: tuple[Mode, ...]) -> tuple[list[_Frame], float]:
    first = np.isnan(paths[:, 0]).argmin(axis=0)
    origins = np.nan_to_num(paths[first, :, np.arange(len(first))].T)
    vague = ANYWHERE**2 * (noise.process.max() + noise.measurement)
    mixed = predicted = Belief.at(origins, np.array([vague, *noise.start]), len(modes))
    process, matrices = kick_covariances(modes, noise.process), np.empty(0)
    frames: list[_Frame] = []
    log_likelihood = 0.0
    for t, positions in enumerate(paths):
        if frames:
            mixed = mix(frames[-1].filtered, noise.switching)
            matrices = transitions(modes, mixed.means)
            predicted = advance(mixed, matrices, process)
        filtered, innovation = update(predicted, positions, noise.measurement)
        frames.append(_Frame(mixed, matrices, innovation, filtered))
        joint = np.log(predicted.weights) + innovation.log_likelihood
        log_likelihood += np.logaddexp.reduce(joint) @ (first < t)
    return frames, float(log_likelihood)


def _before_measurement(later: _Later, innovation: Innovation) -> tuple[_Later, Array]:
    """Add a frame's own measurement to the later ones. Also gives the sums for its noise."""
    gain, precision = innovation.gain, innovation.precision
    slope, curvature = later.slope.copy(), later.curvature.copy()
    surprise = precision[:, None] * innovation.residual - np.einsum("man,madn->mdn", gain, slope)
    bent = np.einsum("mabn,mbn->man", curvature, gain)
    expected = precision + (gain * bent).sum(axis=1)
    slope[:, 0] += surprise
    curvature[:, 0] -= bent
    curvature[:, :, 0] -= bent
    curvature[:, 0, 0] += expected
    sums = (later.weights * np.array([(surprise**2).mean(axis=1), expected])).sum(axis=(1, 2))
    return _Later(later.weights, slope, curvature), sums


def _along(directions: Array, later: _Later) -> Array:
    """The two sums, ``(2, modes)``, for a disturbance along each mode's direction."""
    slope = np.einsum("ma,madn->mdn", directions, later.slope)
    curvature = np.einsum("ma,mb,mabn->mn", directions, directions, later.curvature)
    return (later.weights * np.array([(slope**2).mean(axis=1), curvature])).sum(axis=-1)


def _before_step(
    later: _Later, frame: _Frame, earlier: Belief, switching: Array
) -> tuple[_Later, Array]:
    """Go a frame back, through each pair of modes. Also gives the pairs' probabilities."""
    back = transposed(frame.matrices)
    slope = product(back, later.slope)
    curvature = product(product(back, later.curvature), frame.matrices)

    # Both hold at the mixed estimate of the later mode j. Move them to that of the earlier mode i.
    shift = earlier.means[:, None] - frame.mixed.means
    wider = earlier.covariances[:, None] - frame.mixed.covariances
    shifted = slope - product(curvature, shift)
    inverse, determinant = _inverse(np.eye(3)[..., None] + product(curvature, wider))
    pair_slope, pair_curvature = product(inverse, shifted), product(inverse, curvature)
    fit = ((slope + shifted) * shift + shifted * product(wider, pair_slope)).sum(axis=(2, 3))
    fit -= slope.shape[-2] * np.log(np.maximum(determinant, TINY))

    prior = np.log(switching[..., None] * earlier.weights[:, None] + TINY)
    pairs = normalised(prior + fit / 2) * later.weights + TINY
    weights = pairs.sum(axis=1)
    shares = pairs / weights[:, None]
    slope, curvature = (
        np.einsum("ijn,ijabn->iabn", shares, x) for x in (pair_slope, pair_curvature)
    )
    return _Later(weights, slope, (curvature + transposed(curvature)) / 2), pairs


def _inverse(matrices: Array) -> tuple[Array, Array]:
    """Inverses and determinants of ``(..., 3, 3, paths)``, far quicker than by LAPACK."""
    a = np.moveaxis(matrices, (-3, -2), (0, 1))
    adjugate = np.empty_like(matrices)
    for i, j in np.ndindex(3, 3):
        p, q, r, s = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
        adjugate[..., j, i, :] = a[p, r] * a[q, s] - a[p, s] * a[q, r]
    determinant = (matrices[..., 0, :, :] * adjugate[..., :, 0, :]).sum(axis=-2)
    return adjugate / determinant[..., None, None, :], determinant
