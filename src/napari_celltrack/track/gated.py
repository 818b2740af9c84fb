"""Nearest-neighbour tracking with gates that adapt to the crowd (Landau et al. 2010)."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtri, poch

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.matching import Pairs, best_matching
from napari_celltrack.model.scene import Scene
from napari_celltrack.motion.filters import make_filter
from napari_celltrack.settings.gated import GatedSettings
from napari_celltrack.settings.motion import MotionSettings
from napari_celltrack.track.roster import Roster
from napari_celltrack.track.survey import unit_ball
from napari_celltrack.track.tracker import Step

NEIGHBOURS = 10  # from which a track's density is judged: the paper's N
CANDIDATES = 8  # cells that each track is tried with
LONELY = 0.01  # other cells that may turn up in the field of a cell that is alone


class GatedTracker:
    """Follows cells that do not divide. It drops a track rather than risk a swap."""

    def __init__(self, scene: Scene, settings: GatedSettings, motion: MotionSettings) -> None:
        self._settings = settings
        # A gate cuts off the long steps, so the filter must not learn its noise from the rest.
        unit_filter = make_filter(motion, scene.ndim, 1.0, adapt=False)
        self._roster = Roster(scene, unit_filter, settings.step)
        # A position is known to about a voxel, which matters where voxels are deep.
        self._voxel = np.diag(scene.spacing**2 / 12) * (scene.frame_shape is not None)

    def step(self, detected: Cells, image: Array | None) -> Step:
        steady, means, covariances = self._roster.predict(detected.positions)
        rows = np.full(len(steady), -1)
        if len(means) and len(steady):
            pairs = self._candidates(steady, means, covariances + self._voxel)
            promoted = self._roster.seen[pairs.tracks] >= self._settings.promotion
            for turn in (promoted, ~promoted):
                chosen = best_matching(pairs.take(turn & (rows[pairs.cells] < 0)))
                rows[chosen.cells] = chosen.tracks
        everyone = np.ones(len(steady), bool)
        return Step(detected, *self._roster.renew(steady, rows, everyone, self._settings.patience))

    def snapshot(self) -> Snapshot:
        return self._roster.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self._roster.restore(snapshot)

    def _candidates(self, steady: Array, means: Array, covariances: Array) -> Pairs:
        """Tracks and their nearest cells, each pair with how far inside the gate it lies."""
        nearest = KDTree(steady).query(means, range(1, min(CANDIDATES, len(steady)) + 1))[1]
        residuals = steady[nearest] - means[:, None]
        distances = (residuals @ np.linalg.inv(covariances) * residuals).sum(axis=-1)  # eq. 12
        inside = self._gates(means, covariances)[:, None] - distances
        tracks = np.repeat(np.arange(len(means)), nearest.shape[1])
        return Pairs(tracks, nearest.ravel(), inside.ravel())

    def _gates(self, means: Array, covariances: Array) -> Array:
        if self._settings.gate == "fixed":
            return np.full(len(means), chdtri(means.shape[1], self._settings.miss_probability))
        if len(means) == 1:  # no neighbour to be mistaken for, anywhere near
            return adaptive_gates(np.array([LONELY / self._roster.survey.volume]), covariances)
        return adaptive_gates(local_densities(means, self._roster.step), covariances)


def adaptive_gates(densities: Array, covariances: Array) -> Array:
    """The squared Mahalanobis distance at which a cell is as likely a neighbour (eq. 15).

    The paper adds D·log 2π where it must be subtracted.
    """
    return -2 * np.log(densities) - np.linalg.slogdet(2 * np.pi * covariances)[1]


def local_densities(points: Array, closest: float, neighbours: int = NEIGHBOURS) -> Array:
    """Points in a unit of volume around each of two or more `points` (eq. 19).

    No distance counts as less than `closest`: one neighbour that happens to be passing would
    otherwise make the density infinite, and shut the gate.
    """
    ndim, ranks = points.shape[1], np.arange(1, min(neighbours, len(points) - 1) + 1)
    distances = np.maximum(KDTree(points).query(points, ranks + 1)[0], closest)
    return ((poch(ranks, 1 / ndim) / distances) ** ndim).mean(axis=1) / unit_ball(ndim)
