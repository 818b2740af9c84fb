"""The few distributions that the linker's model is made of, fitted to weighted samples."""

from math import lgamma, log, pi

import numpy as np
from scipy.special import expit

from napari_celltrack.model.arrays import Array

TAILS = 4.0  # degrees of freedom of a Student-t, where the movie is not asked for them


def log_student(squared: Array, variance: Array | float, ndim: int, tails: float = TAILS) -> Array:
    """Log density of an isotropic Student-t at these squared distances from its centre."""
    constant = lgamma((tails + ndim) / 2) - lgamma(tails / 2) - ndim / 2 * log(tails * pi)
    falloff = (tails + ndim) / 2 * np.log1p(squared / (tails * variance))
    return constant - ndim / 2 * np.log(variance) - falloff


def pull(squared: Array, variance: Array | float, ndim: int, tails: float = TAILS) -> Array:
    """How much each sample counts in the fit of a Student-t: outliers hardly do."""
    return (tails + ndim) / (tails + squared / variance)


def squares(vectors: Array) -> Array:
    return np.einsum("ij,ij->i", vectors, vectors)


def fit_student(
    values: Array,
    weights: Array,
    guess: tuple[float, float],
    strength: float,
    centred: bool = False,
) -> tuple[float, float]:
    """Centre and scale of a Student-t, with a guess that counts as `strength` samples."""
    known = np.isfinite(values)
    values, weights = values[known], weights[known]
    centre, scale = guess
    for _ in range(6):
        counts = weights * pull((values - centre) ** 2, scale**2, 1)
        if not centred:
            centre = (counts @ values + strength * guess[0]) / (counts.sum() + strength)
        scatter = counts @ (values - centre) ** 2 + strength * guess[1] ** 2
        scale = np.sqrt(scatter / (weights.sum() + strength))
    return float(centre), float(scale)


def ridge(features: Array, values: Array, weights: Array, penalty: Array | float) -> Array:
    """Weighted least squares, with coefficients drawn towards zero."""
    weighted = features.T * weights
    normal = weighted @ features + np.eye(features.shape[1]) * penalty
    return np.linalg.solve(normal, weighted @ values)


def fit_log_scale(
    features: Array,
    now: Array,
    squared: Array,
    variance: Array,
    weights: Array,
    ndim: int,
    tails: float = TAILS,
) -> Array:
    """A scoring step for the features' weights in a Student-t's log scale, which is `now`."""
    surplus = (pull(squared, variance, ndim, tails) * squared / variance / ndim - 1) / 2
    penalty = np.append(3.0, np.full(features.shape[1] - 1, 20.0))  # the first is the constant
    return ridge(features, now + 1.5 * surplus, weights, penalty)


def fit_odds(features: Array, events: Array, trials: Array, prior: Array, start: Array) -> Array:
    """Logistic regression on expected counts. `prior` has rows of means and of deviations."""
    coefficients, precision = start.copy(), prior[1] ** -2.0
    for _ in range(3):
        p = expit(features @ coefficients)
        slope = features.T @ (events - trials * p) - precision * (coefficients - prior[0])
        curvature = (features.T * (trials * p * (1 - p))) @ features + np.diag(precision)
        step = np.linalg.solve(curvature, slope)
        # Newton's method overshoots where events are rare.
        coefficients += step * min(1, 3 / max(np.abs(features @ step).max(), 1e-9))
    return coefficients
