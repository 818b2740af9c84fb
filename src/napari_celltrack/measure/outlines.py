"""What the pixels of one frame tell: each cell's size, shape, intensity and neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import SphericalVoronoi

from napari_celltrack.measure.paths import ratio
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Shapes
from napari_celltrack.model.outline import Outline, draw


@dataclass(frozen=True)
class Sheet:
    """Outlines that do not overlap, as one label image with a margin of background.

    Attributes
    ----------
    cells
        The id of the cell with each label, from 1.
    pixels
        Flat indices of the pixels that belong to a cell.
    """

    cells: Array
    labels: Array
    pixels: Array
    margin: Array

    @classmethod
    def of(
        cls, cells: Array, outlines: Sequence[Outline], shape: tuple[int, ...], margin: Array
    ) -> "Sheet":
        labels = np.zeros(np.add(shape, 2 * margin), np.int32)
        draw(labels[_inner(margin)], outlines, range(1, len(cells) + 1))
        return cls(cells, labels, np.flatnonzero(labels), margin)

    def flat(self, offsets: Array) -> Array:
        """Offsets in ``[z,] y, x``, as offsets of flat indices."""
        return offsets @ self.labels.strides // self.labels.itemsize


def _inner(margin: Array) -> tuple[slice, ...]:
    return tuple(slice(m, -m) for m in margin)


def shape_columns(sheet: Sheet, voxel: Array) -> dict[str, Array]:
    """Size and shape of each cell, in the units of `voxel`."""
    shapes = Shapes.of(sheet.labels, n=len(sheet.cells))
    size, boundary = shapes.area * voxel.prod(), _boundary(sheet, voxel)
    spreads, directions = np.linalg.eigh(shapes.covariance * np.outer(voxel, voxel))
    # Axes of the ellipse or ellipsoid with the same second moments.
    axes = 2 * np.sqrt((len(voxel) + 2) * spreads)
    if len(voxel) == 2:
        names, roundness = ("area", "perimeter", "circularity"), 4 * np.pi * size
        roundness = ratio(roundness, boundary**2)
    else:
        names, roundness = ("volume", "surface", "sphericity"), np.cbrt(36 * np.pi * size**2)
        roundness = ratio(roundness, boundary)
    angle = np.degrees(np.arctan2(directions[:, -2, -1], directions[:, -1, -1]))
    columns = {
        **dict(zip(names, (size, boundary, np.minimum(roundness, 1)), strict=True)),
        "major_axis": axes[:, -1],
        "minor_axis": axes[:, 0],
        "eccentricity": np.sqrt(1 - spreads[:, 0] / spreads[:, -1]),
        "orientation": (angle + 90) % 180 - 90,
    }
    return {name: np.where(size > 0, values, np.nan) for name, values in columns.items()}


def _boundary(sheet: Sheet, voxel: Array) -> Array:
    """Perimeter or surface, by Crofton's formula: from how often lines leave the cell."""
    offsets, weights = _lines(tuple(voxel))
    labels = sheet.labels.ravel()
    own, boundary = labels[sheet.pixels], np.zeros(len(sheet.cells) + 1)
    for offset, weight in zip(sheet.flat(offsets), weights, strict=True):
        leaves = labels[sheet.pixels + offset] != own
        boundary += weight * np.bincount(own[leaves], minlength=len(boundary))
    return boundary[1:]


@cache
def _lines(voxel: tuple[float, ...]) -> tuple[Array, Array]:
    """The 4 or 13 lines through neighbouring pixels, and the boundary that each exit stands for."""
    offsets = np.array([o for o in product((-1, 0, 1), repeat=len(voxel)) if any(o)])
    lengths = np.linalg.norm(offsets * voxel, axis=1)
    shares = SphericalVoronoi(offsets * voxel / lengths[:, None]).calculate_areas()
    # A perimeter is π times the mean width, and a surface 4 times the mean shadow.
    weights = (np.pi if len(voxel) == 2 else 4) * shares / shares.sum() * np.prod(voxel) / lengths
    half = len(offsets) // 2
    return offsets[:half], 2 * weights[:half]


def intensity_columns(sheet: Sheet, channels: Sequence[Array]) -> dict[str, Array]:
    """The mean and the sum of each cell's pixels, in each channel."""
    labels = sheet.labels[_inner(sheet.margin)]
    inside, n = labels > 0, len(sheet.cells)
    row = labels[inside] - 1
    area, columns = np.bincount(row, minlength=n), dict[str, Array]()
    for c, image in enumerate(channels):
        mean = ratio(np.bincount(row, image[inside], n), area)
        columns |= {f"mean_intensity_{c}": mean, f"total_intensity_{c}": mean * area}
    return columns


class Reach(NamedTuple):
    """The offsets of the pixels that are near one pixel, `within` its sheet and `across` two."""

    within: Array
    across: Array

    @classmethod
    def of(cls, distance: float, voxel: Array, shape: tuple[int, ...]) -> "Reach":
        """Edge to edge. But across sheets, a slice is only as thick as a pixel is wide.

        Blur along z makes cells of two channels share slices when they touch, so those in
        neighbouring deep slices are passing each other. In one sheet they could come no nearer.
        """
        most = np.minimum(distance / voxel + 1 + 1e-9, shape).astype(int)
        offsets = np.indices(2 * most + 1).reshape(len(voxel), -1).T - most

        def near(size: Array) -> Array:
            gaps = np.linalg.norm(np.maximum(np.abs(offsets) * voxel - size, 0), axis=1)
            return offsets[gaps <= distance + 1e-9 * voxel[-1]]

        return cls(near(voxel), near(np.minimum(voxel, voxel[-2:].max())))


def touching(sheets: Sequence[Sheet], reach: Reach) -> Array:
    """Pairs of ids of cells within `reach` of each other, or overlapping; the lower first."""
    pairs = [np.zeros((0, 2), np.int64)]
    for sheet in sheets:
        labels = sheet.labels.ravel()
        beside = sheet.flat(np.vstack([np.eye(sheet.labels.ndim), -np.eye(sheet.labels.ndim)]))
        own = labels[sheet.pixels]
        on_rim = np.any([labels[sheet.pixels + int(step)] != own for step in beside], axis=0)
        rim, cell = sheet.pixels[on_rim], sheet.cells[own[on_rim] - 1]
        for other in sheets:
            for offset in sheet.flat(reach.within if other is sheet else reach.across):
                found = other.labels.ravel()[rim + offset]
                one, two = cell[found > 0], other.cells[found[found > 0] - 1]
                pairs.append(_distinct(np.column_stack([one[one != two], two[one != two]])))
    return _distinct(np.sort(np.concatenate(pairs), axis=1))


def _distinct(pairs: Array) -> Array:
    return np.column_stack(np.divmod(np.unique(pairs[:, 0] << 32 | pairs[:, 1]), 1 << 32))
