"""The interacting multiple models filter (Li et al. 2008, section 3.4)."""

from dataclasses import replace

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.motion.kalman import Belief, Innovation, advance, mix, normalised
from napari_celltrack.motion.models import KICKS, MODES, Mode, Noise, transitions
from napari_celltrack.motion.motion_filter import MotionFilter

# The first transition matrix counts for as much as this many measurements.
PRIOR_COUNT = 100.0


class IMM(MotionFilter):
    """A Kalman filter for each mode, and a Markov chain between them that is learnt on the way.

    With `Mode.GOING_STRAIGHT` alone, it is the plain Kalman filter.
    """

    def __init__(
        self, ndim: int, noise: Noise, modes: tuple[Mode, ...] = MODES, *, adapt: bool = True
    ) -> None:
        super().__init__(ndim, noise, adapt=adapt)
        self.modes = modes

    def _fresh(self, new: Belief) -> dict[str, Array]:
        return {"last_weights": new.weights}

    def _advance(self) -> Belief:
        self._own["last_weights"] = self._belief.weights
        mixed = mix(self._belief, self.noise.switching)
        process = kick_covariances(self.modes, self._factor * self.noise.process)
        return advance(mixed, transitions(self.modes, mixed.means), process)

    def _learn(self, rows: Array, measured: Array, innovation: Innovation) -> None:
        """The quasi-Bayesian update of the transition matrix (algorithm 1), shared by all cells."""
        switching, weights = self.noise.switching, self._own["last_weights"][:, rows]
        likelihoods = normalised(innovation.log_likelihood[:, rows])
        by_origin = switching @ likelihoods
        eta = weights / (weights * by_origin).sum(axis=0)
        g = len(rows) + eta @ likelihoods.T - (eta * by_origin).sum(axis=1, keepdims=True)
        counts = switching * (PRIOR_COUNT + self._n_measured + g)
        self.noise = replace(self.noise, switching=counts / counts.sum(axis=1, keepdims=True))


def kick_covariances(modes: tuple[Mode, ...], variances: Array) -> Array:
    """The covariance, ``(modes, 3, 3, 1)``, that each mode's noise adds in one frame."""
    kicks = KICKS[list(modes)]
    return np.einsum("m,ma,mb->mab", variances, kicks, kicks)[..., None]
