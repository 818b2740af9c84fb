"""From the network's maps to single cells, each with the probability that it is one."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import expit

from napari_celltrack.detect.basins import hills
from napari_celltrack.detect.network_input import RADIUS
from napari_celltrack.detect.network_maps import Maps
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.numbering import roots

INSIDE = 0.4  # of the cell map. A little under a half, so that thin processes stay attached.
PROMINENCE = 0.03  # of a peak of the centre map. Low, since parts of one cell are joined again.
AGREEMENT = 6.0  # px: a peak counts for less if its own pixels point further away than this

# Logistic regression from `Candidates.evidence` to p_cell, as training/calibrate.py prints it.
WEIGHTS = np.array([10.0, 0.3, 0.0, -0.4])
BIAS = -4.3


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
    agreed = maps.centre * np.exp(-(maps.down**2 + maps.right**2) / (2 * AGREEMENT**2))
    agreed = ndimage.gaussian_filter(agreed, 1.0)
    labels = hills(agreed, maps.cell > INSIDE, PROMINENCE)
    inside = labels > 0
    pixels = np.argwhere(inside)
    votes = pixels + np.stack([maps.down[inside], maps.right[inside]], axis=1)
    height = agreed[inside].astype(float) + 1e-6
    hill = labels[inside] - 1
    row = np.unique(roots(_leaders(labels, hill, height, votes)), return_inverse=True)[1][hill]
    labels[inside] = row + 1

    area = np.bincount(row)
    scatter = np.linalg.norm(votes - _means(votes, row, height)[row], axis=1) / RADIUS
    sure, rounded, scatter = _means(
        np.stack([maps.cell[inside], maps.rounded[inside], scatter], axis=1), row, height
    ).T
    evidence = [_peaks(height, row), sure, np.log(area / (np.pi * RADIUS**2)), scatter]
    return Candidates(labels, _means(pixels, row, height), area, rounded, np.stack(evidence, 1))


def _leaders(labels: Array, hill: Array, height: Array, votes: Array) -> Array:
    """For each hill, the higher one that its top takes for its cell's centre, or -1."""
    target = np.rint(_means(votes, hill, height**2)).astype(int).clip(0, np.array(labels.shape) - 1)
    leader, peaks = labels[tuple(target.T)] - 1, _peaks(height, hill)
    return np.where(peaks[leader] > peaks, leader, -1)


def _means(values: Array, row: Array, weights: Array) -> Array:
    sums = [np.bincount(row, weights * column) for column in values.T]
    return np.stack(sums, axis=1) / np.bincount(row, weights)[:, None]


def _peaks(height: Array, row: Array) -> Array:
    peaks = np.zeros(row.max(initial=-1) + 1)
    np.maximum.at(peaks, row, height)
    return peaks
