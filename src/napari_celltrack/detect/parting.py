"""Part a clump of bright cells: cut it wherever it might come apart, then undo the poor cuts.

A cut is good where the light dips, where the clump has a waist, where the two sides are better
ellipses than the whole, and where each side is large enough to be a cell.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_celltrack.detect.basins import hills
from napari_celltrack.detect.geometry import ball, ellipse_misfit
from napari_celltrack.detect.grid import Grid
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Shapes

PROMINENCE = 0.015  # of a hill that gets a cut of its own: low, since cuts can be undone

# The sign of a dip, a waist, better ellipses or a doubled size that counts as one vote for a cut.
DIP, WAIST, ELLIPSES, SIZE = 0.1, 0.2, 0.03, 1.0
VOTES = 1.5
SMALL = 0.5  # share of the typical area, below which a side is more likely a lobe than a cell


def part(inside: Array, signal: Array, grid: Grid, radius: float) -> Array:
    """Labels from 1 for the cells in the mask `inside`, where `signal` must be positive."""
    depth = distance_to_edge(inside, grid.spacing) / radius
    signal = np.log(signal, where=inside, out=np.zeros_like(signal))
    height = grid.blur(depth, radius / 6) - 0.5 * grid.blur(depth, radius / 2) + 0.4 * signal
    labels = hills(height, inside, PROMINENCE)
    if not labels.any():
        return labels
    pieces = _Pieces.of(labels, signal, depth)
    cuts = _Cuts.of(labels, signal, depth)
    typical = float(ball(radius, inside.ndim) / grid.spacing.prod())
    cell = np.arange(len(pieces.area))
    while len(cuts.sides):
        votes = _votes(pieces, cuts, typical)
        worst = np.full(len(cell), np.inf)
        np.minimum.at(worst, cuts.sides, votes[:, None])
        undo = (votes < VOTES) & (worst[cuts.sides] == votes[:, None]).all(axis=1)
        if not undo.any():
            break
        into = np.arange(len(cell))
        into[cuts.sides[undo, 1]] = cuts.sides[undo, 0]
        pieces, cuts, cell = pieces.joined(into), cuts.joined(into), into[cell]
    return np.append(0, np.unique(cell, return_inverse=True)[1] + 1).astype(np.int32)[labels]


def distance_to_edge(inside: Array, spacing: Array) -> Array:
    return ndimage.distance_transform_edt(inside, spacing).astype(np.float32)


@dataclass
class _Pieces:
    """Sums and maxima over each piece, which follow without the pixels when pieces are joined."""

    area: Array
    moments: Array  # sum of the outer products of (1, position)
    light: Array  # sums of the weights, and of the weighted logarithm of the light
    depth: Array

    @classmethod
    def of(cls, labels: Array, signal: Array, depth: Array) -> "_Pieces":
        shapes = Shapes.of(labels)
        centre = np.column_stack([np.ones(len(shapes.area)), shapes.centroid])
        moments = centre[:, :, None] * centre[:, None, :]
        moments[:, 1:, 1:] += shapes.covariance
        inside = labels > 0
        piece = labels[inside] - 1
        return cls(
            shapes.area.astype(float),
            moments * shapes.area[:, None, None],
            _gather(np.add, piece, _weighted(signal[inside], depth[inside]), len(centre)),
            _gather(np.maximum, piece, depth[inside], len(centre)),
        )

    def joined(self, into: Array) -> "_Pieces":
        area, moments, light = (
            _gather(np.add, into, sums, len(into)) for sums in (self.area, self.moments, self.light)
        )
        return _Pieces(area, moments, light, _gather(np.maximum, into, self.depth, len(into)))


@dataclass
class _Cuts:
    """Where two pieces meet: the greatest light and the greatest depth along the cut."""

    sides: Array
    light: Array
    depth: Array

    @classmethod
    def of(cls, labels: Array, signal: Array, depth: Array) -> "_Cuts":
        faces = []
        for axis in range(labels.ndim):
            a, b = np.moveaxis(labels, axis, 0)[:-1], np.moveaxis(labels, axis, 0)[1:]
            step = np.prod(labels.shape[axis + 1 :], dtype=int)
            meet = np.argwhere(np.moveaxis((a != b) & (a > 0) & (b > 0), 0, axis))
            faces.append(np.ravel_multi_index(tuple(meet.T), labels.shape)[:, None] + [0, step])
        pairs = np.concatenate(faces)
        return cls(
            labels.ravel()[pairs] - 1,
            signal.ravel()[pairs].min(axis=1),
            depth.ravel()[pairs].mean(axis=1),
        ).joined(np.arange(labels.max()))

    def joined(self, into: Array) -> "_Cuts":
        low, high = np.sort(into[self.sides], axis=1).T
        stays = low != high
        keys, cut = np.unique((low * len(into) + high)[stays], return_inverse=True)
        return _Cuts(
            np.column_stack(np.divmod(keys, len(into))),
            _gather(np.maximum, cut, self.light[stays], len(keys)),
            _gather(np.maximum, cut, self.depth[stays], len(keys)),
        )


def _votes(pieces: _Pieces, cuts: _Cuts, typical: float) -> Array:
    area, moments = pieces.area[cuts.sides], pieces.moments[cuts.sides]
    whole = area.sum(axis=1)
    dip = _mean(pieces.light[cuts.sides]).min(axis=1) - cuts.light
    waist = 1 - cuts.depth / pieces.depth[cuts.sides].min(axis=1)
    ellipses = _misfit(moments.sum(axis=1)) - (_misfit(moments) * area).sum(axis=1) / whole
    size = np.log2(whole / typical).clip(max=1.5)
    lobe = np.log2(area.min(axis=1) / (SMALL * typical)).clip(max=0)
    return (
        (dip / DIP).clip(min=0)
        + waist / WAIST
        + (ellipses / ELLIPSES).clip(max=2)
        + size / SIZE
        + 2 * lobe
    )


def _misfit(moments: Array) -> Array:
    area = moments[..., 0, 0]
    mean = moments / area[..., None, None]
    return ellipse_misfit(area, mean[..., 1:, 1:] - mean[..., 1:, :1] * mean[..., :1, 1:])


def _weighted(light: Array, depth: Array) -> Array:
    """Weights that favour the middle of a clump, since all light fades at its edge."""
    return np.column_stack([depth**2, depth**2 * light]).astype(float)


def _mean(weighted: Array) -> Array:
    return weighted[..., 1] / weighted[..., 0]


def _gather(how: np.ufunc, into: Array, values: Array, n: int) -> Array:
    gathered = np.full((n, *values.shape[1:]), 0 if how is np.add else -np.inf, values.dtype)
    how.at(gathered, into, values)
    return gathered
