"""How the stage moved, as told by the cells: a shift that most of them share."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import gamma, pi
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from napari_celltrack.model.arrays import Array

FEWEST_CELLS = 4  # fewer may well move alike by themselves
MOST_CELLS = 200  # more add time and no certainty
VOTES = 60  # neighbours that a cell may have been shifted to: some eight spacings around
# Log-likelihoods by which a shift must beat none. A jolt is the best of many tries.
DRIFT_EVIDENCE, JOLT_EVIDENCE = 9.0, 15.0
_STEPS = 2.0 ** -np.arange(1.5, 7)  # how far cells may move by themselves, in spacings
_SHARES = np.array([0.08, 0.3, 0.8])  # how many of them may be found again


def estimate_shift(before: Array, after: Array) -> Array:
    """The stage's shift between two frames' positions, or zeros where the evidence is weak.

    Positions are ``(n, ndim)``, with one unit on all axes, and the sets need not match.
    """
    none = np.zeros(before.shape[1])
    if min(len(before), len(after)) < FEWEST_CELLS:
        return none
    pair = _FramePair(before, after)
    if pair.spacing == 0:
        return none
    still, drift = pair.evidence(none), pair.refine(none)
    best, shift = max((still + DRIFT_EVIDENCE, none), (pair.evidence(drift), drift), key=_first)
    if pair.share_matched(shift) < 0.75:
        jolts = [pair.refine(vote) for vote in pair.votes()]
        evidence, jolt = max(((pair.evidence(jolt), jolt) for jolt in jolts), key=_first)
        if evidence > max(best, still + JOLT_EVIDENCE):
            return jolt
    return shift


def local_density(distance: Array, neighbours: int, ndim: int) -> Array:
    """Points per unit volume around points whose n-th neighbour is at this distance."""
    return neighbours / (pi ** (ndim / 2) / gamma(ndim / 2 + 1) * distance**ndim)


def recurrence(ahead: Array, around: Array, steps: Array, ndim: int) -> Array:
    """Log-likelihood that some points recur in the next frame, against its being unrelated.

    Parameters
    ----------
    ahead, around
        From each point to the nearest in the next frame, and to the third nearest in its own.
    steps
        Standard deviations of the points' own moves, for each of which a value is returned.
    """
    step = steps[:, None]
    near = np.exp(-0.5 * (ahead / step) ** 2) / (2 * pi * step**2) ** (ndim / 2)
    ratio = near / local_density(around, 3, ndim)
    return np.log1p(_SHARES[:, None, None] * (ratio - 1)).sum(axis=-1).max(axis=0)


@dataclass(frozen=True)
class Drift:
    """Where the stage was in each frame. Subtract `at` from positions to leave its motion out.

    Attributes
    ----------
    start
        The frame of the first row.
    offsets
        A row ``[z,] y, x`` for each frame, in the units of the positions.
    """

    start: int
    offsets: Array

    def at(self, frames: ArrayLike) -> Array:
        """The offsets in these frames. Beyond the known ones, the stage stands still."""
        return self.offsets[np.clip(np.subtract(frames, self.start), 0, len(self.offsets) - 1)]

    def to_record(self) -> dict[str, Any] | None:
        """For ``records["drift"]``: None if the stage never moved."""
        if not self.offsets.any():
            return None
        return {"start": self.start, "offsets": self.offsets.tolist()}

    @classmethod
    def from_records(cls, records: Mapping[str, Any], ndim: int) -> "Drift":
        """The drift of a lineage, which is zero if none was found."""
        record = records.get("drift") or {"start": 0, "offsets": np.zeros((1, ndim))}
        return cls(record["start"], np.asarray(record["offsets"], float))

    @classmethod
    def of_points(cls, frame: Array, positions: Array, spacing: Array) -> "Drift":
        """Estimate it from a movie's points, which are sorted by frame."""
        frames, firsts = np.unique(frame, return_index=True)
        shifts = np.zeros((frames[-1] - frames[0] + 1, positions.shape[1]))
        before = positions[:0]
        for t, after in zip(frames, np.split(positions * spacing, firsts[1:]), strict=True):
            shifts[t - frames[0]] = estimate_shift(before, after)
            if len(after) >= FEWEST_CELLS:
                before = after
        return cls(int(frames[0]), shifts.cumsum(axis=0) / spacing)


class _FramePair:
    """Tries shifts from some of one frame's points to the next frame's."""

    def __init__(self, before: Array, after: Array) -> None:
        self.points = before[:: -(-len(before) // MOST_CELLS)]
        self.after, self.tree = after, KDTree(after)
        distances = KDTree(before).query(self.points, FEWEST_CELLS)[0]
        self.spacing = float(np.median(distances[:, 1]))
        self.third = np.maximum(distances[:, 3], self.spacing / 2)

    def evidence(self, shift: Array) -> float:
        """Log-likelihood that the points moved so, against the frames being unrelated."""
        ahead = self.tree.query(self.points + shift)[0]
        return float(recurrence(ahead, self.third, self.spacing * _STEPS, len(shift)).max())

    def share_matched(self, shift: Array) -> float:
        return float(np.mean(self.tree.query(self.points + shift)[0] < self.spacing / 4))

    def refine(self, shift: Array) -> Array:
        """Move a shift to the middle of the steps to the nearest points."""
        for reach in (self.spacing / 2, self.spacing / 3):
            distance, nearest = self.tree.query(self.points + shift)
            if (near := distance < reach).sum() >= FEWEST_CELLS:
                shift = np.median(self.after[nearest[near]] - self.points[near], axis=0)
        return shift

    def votes(self) -> Array:
        """The few shifts that most pairs of points agree on."""
        nearest = self.tree.query(self.points, min(VOTES, len(self.after)))[1]
        shifts = (self.after[nearest] - self.points[:, None]).reshape(-1, self.points.shape[1])
        # The true shift is among any cell's votes, so those of some cells will do as candidates.
        candidates = shifts.reshape(*nearest.shape, -1)[:: -(-len(nearest) // 16)]
        candidates = candidates.reshape(-1, shifts.shape[1])
        support = KDTree(shifts).query_ball_point(candidates, self.spacing / 5, return_length=True)
        return candidates[np.argsort(-support, kind="stable")[:3]]


def _first(pair: tuple[float, Array]) -> float:
    return pair[0]
