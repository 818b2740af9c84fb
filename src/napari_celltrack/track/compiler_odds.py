"""How the track compiler weighs a continuation or a division, as log-odds against a new cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gammaln

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.matching import NO_PAIRS, Pairs, best_matching

NEAREST = 4  # how many tracks each cell is tried with
TAILS = 4.0  # degrees of freedom of Student's t: cells jump far more often than a Gaussian does
# Lengths below are in cell radii.
NEW_CELLS = 3e-4  # density of the cells that appear from nowhere in a frame
AT_BORDER = 4e-3  # and of those that enter there
BESIDE = 40.0  # the area for each cell over which strays are spread
WOBBLE = 0.15  # of a position, as the outline changes
SPLIT_WOBBLE = 0.4  # of the daughters' midpoint
SISTERS_APART = 1.6  # along each axis
AREA_CHANGE, AREA_SPREAD = 0.2, 0.7  # of log area: from frame to frame, and from cell to cell
MISSED = 0.3  # for each frame in which a cell went unseen, the odds fall by this
CONTOUR = 3.0  # log-odds that a contour adds when it fills a cell
FEW = 8  # with fewer tracks, one frame cannot tell how much their brightness changes


@dataclass(frozen=True)
class Odds:
    """The tracks and the cells of one frame, face to face.

    Attributes
    ----------
    tracks, cells
        Records of `compiler.TRACK`; a cell's is that of the track that it would start.
    means, covariances, positions
        Where the tracks are expected and where the cells are, in cell radii.
    at_border
        Which cells may just have entered.
    filled
        The share of a cell that a track's contour fills.
    """

    tracks: Array
    means: Array
    covariances: Array
    positions: Array
    cells: Array
    at_border: Array
    filled: Pairs

    def continuations(self) -> Pairs:
        """The best matching of tracks with cells, with the log-odds of each match."""
        tracks, cells = self._candidates
        moved = self._moved(tracks, self.positions[cells], WOBBLE)
        old, new = self.tracks[tracks], self.cells[cells]
        looks = _alike(np.log(new["area"] / old["area"]), AREA_CHANGE, AREA_SPREAD)
        looks += _as_bright(new["brightness"] - old["brightness"], tracks, moved)
        contour = CONTOUR * self.filled.lookup(tracks, cells)
        odds = moved + looks + contour + _alive(old) + self._not_new(cells)
        return best_matching(Pairs(tracks, cells, odds))

    def divisions(self, matched: Pairs, rate: Array, strays: float) -> Pairs:
        """Cells that are left over, and the matched tracks whose second daughters they are.

        `rate` is each track's chance of dividing now. `strays` is the share of this movie's cells
        that come from nowhere: pieces and debris beside a cell look much like a daughter.
        """
        tracks, second = self._candidates
        match = np.full(len(self.tracks), -1)
        match[matched.tracks] = np.arange(len(matched.tracks))
        possible = (match[tracks] >= 0) & (rate[tracks] > 0) & ~np.isin(second, matched.cells)
        tracks, second = tracks[possible], second[possible]
        _, first, alone = matched.take(match[tracks])

        a, b = self.positions[first], self.positions[second]
        apart = np.broadcast_to(SISTERS_APART**2 * np.eye(a.shape[1]), (*a.shape, a.shape[1]))
        odds = (
            self._moved(tracks, (a + b) / 2, SPLIT_WOBBLE) + log_student(a - b, apart) + np.log(2)
        )
        one, other = self.cells["area"][first], self.cells["area"][second]
        odds += _alike(np.log(one / other), 1.5 * AREA_CHANGE, AREA_SPREAD)
        grown = np.log((one + other) / self.tracks["area"][tracks])
        odds += _alike(grown, 1.5 * AREA_CHANGE, AREA_SPREAD)
        filled = self.filled.lookup(tracks, first) + self.filled.lookup(tracks, second)
        odds += CONTOUR * filled / 2 + np.log(rate[tracks]) + _alive(self.tracks[tracks])
        odds += self._not_new(first) + self._not_new(second, NEW_CELLS + strays / BESIDE)
        odds += np.log(self.cells["p_cell"][first] * self.cells["p_cell"][second])
        return best_matching(Pairs(tracks, second, odds - alone))

    @cached_property
    def _candidates(self) -> tuple[Array, Array]:
        n = min(NEAREST, len(self.tracks))
        if not n or not len(self.cells):
            return NO_PAIRS[:2]
        _, nearest = KDTree(self.means).query(self.positions, range(1, n + 1))
        return nearest.ravel().astype(np.int64), np.repeat(np.arange(len(self.cells)), n)

    def _moved(self, tracks: Array, to: Array, wobble: float) -> Array:
        spread = self.covariances[tracks] + wobble**2 * np.eye(to.shape[1])
        return log_student(to - self.means[tracks], spread)

    def _not_new(self, cells: Array, density: float = NEW_CELLS) -> Array:
        new = density + AT_BORDER * self.at_border[cells]
        return np.log(self.cells["p_cell"][cells] / new)


def log_student(residuals: Array, scales: Array) -> Array:
    """The log density of Student's t, for ``(n, d)`` residuals and ``(n, d, d)`` scale matrices."""
    d = residuals.shape[1]
    squared = (residuals * np.linalg.solve(scales, residuals[..., None])[..., 0]).sum(axis=1)
    constant = gammaln((TAILS + d) / 2) - gammaln(TAILS / 2) - d / 2 * np.log(TAILS * np.pi)
    return constant - np.linalg.slogdet(scales)[1] / 2 - (TAILS + d) / 2 * np.log1p(squared / TAILS)


def _alive(tracks: Array) -> Array:
    """The log of the chance that a track is a cell's, and that the cell is there to be seen."""
    return np.log(tracks["p_cell"]) + np.log(MISSED) * np.sqrt(tracks["missed"])


def _alike(difference: Array, same: float, other: float) -> Array:
    """Log-odds that a difference has the width `same` and not `other`. 0 where it is unknown."""
    tails = np.log1p((difference / other) ** 2 / TAILS) - np.log1p((difference / same) ** 2 / TAILS)
    return np.nan_to_num(np.log(other / same) + (TAILS + 1) / 2 * tails)


def _as_bright(change: Array, tracks: Array, moved: Array) -> Array:
    """Brightness has no unit, so the likeliest pairs show how it changes, lamp and all."""
    best = np.full(tracks.max(initial=-1) + 1, -np.inf)
    np.maximum.at(best, tracks, moved)
    known = np.isfinite(change)
    likely, others = known & (moved == best[tracks]), known & (moved < best[tracks])
    if min(likely.sum(), others.sum()) < FEW:
        return np.zeros(len(change))
    change = change - np.median(change[likely])
    same, other = (1.5 * np.median(np.abs(change[which])) for which in (likely, others))
    if not same < other:
        return np.zeros(len(change))
    return _alike(change, max(same, other / 3), other)
