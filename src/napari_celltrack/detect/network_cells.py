"""From the network's maps to single cells, each with the probability that it is one."""

from dataclasses import dataclass

import numba
import numpy as np
from scipy.special import expit

from napari_celltrack.detect.basins import hills
from napari_celltrack.detect.filters import smoothed
from napari_celltrack.detect.network_input import RADIUS
from napari_celltrack.detect.network_maps import Maps
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.numbering import roots

INSIDE = 0.4  # of the cell map. A little under a half, so that thin processes stay attached.
PROMINENCE = 0.03  # of a peak of the centre map. Low, since parts of one cell are joined again.
AGREEMENT = 6.0  # px: a peak counts for less if its own pixels point further away than this

# Logistic regression from `Candidates.evidence` to p_cell, as training/calibrate.py prints it.
WEIGHTS = np.array([11.49, 2.58, -0.4, -0.23])
BIAS = -7.04


@dataclass(frozen=True)
class Candidates:
    """What may be cells, at the network's scale. Row ``i`` has the label ``i + 1``.

    Attributes
    ----------
    evidence
        ``(n, 4)``: the peak of the centre map, the mean of the cell map, the logarithm of the
        area over the typical one, and by how many radii the pixels disagree on the centre.
    """

    labels: Array
    positions: Array
    area: Array
    p_rounded: Array
    evidence: Array

    @property
    def p_cell(self) -> Array:
        return expit(self.evidence @ WEIGHTS + BIAS)


def find_candidates(maps: Maps) -> Candidates:
    """Each hill of the centre map is a cell, unless it points to the centre of another."""
    astray = (maps.down**2 + maps.right**2) / np.float32(2 * AGREEMENT**2)
    height = smoothed(maps.centre * np.exp(-astray), np.ones(2))
    labels = hills(height, maps.cell > INSIDE, PROMINENCE)
    planes = (np.require(plane, np.float32, ["C", "W"]) for plane in maps)
    sums, peaks = _sums(labels, labels.max(), height, Maps(*planes))

    target = np.rint(sums[:, -2:] / sums[:, -3:-2]).astype(int).clip(0, np.array(labels.shape) - 1)
    leader = labels[tuple(target.T)] - 1
    tops, row = np.unique(roots(np.where(peaks[leader] > peaks, leader, -1)), return_inverse=True)
    area, weight, *totals = (np.bincount(row, column) for column in sums.T[:-3])
    y, x, vote_y, vote_x, vote_squared, sure, rounded = np.divide(totals, weight)
    scatter = np.sqrt((vote_squared - vote_y**2 - vote_x**2).clip(min=0)) / RADIUS
    evidence = np.column_stack([peaks[tops], sure, np.log(area / (np.pi * RADIUS**2)), scatter])
    labels = np.append(0, row + 1).astype(np.int32).take(labels)
    return Candidates(labels, np.column_stack([y, x]), area, rounded, evidence)


@numba.njit(cache=True, nogil=True)
def _sums(labels: Array, n: int, height: Array, maps: Maps) -> tuple[Array, Array]:
    """For each hill, the sums over its pixels that are listed here, and its peak.

    A pixel's vote is where it takes its cell's centre to be. The last three favour the very top.
    """
    sums, peaks = np.zeros((n, 12)), np.zeros(n)
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            hill = labels[y, x] - 1
            if hill >= 0:
                h = height[y, x] + 1e-6
                vote_y, vote_x = y + maps.down[y, x], x + maps.right[y, x]
                terms = (
                    1.0,
                    h,
                    h * y,
                    h * x,
                    h * vote_y,
                    h * vote_x,
                    h * (vote_y**2 + vote_x**2),
                    h * maps.cell[y, x],
                    h * maps.rounded[y, x],
                    h**2,
                    h**2 * vote_y,
                    h**2 * vote_x,
                )
                for k in range(len(terms)):
                    sums[hill, k] += terms[k]
                peaks[hill] = max(peaks[hill], h)
    return sums, peaks
