"""What every motion filter offers."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.motion.kalman import Belief, Innovation, update
from napari_celltrack.motion.models import Noise

# The noise follows the movie over about this many measurements, and to at most this factor
# from where it began: cells that sit still for a while must not freeze the filter.
ADAPTING_OVER = 50
WIDEST_FACTOR = 16.0


class MotionFilter(ABC):
    """The motion of many cells, each in a row. Lengths may be in any unit, the same on all axes.

    In each frame call `predict` once, then `correct` with the cells that were found. New cells
    take the next rows, and `keep` closes the gaps as indexing an array does, so a caller's own
    arrays stay in step.

    Parameters
    ----------
    adapt
        Whether to scale the noise until the errors of the predictions are as large as foreseen.
    """

    def __init__(self, ndim: int, noise: Noise, *, adapt: bool = True) -> None:
        self.ndim, self.noise, self.adapt = ndim, noise, adapt
        self._factor, self._n_measured = 1.0, 0
        self._belief = Belief.at(np.empty((ndim, 0)), np.ones(3), len(noise.process))
        self._own = self._fresh(self._belief)

    def __len__(self) -> int:
        return self._belief.weights.shape[-1]

    @property
    def positions(self) -> Array:
        """``(cells, ndim)``: as corrected, or as predicted for cells that were not."""
        return self._belief.mean()[0].T

    @property
    def mode_weights(self) -> Array:
        """``(cells, modes)``: for the IMM, in the order of `Mode`. Other filters have one mode."""
        return self._belief.weights.T

    def add(self, positions: ArrayLike) -> Array:
        """Start cells at these positions, and return their rows."""
        new = self._new(self._columns(positions))
        return self._append(new, self._fresh(new))

    def branch(self, mothers: ArrayLike, positions: ArrayLike) -> Array:
        """Start a daughter of each row in `mothers`, and return the daughters' rows.

        A daughter has her mother's modes and velocity, and is as unsure of it as a new cell.
        The mothers stay until `keep` leaves them out.
        """
        new, old = self._new(self._columns(positions)), self._belief.take(self._rows(mothers))
        new.means[:, 1] = old.means[:, 1]
        return self._append(new._replace(weights=old.weights), self._fresh(new))

    def keep(self, which: ArrayLike) -> None:
        """Keep these rows, in this order, or those where this mask is true."""
        rows = self._rows(which)
        self._belief = self._belief.take(rows)
        self._own = {name: np.take(array, rows, axis=-1) for name, array in self._own.items()}

    def predict(self) -> tuple[Array, Array]:
        """Go one frame on, and return `expected`."""
        self._belief = self._advance()
        return self.expected()

    def expected(self) -> tuple[Array, Array]:
        """Mean ``(cells, ndim)`` and covariance ``(cells, ndim, ndim)`` of each measurement."""
        return self._belief.position(self._measurement)

    def correct(self, which: ArrayLike, positions: ArrayLike) -> None:
        """Take in where these rows were found. The others coast on their predictions."""
        rows = self._rows(which)
        measured = np.full((self.ndim, len(self)), np.nan)
        measured[:, rows] = self._columns(positions)
        predicted = self._belief
        self._belief, innovation = update(predicted, measured, self._measurement)
        self._learn(rows, measured, innovation)
        self._n_measured += len(rows)
        if self.adapt and len(rows):
            self._rescale(predicted.weights[:, rows], innovation, rows)

    def scale_noise(self, factor: float) -> None:
        """Go on as if every variance had been `factor` times that of `noise` from the start."""
        covariances = self._belief.covariances * (factor / self._factor)
        self._belief, self._factor = self._belief._replace(covariances=covariances), factor

    def snapshot(self) -> Snapshot:
        """All that `restore` needs, in a filter of the same kind, to go on from here."""
        state = self._belief._asdict() | self._own | self.noise.to_record()
        state |= {"factor": self._factor, "n_measured": self._n_measured}
        return {name: np.array(value) for name, value in state.items()}

    def restore(self, snapshot: Snapshot) -> None:
        self._belief = Belief(*(np.array(snapshot[name]) for name in Belief._fields))
        self.noise = Noise.from_record(snapshot)
        self._own = {name: np.array(snapshot[name]) for name in self._own}
        self._factor, self._n_measured = float(snapshot["factor"]), int(snapshot["n_measured"])

    @abstractmethod
    def _fresh(self, new: Belief) -> dict[str, Array]:
        """What else the filter keeps of each new cell, with cells along the last axis."""

    @abstractmethod
    def _advance(self) -> Belief:
        """The belief one frame on."""

    @abstractmethod
    def _learn(self, rows: Array, measured: Array, innovation: Innovation) -> None:
        """Improve the model, after `rows` were corrected with `measured` ``(ndim, cells)``."""

    def _new(self, positions: Array) -> Belief:
        variances = self._factor * np.array([self.noise.measurement, *self.noise.start])
        return Belief.at(positions, variances, len(self.noise.process))

    def _append(self, new: Belief, own: dict[str, Array]) -> Array:
        first = len(self)
        self._own = {k: np.concatenate([v, own[k]], axis=-1) for k, v in self._own.items()}
        self._belief = self._belief.join(new)
        return np.arange(first, len(self))

    def _rescale(self, weights: Array, innovation: Innovation, rows: Array) -> None:
        """Move the median squared error toward that of χ², which wrong matches hardly shift."""
        residual = (weights[:, None] * innovation.residual[..., rows]).sum(axis=0)
        variance = (weights / innovation.precision[:, rows]).sum(axis=0)
        beyond = (residual**2).sum(axis=0) / variance > chdtri(self.ndim, 0.5)
        excess = (2 * beyond.mean() - 1) * len(rows) / (len(rows) + ADAPTING_OVER)
        factor = self._factor * np.exp(excess)
        self._factor = float(np.clip(factor, 1 / WIDEST_FACTOR, WIDEST_FACTOR))

    @property
    def _measurement(self) -> float:
        return self._factor * self.noise.measurement

    def _rows(self, which: ArrayLike) -> Array:
        which = np.atleast_1d(which)
        return np.flatnonzero(which) if which.dtype == bool else which.astype(np.intp)

    def _columns(self, positions: ArrayLike) -> Array:
        return np.asarray(positions, float).reshape(-1, self.ndim).T
