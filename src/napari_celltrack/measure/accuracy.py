"""How well a table of tracks agrees with the truth."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError

SLACK = 2  # frames by which a division, or the end of a track, may be early or late
COVERAGE = 0.9  # of a true track's points, for it to count as followed


def score(
    result: pd.DataFrame, truth: pd.DataFrame, radius: float, z_scale: float = 1.0
) -> dict[str, float]:
    """Compare two tables with the columns ``track_id, t, [z,] y, x, parent_id``.

    Parameters
    ----------
    radius
        Points of one frame are paired one to one, if they are closer than this.
    z_scale
        The length of a step in z, in the units of y and x.

    Returns
    -------
    dict
        Precision, recall and F1 of points (``det_``), links (``link_``) and divisions
        (``div_``); ``valid``, the share of true tracks that one track follows throughout; and
        ``tra``, which is 1 less the errors in points and links over the true points and links.
    """
    pairing = _Pairing(result, truth, radius, z_scale)
    found, true = pairing.found, pairing.true
    points = int((pairing.partner >= 0).sum())

    later = pairing.later[pairing.both_paired]
    earlier, later_true = pairing.partner[found.previous[later]], pairing.partner[later]
    exact = true.previous[later_true] == earlier
    mistyped = (found.newborn[later] != true.newborn[later_true])[exact]
    errors = len(found.t) + len(true.t) - 2 * points
    errors += true.n_links + len(later) - 2 * exact.sum() + mistyped.sum()

    divisions = pairing.right_divisions()
    figures = {
        **_rates("det", _share(points, len(found.t)), _share(points, len(true.t))),
        **_rates(
            "link",
            _share(pairing.right_links().sum(), found.n_links),
            _share(exact.sum(), true.n_links),
        ),
        **_rates(
            "div", _share(divisions, len(found.daughters)), _share(divisions, len(true.daughters))
        ),
        "valid": _share(pairing.followed_tracks(), len(true.rows)),
        "tra": max(0.0, 1 - errors / (len(true.t) + true.n_links)),
    }
    return {name: round(float(value), 4) for name, value in figures.items()}


def right_links(
    result: pd.DataFrame, truth: pd.DataFrame, radius: float, z_scale: float = 1.0
) -> pd.Series:
    """For each row of `result` that a link leads into: are both its ends on one true line?"""
    pairing = _Pairing(result, truth, radius, z_scale)
    return pd.Series(pairing.right_links(), pairing.found.index[pairing.later])


class _Tracks:
    """A table's points in order of track and time, with the links between them."""

    def __init__(self, table: pd.DataFrame, scales: dict[str, float], name: str) -> None:
        if missing := [c for c in ("track_id", "t", *scales) if c not in table]:
            raise CelltrackError(f"The {name} has no column {missing[0]}. Give a table of tracks.")
        table = table.sort_values(["track_id", "t"])
        self.index = table.index
        self.t, self.track = table["t"].to_numpy(int), table["track_id"].to_numpy()
        self.position = table[list(scales)].to_numpy(float) * list(scales.values())
        ids, firsts, counts = np.unique(self.track, return_index=True, return_counts=True)
        self.rows = {i: np.arange(a, a + n) for i, a, n in zip(ids, firsts, counts, strict=True)}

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


class _Pairing:
    """A result and the truth, with the true `partner` of each point that was found, or -1."""

    def __init__(
        self, result: pd.DataFrame, truth: pd.DataFrame, radius: float, z_scale: float
    ) -> None:
        if truth.empty:
            raise CelltrackError("The truth has no points. Give a table with at least one track.")
        scales = {**({"z": z_scale} if "z" in truth else {}), "y": 1.0, "x": 1.0}
        self.found, self.true = _Tracks(result, scales, "result"), _Tracks(truth, scales, "truth")
        self.partner = np.full(len(result), -1)
        true_rows = pd.Series(self.true.t).groupby(self.true.t).indices
        for t, mine in pd.Series(self.found.t).groupby(self.found.t).indices.items():
            if (theirs := true_rows.get(t)) is not None:
                distance = cdist(self.true.position[theirs], self.found.position[mine])
                a, b = linear_sum_assignment(distance.clip(max=radius))
                close = distance[a, b] < radius
                self.partner[mine[b[close]]] = theirs[a[close]]
        self.later = np.flatnonzero(self.found.previous >= 0)
        ends = self.partner[[self.later, self.found.previous[self.later]]]
        self.both_paired = (ends >= 0).all(axis=0)

    def right_links(self) -> Array:
        true, goal = self.true, self.partner[self.found.previous[self.later]]
        point = np.where(self.both_paired, self.partner[self.later], -1)
        while (behind := (point >= 0) & (true.t[point] > true.t[goal])).any():
            point[behind] = true.previous[point[behind]]
        return self.both_paired & (point == goal)

    def right_divisions(self) -> int:
        claimed = set()
        for mother, daughters in self.found.daughters.items():
            end = self.found.end(mother)
            for candidate in self._true_tracks(mother, end - 2 * SLACK, end):
                if candidate not in claimed and self._same_division(end, daughters, candidate):
                    claimed.add(candidate)
                    break
        return len(claimed)

    def followed_tracks(self) -> int:
        follower = np.full(len(self.true.t), -1)
        follower[self.partner[self.partner >= 0]] = np.flatnonzero(self.partner >= 0)
        count = 0
        for track in self.true.rows:
            points = follower[self.true.middle(track)]
            tracks = np.unique(self.found.track[points[points >= 0]])
            if len(tracks) == 1 and (points >= 0).sum() >= COVERAGE * len(points):
                partners = self.partner[self.found.middle(tracks[0])]
                count += bool((self.true.track[partners[partners >= 0]] == track).all())
        return count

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
        rows = self.found.rows[track]
        partners = self.partner[rows[(self.found.t[rows] >= first) & (self.found.t[rows] <= last)]]
        return np.unique(self.true.track[partners[partners >= 0]]).tolist()


def _share(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def _rates(name: str, precision: float, recall: float) -> dict[str, float]:
    f1 = _share(2 * precision * recall, precision + recall)
    return {f"{name}_precision": precision, f"{name}_recall": recall, f"{name}_f1": f1}
