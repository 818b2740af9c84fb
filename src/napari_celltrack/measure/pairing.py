"""A result laid beside the truth, point by point."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError

SLACK = 2  # frames by which a division, or the end of a track, may be early or late
COVERAGE = 0.9  # of a true track's points, for it to count as followed


class Tracks:
    """A table's points in order of track and time, with the links between them.

    Attributes
    ----------
    rows, daughters
        The points of each track, and the tracks that each mother divides into.
    partner
        For each point, the one that it is paired with on the other side, or -1.
    """

    def __init__(self, table: pd.DataFrame, scales: dict[str, float], name: str) -> None:
        if missing := [c for c in ("track_id", "t", *scales) if c not in table]:
            raise CelltrackError(f"The {name} has no column {missing[0]}. Give a table of tracks.")
        self.table = table = table.sort_values(["track_id", "t"])
        self.t, self.track = table["t"].to_numpy(int), table["track_id"].to_numpy()
        self.position = table[list(scales)].to_numpy(float) * list(scales.values())
        ids, firsts, counts = np.unique(self.track, return_index=True, return_counts=True)
        self.rows = {i: np.arange(a, a + n) for i, a, n in zip(ids, firsts, counts, strict=True)}
        self.partner = np.full(len(table), -1)

        self.previous = np.arange(len(table)) - 1
        self.previous[firsts] = -1
        mothers = table["parent_id"].to_numpy()[firsts] if "parent_id" in table else 0 * firsts
        children: dict[int, list[int]] = {}
        for track, first, mother in zip(ids, firsts, mothers, strict=True):
            if mother != 0 and mother in self.rows:
                self.previous[first] = self.rows[mother][-1]
                children.setdefault(mother, []).append(track)
        self.daughters = {mother: c for mother, c in children.items() if len(c) > 1}
        self.newborn = np.zeros(len(table), bool)
        self.newborn[[self.rows[d][0] for c in self.daughters.values() for d in c]] = True
        self.n_links = int((self.previous >= 0).sum())

    def end(self, track: int) -> int:
        return self.t[self.rows[track][-1]]

    def middle(self, track: int) -> Array:
        """A track's points, without those at its ends unless it is short."""
        rows = self.rows[track]
        return rows[SLACK:-SLACK] if len(rows) > 3 * SLACK else rows


class Pairing:
    """Points of one frame are paired one to one, if they are closer than `radius`.

    Both tables have the columns ``track_id, t, [z,] y, x, parent_id``. `z_scale` is the length of
    a step in z, in the units of y and x.
    """

    def __init__(
        self, result: pd.DataFrame, truth: pd.DataFrame, radius: float, z_scale: float = 1.0
    ) -> None:
        if truth.empty:
            raise CelltrackError("The truth has no points. Give a table with at least one track.")
        scales = {**({"z": z_scale} if "z" in truth else {}), "y": 1.0, "x": 1.0}
        self.found = found = Tracks(result, scales, "result")
        self.true = true = Tracks(truth, scales, "truth")
        true_rows = pd.Series(true.t).groupby(true.t).indices
        for t, mine in pd.Series(found.t).groupby(found.t).indices.items():
            if (theirs := true_rows.get(t)) is not None:
                distance = cdist(true.position[theirs], found.position[mine])
                a, b = linear_sum_assignment(distance.clip(max=radius))
                close = distance[a, b] < radius
                found.partner[mine[b[close]]] = theirs[a[close]]
                true.partner[theirs[a[close]]] = mine[b[close]]
        self.later = np.flatnonzero(found.previous >= 0)
        ends = found.partner[[self.later, found.previous[self.later]]]
        self.both_paired = (ends >= 0).all(axis=0)

    def right_links(self) -> Array:
        """For the link into each of `later`: are both its ends on one true line?"""
        true, partner = self.true, self.found.partner
        goal = partner[self.found.previous[self.later]]
        point = np.where(self.both_paired, partner[self.later], -1)
        while (behind := (point >= 0) & (true.t[point] > true.t[goal])).any():
            point[behind] = true.previous[point[behind]]
        return self.both_paired & (point == goal)

    @cached_property
    def right_divisions(self) -> dict[int, int]:
        """For each true mother whose division was found, the result's mother."""
        claimed: dict[int, int] = {}
        for mother, daughters in self.found.daughters.items():
            end = self.found.end(mother)
            for candidate in self._true_tracks(mother, end - 2 * SLACK, end):
                if candidate not in claimed and self._same_division(end, daughters, candidate):
                    claimed[candidate] = mother
                    break
        return claimed

    @cached_property
    def followers(self) -> dict[int, int]:
        """For each true track that one track of the result follows throughout, that track."""
        followers = {}
        for track in self.true.rows:
            points = self.true.partner[self.true.middle(track)]
            tracks = np.unique(self.found.track[points[points >= 0]])
            if len(tracks) == 1 and (points >= 0).sum() >= COVERAGE * len(points):
                partners = self.found.partner[self.found.middle(tracks[0])]
                if (self.true.track[partners[partners >= 0]] == track).all():
                    followers[track] = tracks[0]
        return followers

    def _same_division(self, end: int, daughters: list[int], true_mother: int) -> bool:
        true_end = self.true.end(true_mother)
        if true_mother not in self.true.daughters or len(daughters) != 2:
            return False
        born = max(end, true_end) + 1
        one, other = (self._true_tracks(d, born, born + SLACK) for d in daughters)
        a, b = self.true.daughters[true_mother][:2]
        both = (a in one and b in other) or (b in one and a in other)
        return both and abs(true_end - end) <= SLACK

    def _true_tracks(self, track: int, first: int, last: int) -> list[int]:
        """The true tracks that a track of the result is on, between two frames."""
        rows, t = self.found.rows[track], self.found.t
        partners = self.found.partner[rows[(t[rows] >= first) & (t[rows] <= last)]]
        return np.unique(self.true.track[partners[partners >= 0]]).tolist()
