"""Part a clump of bright cells: cut it wherever it might come apart, then undo the poor cuts.

A cut is good where the light dips or steps, where the clump has a waist, where the two sides are
better ellipses than the whole, and where the whole is too large for one cell.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from napari_celltrack.detect.basins import hills
from napari_celltrack.detect.filters import depth_in
from napari_celltrack.detect.geometry import ellipse_misfit, maxima
from napari_celltrack.detect.grid import Grid
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Shapes

PROMINENCE = 0.015  # of a hill that gets a cut of its own: low, since cuts can be undone
DEEPEST = 2.0  # radii: no cell's middle is further from the background
LIGHT = 0.4  # radii of depth that are worth as much as e times the light

# How much of each sign is one vote for a cut: a dip in the logarithm of the light, a waist as a
# share of the width, and doublings of the misfit and of the typical area.
DIP, WAIST, MISFIT, SIZE = 0.15, 0.15, 0.5, 0.6
MOST, MOST_BY_LIGHT = 3.3, 2.0  # votes of one sign. Fewer for light, as chromatin is mottled.
EVEN, STEP = 0.4, 0.3  # in the logarithm of the light: a step within one cell, and one vote more
ROOMY = 1.3  # typical areas: in less, a step parts chromatin from its haze, not cell from cell
VOTES = 2.4  # that a cut needs
SURE = 1.5  # log odds that a cut gains with each further vote
LOBE = 0.5  # typical areas: each halving of a side below this costs two votes
THIN = 0.55  # radii of depth: each halving below this costs four, as a tail is no cell
RAGGED = 0.07  # the misfit beyond which a shape is simply no ellipse
SMOOTH = 0.003  # the misfit of an ellipse that is drawn in blocks


def part(inside: Array, signal: Array, grid: Grid, radius: float) -> tuple[Array, Array]:
    """Labels from 1 for the cells in `inside`, a mask that is not empty and has positive signal.

    Also gives the probability that each is apart from its larger neighbours, so that the linker
    can undo a doubtful cut that time does not bear out.
    """
    depth = depth_in(inside, grid.spacing / radius, DEEPEST)
    light = np.log(signal, where=inside, out=np.zeros_like(signal))
    # Sharpened, so that even a shallow waist has a hill on each side.
    height = grid.blur(depth, radius / 6) - grid.blur(depth, radius / 2) / 2 + LIGHT * light
    labels = hills(height, inside, PROMINENCE)
    pieces, cuts = _Pieces.of(labels, light, depth), _Cuts.of(labels, light, depth)
    cell = np.arange(labels.max())
    while True:
        votes = _votes(pieces, cuts, grid.blocks_in(radius))
        worst = np.full(len(cell), np.inf)
        np.minimum.at(worst, cuts.sides, votes[:, None])
        undo = (votes < VOTES) & (worst[cuts.sides] == votes[:, None]).all(axis=1)
        if not undo.any():
            break
        into = np.arange(len(cell))
        into[cuts.sides[undo, 1]] = cuts.sides[undo, 0]
        pieces, cuts, cell = pieces.joined(into), cuts.joined(into), into[cell]
    smaller = cuts.sides[np.arange(len(votes)), pieces.moments[cuts.sides, 0, 0].argmin(axis=1)]
    p_apart = expit(-SURE * maxima(smaller, VOTES - votes, len(cell)))
    kept, cell = np.unique(cell, return_inverse=True)
    return np.append(0, cell + 1).astype(np.int32).take(labels), p_apart[kept]


@dataclass
class _Pieces:
    """Sums and maxima over each piece, which follow without the pixels when pieces are joined."""

    moments: Array  # sum of the outer products of (1, position)
    weight: Array  # favours the middle of a clump, since all light fades at its edge
    weighted_light: Array
    brightest: Array
    depth: Array

    @classmethod
    def of(cls, labels: Array, light: Array, depth: Array) -> "_Pieces":
        shapes, inside = Shapes.of(labels), labels > 0
        centre = np.column_stack([np.ones(len(shapes.area)), shapes.centroid])
        moments = centre[:, :, None] * centre[:, None, :]
        moments[:, 1:, 1:] += shapes.covariance
        piece, weight = labels[inside] - 1, depth[inside] ** 2
        return cls(
            moments * shapes.area[:, None, None],
            np.bincount(piece, weight),
            np.bincount(piece, weight * light[inside]),
            maxima(piece, light[inside], len(centre)),
            maxima(piece, depth[inside], len(centre)),
        )

    def joined(self, into: Array) -> "_Pieces":
        moments = np.zeros_like(self.moments)
        np.add.at(moments, into, self.moments)
        return _Pieces(
            moments,
            np.bincount(into, self.weight, len(into)),
            np.bincount(into, self.weighted_light, len(into)),
            maxima(into, self.brightest, len(into)),
            maxima(into, self.depth, len(into)),
        )


@dataclass
class _Cuts:
    """The pairs of pieces that meet, with the greatest light and depth along each cut."""

    sides: Array
    light: Array
    depth: Array

    @classmethod
    def of(cls, labels: Array, light: Array, depth: Array) -> "_Cuts":
        pixels, flat, faces = np.flatnonzero(labels > 0), labels.ravel(), []
        for axis, at in enumerate(np.unravel_index(pixels, labels.shape)):
            step = np.prod(labels.shape[axis + 1 :], dtype=int)
            faces.append(pixels[at + 1 < labels.shape[axis], None] + [0, step])
        pairs = np.concatenate(faces)
        pairs = pairs[(flat[pairs[:, 1]] > 0) & (flat[pairs[:, 0]] != flat[pairs[:, 1]])]
        light, depth = light.ravel()[pairs].min(axis=1), depth.ravel()[pairs].mean(axis=1)
        return cls(flat[pairs] - 1, light, depth).joined(np.arange(labels.max()))

    def joined(self, into: Array) -> "_Cuts":
        low, high = np.sort(into[self.sides], axis=1).T
        stays = low != high
        keys, cut = np.unique((low * len(into) + high)[stays], return_inverse=True)
        return _Cuts(
            np.column_stack(np.divmod(keys, len(into))),
            maxima(cut, self.light[stays], len(keys)),
            maxima(cut, self.depth[stays], len(keys)),
        )


def _votes(pieces: _Pieces, cuts: _Cuts, typical: float) -> Array:
    sides = cuts.sides
    moments = pieces.moments[sides]
    area = moments[..., 0, 0] / typical
    light = pieces.weighted_light[sides] / pieces.weight[sides]
    dip = (light + pieces.brightest[sides]).min(axis=1) / 2 - cuts.light
    step = (np.ptp(light, axis=1) - EVEN) * (area.sum(axis=1) > ROOMY)
    by_light = np.clip([dip / DIP, step / STEP], 0, MOST_BY_LIGHT).sum(axis=0)
    waist = 1 - cuts.depth / pieces.depth[sides].min(axis=1)
    apart = np.average(_misfit(moments), axis=1, weights=area)
    signs = (
        np.log2(np.minimum(_misfit(moments.sum(axis=1)), RAGGED) / np.minimum(apart, RAGGED))
        / MISFIT,
        np.log2(area.sum(axis=1)) / SIZE,
    )
    lobe = np.log2(area.min(axis=1) / LOBE).clip(max=0)
    lobe += 2 * np.log2(pieces.depth[sides].min(axis=1) / THIN).clip(max=0)
    return by_light + np.minimum(signs, MOST).sum(axis=0) + waist / WAIST + 2 * lobe


def _misfit(moments: Array) -> Array:
    area = moments[..., 0, 0]
    mean = moments / area[..., None, None]
    covariance = mean[..., 1:, 1:] - mean[..., 1:, :1] * mean[..., :1, 1:]
    return ellipse_misfit(area, covariance).clip(min=0) + SMOOTH
