"""How the stage moved, as told by the cells: a shift that most of them share."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import gamma, pi
from typing import Any

import numpy as np
from numba import njit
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
    matched = pair.share_matched(shift)
    # What stays put may be dirt, unless it is most of what there is.
    if matched < 0.5 or (matched < 0.75 and best < 4 * JOLT_EVIDENCE):
        jolts = [pair.refine(vote) for vote in pair.votes()]
        evidence, jolt = max(((pair.evidence(jolt), jolt) for jolt in jolts), key=_first)
        # Dirt sits so still that a little of it can outweigh the cells, but not outnumber them.
        more = pair.share_matched(jolt) > matched + 0.15 and evidence > 3 * JOLT_EVIDENCE
        if more or evidence > max(best, still + JOLT_EVIDENCE):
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
        before, self.after = (p[np.argsort(p[:, -1])].astype(float) for p in (before, after))
        self.points = before[:: -(-len(before) // MOST_CELLS)].copy()
        distances = _nearest(self.points, before, FEWEST_CELLS)[0]
        self.spacing = float(_median(distances[:, 1]))
        self.third = np.maximum(distances[:, 3], self.spacing / 2)

    def nearest(self, shift: Array) -> tuple[Array, Array]:
        """For each point so shifted, the distance to the next frame's nearest, and its row."""
        distances, rows = _nearest(self.points + shift, self.after, 1)
        return distances[:, 0], rows

    def evidence(self, shift: Array) -> float:
        """Log-likelihood that the points moved so, against the frames being unrelated."""
        ahead = self.nearest(shift)[0]
        return float(recurrence(ahead, self.third, self.spacing * _STEPS, len(shift)).max())

    def share_matched(self, shift: Array) -> float:
        return np.count_nonzero(self.nearest(shift)[0] < self.spacing / 4) / len(self.points)

    def refine(self, shift: Array) -> Array:
        """Move a shift to the middle of the steps to the nearest points."""
        for reach in (self.spacing / 2, self.spacing / 3):
            distance, nearest = self.nearest(shift)
            if np.count_nonzero(near := distance < reach) >= FEWEST_CELLS:
                shift = _median(self.after[nearest[near]] - self.points[near])
        return shift

    def votes(self) -> Array:
        """The few shifts that most pairs of points agree on."""
        nearest = KDTree(self.after).query(self.points, min(VOTES, len(self.after)))[1]
        shifts = (self.after[nearest] - self.points[:, None]).reshape(-1, self.points.shape[1])
        # The true shift is among any cell's votes, so those of some cells will do as candidates.
        candidates = shifts.reshape(*nearest.shape, -1)[:: -(-len(nearest) // 16)]
        candidates = candidates.reshape(-1, shifts.shape[1])
        support = KDTree(shifts).query_ball_point(candidates, self.spacing / 5, return_length=True)
        return candidates[np.argsort(-support, kind="stable")[:3]]


@njit(cache=True, nogil=True)
def _nearest(points: Array, among: Array, count: int) -> tuple[Array, Array]:
    """Distances from each point to its `count` nearest `among` others, and the nearest's row.

    The others are sorted by their last axis, and are tried outwards along it. For one frame's
    cells that is quicker than even calling a k-d tree.
    """
    best, rows = np.empty((len(points), count)), np.zeros(len(points), np.int64)
    middle = 0
    for i in range(len(points)):
        for rank in range(count):
            best[i, rank] = np.inf
        while middle < len(among) and among[middle, -1] < points[i, -1]:  # the points rise too
            middle += 1
        for way in (1, -1):
            j = middle if way > 0 else middle - 1
            while 0 <= j < len(among) and abs(among[j, -1] - points[i, -1]) < best[i, -1]:
                distance = 0.0
                for axis in range(points.shape[1]):
                    distance += (among[j, axis] - points[i, axis]) ** 2
                distance **= 0.5
                if distance < best[i, 0]:
                    rows[i] = j
                for rank in range(count):
                    if distance < best[i, rank]:
                        best[i, rank], distance = distance, best[i, rank]
                j += way
    return best, rows


def _median(values: Array) -> Array:
    """Along the first axis, without the overhead of `np.median`."""
    values = np.sort(values, axis=0)
    return (values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2


def _first(pair: tuple[float, Array]) -> float:
    return pair[0]
