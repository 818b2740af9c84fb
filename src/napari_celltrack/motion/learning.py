"""Learn the noise of motion from tracks, by EM (Li et al. 2008, appendix B.2)."""

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.motion.models import MODES, Mode, Noise
from napari_celltrack.motion.smoother import smooth

# Learning ends when a round gains less log-likelihood than this for each measurement.
SMALLEST_GAIN = 4e-3
# The old values weigh as much as this many measurements, which steadies a few short tracks.
PRIOR_COUNT = 5.0
# No variance falls below this share of its first guess: drawn or interpolated tracks have no
# noise at all, and a filter without any would believe nothing that it is shown.
FLOOR = 1e-3


def typical_step(paths: Array) -> float:
    """The root-mean-square step of `paths` ``(frames, ndim, paths)``, or 1 if nothing moves."""
    squares = (np.diff(paths, axis=0) ** 2).sum(axis=1)
    squares = squares[~np.isnan(squares)]
    return float(np.sqrt(squares.mean())) if squares.any() else 1.0


def learn_noise(paths: Array, modes: tuple[Mode, ...] = MODES, rounds: int = 8) -> Noise:
    """The noise that best explains `paths` ``(frames, ndim, paths)``, NaN where not seen.

    Notes
    -----
    With s and c the sums of `Smoothed`, eqs. B.13 to B.15 move a variance v to
    v + v²(s − c)/n. We move it to v·s/c. That has the same end, and gets there in a few rounds
    where the first takes hundreds (MacKay 1992).
    """
    noise = best = first = Noise.guess(typical_step(paths), paths.shape[1], modes)
    enough = SMALLEST_GAIN * np.count_nonzero(~np.isnan(paths[:, 0]))
    highest = -np.inf
    for _ in range(rounds):
        smoothed = smooth(paths, noise, modes)
        gain = smoothed.log_likelihood - highest
        if gain > 0:
            best, highest = noise, smoothed.log_likelihood
        if not gain > enough:
            break
        switches = smoothed.switches + PRIOR_COUNT * first.switching
        noise = Noise(
            _rescaled(noise.process, smoothed.process, first.process),
            float(_rescaled(noise.measurement, smoothed.measurement, first.measurement)),
            _rescaled(noise.start, smoothed.start, first.start),
            switches / switches.sum(axis=1, keepdims=True),
        )
    return best


def _rescaled(variance: Array | float, sums: Array, first: Array | float) -> Array:
    squares, count = variance**2 * sums[0], variance * sums[1]
    return np.maximum((squares + PRIOR_COUNT * variance) / (count + PRIOR_COUNT), FLOOR * first)
