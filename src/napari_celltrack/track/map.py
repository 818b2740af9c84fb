"""Frame-by-frame tracking by the most probable association (Kachouie et al. 2006)."""

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.scene import Scene
from napari_celltrack.motion.imm import IMM
from napari_celltrack.motion.models import Mode, Noise
from napari_celltrack.settings.map import MapSettings
from napari_celltrack.track.map_association import Frame, Moves, associate
from napari_celltrack.track.roster import Roster
from napari_celltrack.track.tracker import Revision, Step

CANDIDATES = 4  # cells that each track is tried with
PATIENCE, MISSED = 2, 0.1  # frames for which a cell may go unseen, and the chance in each
SEPARATION = 0.8  # the least, in cell radii: sisters overlap in the picture, but no more
# Until divisions are seen, there is taken to be one in so many steps. It never counts as more
# than the second number, or each division that is overlooked would make the next harder to see.
FIRST_CYCLE, LONGEST_CYCLE = 20.0, 100.0
ENTERING = 0.75  # the share of new cells that come in at the border
LEAST_AGE = 0.15  # of the number of steps for each division
# Variances along each axis, in those of a step: of two sisters' midpoint, and between them.
MIDPOINT, SISTERS = 2.0, 10.0
# Now and then a neighbour pushes a cell: the share of such steps, and their variance likewise.
SHOVED, SHOVE = 0.02, 6.0


class MapTracker:
    """Follows wandering cells through their divisions, deciding each frame for good.

    Parameters
    ----------
    radius
        Of a typical cell, in pixels, if it is known. It sets the least separation, and how far
        apart sisters may appear.
    reject
        Whether a detection may be found to be no cell.
    """

    def __init__(
        self, scene: Scene, radius: float | None, settings: MapSettings, *, reject: bool = True
    ) -> None:
        self._settings, self._radius, self._reject = settings, radius or 0.0, reject
        variance = np.array([1 / scene.ndim])
        noise = Noise(variance, 0.01 * variance[0], np.zeros(2), np.eye(1))
        random_walk = IMM(scene.ndim, noise, (Mode.WANDERING,), adapt=False)
        self._roster = Roster(scene, random_walk, settings.step)
        self._counts = np.array([FIRST_CYCLE, 1.0])  # of steps and of divisions

    def step(self, detected: Cells, image: Array | None) -> Step:
        roster = self._roster
        steady, means, covariances = roster.predict(detected.positions)
        numbers = roster.n_cells + np.arange(len(steady))
        rows, kept = np.full(len(steady), -1), np.ones(len(steady), bool)
        if len(steady):
            p_cell = np.ones(len(steady))
            if self._reject:
                p_cell = np.nan_to_num(detected.features.get("p_cell", p_cell), nan=1)
            moves = self._moves(steady, means, covariances[:, 0, 0])
            rows, kept = associate(Frame(moves, p_cell, self._too_close(steady)))
        n_steps = len(np.unique(rows[rows >= 0]))
        self._counts = self._counts + np.array([n_steps, np.sum(rows >= 0) - n_steps])
        previous, fates = roster.renew(steady, rows, kept, PATIENCE)
        return Step(
            detected, previous, fates, Revision(numbers[~kept], previous[~kept], kept[~kept])
        )

    def snapshot(self) -> Snapshot:
        return self._roster.snapshot() | {"counts": self._counts}

    def restore(self, snapshot: Snapshot) -> None:
        self._roster.restore(snapshot)
        self._counts = np.array(snapshot["counts"])

    def _moves(self, steady: Array, means: Array, variances: Array) -> Moves:
        """Each track's steps and splits (eqs. 29 and 30) that beat leaving their cells alone."""
        roster, k = self._roster, min(CANDIDATES, len(steady))
        cells = KDTree(steady).query(means, range(1, k + 1))[1]
        steps = steady[cells] - means[:, None]
        stranger = np.log(self._new_cells(steady))[cells]
        waited = np.log(MISSED) * roster.missed[:, None]
        single = np.logaddexp(
            np.log(1 - SHOVED) + _log_normal(steps, variances[:, None]),
            np.log(SHOVED) + _log_normal(steps, SHOVE * variances[:, None]),
        )
        single += waited - stranger

        one, other = np.triu_indices(k, 1)
        step = roster.step**2 / steady.shape[1]
        midpoint = variances[:, None] + (MIDPOINT - 1) * step + self._radius**2 / 16
        split = _log_normal((steps[:, one] + steps[:, other]) / 2, midpoint)
        split += _log_normal(steps[:, one] - steps[:, other], SISTERS * step + 2 * self._radius**2)
        cycle = min(self._counts[0] / self._counts[1], LONGEST_CYCLE)
        split += np.log(2 / cycle) + waited - stranger[:, one] - stranger[:, other]
        least_age = self._settings.least_age
        split[roster.age < (LEAST_AGE * cycle if least_age is None else least_age)] = -np.inf

        gains = np.hstack([single, split])
        first = np.hstack([cells, cells[:, one]])
        second = np.hstack([np.full_like(cells, -1), cells[:, other]])
        # A split that is worse than one of its own two steps is never part of the best choice.
        useful = gains > np.hstack(
            [0 * single, np.maximum(single[:, one], single[:, other]).clip(0)]
        )
        return Moves(np.nonzero(useful)[0], first[useful], second[useful], gains[useful])

    def _new_cells(self, steady: Array) -> Array:
        """The density of unassociated cells at each of these positions (P_una of eq. 30)."""
        survey = self._roster.survey
        share = 1 - ENTERING + ENTERING * survey.at_border(steady) / survey.border_share
        return self._settings.new_cells * len(steady) * share / survey.volume

    def _too_close(self, steady: Array) -> Array:
        least = self._settings.least_separation
        least = SEPARATION * self._radius if least is None else least
        if not least or not self._reject:
            return np.empty((0, 2), np.int64)
        return KDTree(steady).query_pairs(least, output_type="ndarray")


def _log_normal(residuals: Array, variances: Array | float) -> Array:
    ndim = residuals.shape[-1]
    return -((residuals**2).sum(axis=-1) / variances + ndim * np.log(2 * np.pi * variances)) / 2
