"""The shape of each cell, and the pixels that it covers.

A cell is an ellipsoid with tapering processes, joined smoothly, then bent and roughened.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np
from skimage import measure

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import State
from napari_celltrack.simulate import texture
from napari_celltrack.simulate.culture import Culture
from napari_celltrack.simulate.texture import GRAIN, SIDE

WEBBING = 0.5  # radii over which a process blends into the body
BEND_GRAIN, EDGE_GRAIN = 1.7, 0.3  # radii
FLATNESS = 0.85  # a cell's half-depth, in radii

# For a spindle, a star and a fan: each process's direction (radians from the front), its length
# (of the line's reach), and its half-widths at the root and at the tip (radii).
FORMS = np.array(
    [
        [[0, 3.1, 0.5, 2.6, 4.0], [1.15, 1.35, 0.4, 0.3, 0.2], [0.5] * 5, [0.24, 0.09, 0, 0, 0]],
        [[0, 1.4, 2.6, 3.7, 5.0], [1, 0.65, 0.9, 0.8, 0.6], [0.45] * 5, [0.2, 0, 0.09, 0, 0.14]],
        [[0, 0.8, -0.8, 3.1, 1.9], [0.45, 0.45, 0.45, 0.9, 0.3], [0.5] * 5, [0.5, 0.4, 0.4, 0, 0]],
    ]
)
FORM_ELONGATIONS = np.array([1.5, 0.5, 0.3])  # powers of the line's elongation
THINNEST = 0.06  # half-width of a process, in radii


class Bodies(NamedTuple):
    """A row for each cell. Lengths are in units of `scale`, which is in pixels."""

    centre: Array  # z, y, x in pixel widths
    scale: Array
    axis: Array
    half_axes: Array  # depth, length, width
    processes: Array  # (n, k, 5): cosine, sine, length, root width, tip width
    bend: Array
    roughness: Array
    origin: Array  # in the texture


@dataclass(frozen=True)
class Cover:
    """The pixels that cells cover. All but `shape` have an entry for each such pixel.

    Attributes
    ----------
    index
        In the flattened frame.
    cell
        The row of the culture's cell that shows there.
    depth, overlap
        How far inside that cell the pixel is, and inside the next cell beneath, in radii.
    local
        ``(2, n)``: along and across the cell from its centre, in radii.
    """

    shape: tuple[int, ...]
    index: Array
    cell: Array
    depth: Array
    overlap: Array
    local: Array

    def image(self, values: Array, dtype: type = np.float32) -> Array:
        """A frame with these values on the cells, and 0 elsewhere."""
        image: Array = np.zeros(self.shape, dtype)
        image.flat[self.index] = values
        return image


def cover(culture: Culture) -> Cover:
    """Where the cells lie now. Each is in one piece, and the thicker one shows where two meet."""
    shape, bodies = culture.settings.shape, _bodies(culture)
    volume = (1, *shape)[-3:]
    owner, depths = np.zeros(volume, np.int32), np.zeros((2, *volume), np.float32)
    voxel_depth = culture.settings.voxel_depth
    _paint(
        bodies, _boxes(bodies, volume, voxel_depth), voxel_depth, texture.pattern(), owner, depths
    )
    index = _largest_pieces(owner.reshape(shape))
    cell = owner.ravel()[index] - 1
    y, x = np.stack(np.unravel_index(index, volume)[1:]) - bodies.centre[cell, 1:].T
    cos, sin = np.cos(bodies.axis)[cell], np.sin(bodies.axis)[cell]
    local = np.stack([x * cos + y * sin, y * cos - x * sin]) / bodies.scale[cell]
    depth, overlap = depths.reshape(2, -1)[:, index]
    return Cover(shape, index, cell, depth, overlap, local)


def _bodies(culture: Culture) -> Bodies:
    cells, line = culture.cells, culture.line
    spread, mood = 1 - culture.roundness, cells["mood"]
    shares = np.cumsum([line.spindles, line.stars, line.fans])
    form = np.searchsorted(shares, cells["form"] * shares[-1])
    has_processes = shares[-1] > 0

    power = FORM_ELONGATIONS[form] if has_processes else 1.0
    elongation = line.elongation ** (power * spread * (1 + 0.3 * mood[:, 2, 0]))
    elongation *= _mitotic_elongation(culture)
    length, width = np.sqrt(elongation), 1 / np.sqrt(elongation)

    angle, reach, root, tip = FORMS[form].transpose(1, 0, 2)
    angle = angle + 0.28 * mood[:, 0]
    reach = has_processes * line.reach * reach * np.exp(0.35 * mood[:, 1]) * spread[:, None]
    tip = np.maximum(tip * np.exp(0.35 * mood[:, 2]) * spread[:, None], THINNEST)
    processes = np.stack([np.cos(angle), np.sin(angle), reach, root, tip], axis=2)

    # What sticks out of the body adds to the area, so the whole is scaled back to the radius.
    edge = 1 / np.hypot(np.cos(angle) / length[:, None], np.sin(angle) / width[:, None])
    added = ((reach + tip - edge).clip(min=0) * (1.2 * tip + 0.35 * root)).sum(axis=1)
    scale = culture.radii / np.sqrt(1 + added / np.pi)

    blebs = 0.09 * (culture.states == State.DYING)
    centre = np.zeros((len(cells), 3))
    centre[:, -len(culture.field) :] = cells["position"]
    return Bodies(
        centre,
        scale,
        cells["axis"].copy(),
        np.stack([np.full(len(cells), FLATNESS), length, width], axis=1),
        processes,
        line.bend * (0.15 + 0.85 * spread),
        line.roughness * spread + blebs,
        cells["pattern"] * SIDE,
    )


def _mitotic_elongation(culture: Culture) -> Array:
    """A cell stretches just before it divides. Chromosomes line up across that direction."""
    cells = culture.cells
    if culture.settings.look == "fluorescence":
        return np.where(cells["dying_for"] > 0, 1.0, 0.4**culture.roundness)
    return np.where(cells["until_division"] <= 1, 1.35, 1.0)


def _boxes(bodies: Bodies, volume: tuple[int, ...], voxel_depth: float) -> Array:
    """For each cell, the first voxel and the one past the last that it can reach."""
    cos, sin, reach, _, tip = bodies.processes.transpose(2, 0, 1)
    angle = np.arctan2(sin, cos) + bodies.axis[:, None]
    tips = reach * np.stack([0 * angle, np.sin(angle), np.cos(angle)])
    body = bodies.half_axes.max(axis=1)
    slack = 3 * (bodies.bend + bodies.roughness) + WEBBING / 2
    low = np.minimum((tips - tip).min(axis=2), -body) - slack
    high = np.maximum((tips + tip).max(axis=2), body) + slack
    corners = bodies.centre + (np.stack([low, high]) * bodies.scale).transpose(0, 2, 1)
    return np.ceil(corners / [voxel_depth, 1, 1]).clip(0, volume).astype(np.int64)


def _largest_pieces(owner: Array) -> Array:
    """Flat indices of each cell's largest piece: a process ends where it meets another cell."""
    index = np.flatnonzero(owner)
    piece = measure.label(owner, connectivity=1).ravel()[index]
    area = np.bincount(piece, minlength=1)
    cell_of = np.zeros(len(area), int)
    cell_of[piece] = owner.ravel()[index]
    by_area = np.argsort(-area, kind="stable")
    largest = by_area[np.unique(cell_of[by_area], return_index=True)[1]]
    return index[np.isin(piece, largest)]


@numba.njit(cache=True, nogil=True)
def _paint(
    bodies: Bodies, boxes: Array, voxel_depth: float, pattern: Array, owner: Array, depths: Array
) -> None:
    """Give each voxel to the cell that it is deepest in, and keep the two greatest depths."""
    for i in range(len(bodies.scale)):
        scale, centre, half = bodies.scale[i], bodies.centre[i], bodies.half_axes[i]
        cos, sin = np.cos(bodies.axis[i]) / scale, np.sin(bodies.axis[i]) / scale
        row, column, processes = bodies.origin[i, 0], bodies.origin[i, 1], bodies.processes[i]
        for y in range(boxes[0, i, 1], boxes[1, i, 1]):
            for x in range(boxes[0, i, 2], boxes[1, i, 2]):
                u = (x - centre[2]) * cos + (y - centre[1]) * sin
                v = (y - centre[1]) * cos - (x - centre[2]) * sin
                rough = bodies.roughness[i] * _bump(pattern, row, column, u, v, EDGE_GRAIN)
                along = u + bodies.bend[i] * _bump(pattern, row, column, u, v, BEND_GRAIN)
                across = v + bodies.bend[i] * _bump(pattern, column, row, u, v, BEND_GRAIN)
                for z in range(boxes[0, i, 0], boxes[1, i, 0]):
                    up = (z * voxel_depth - centre[0]) / scale
                    depth = _depth(up, along, across, half, processes) + rough
                    if depth > depths[0, z, y, x]:
                        depths[1, z, y, x] = depths[0, z, y, x]
                        depths[0, z, y, x] = depth
                        owner[z, y, x] = i + 1
                    elif depth > depths[1, z, y, x]:
                        depths[1, z, y, x] = depth


@numba.njit(cache=True, nogil=True)
def _depth(up: float, along: float, across: float, half: Array, processes: Array) -> float:
    """About how far a point is inside a cell. Negative outside."""
    out = np.sqrt((up / half[0]) ** 2 + (along / half[1]) ** 2 + (across / half[2]) ** 2)
    depth = (1 - out) * min(half[1], half[2])
    for k in range(len(processes)):
        cos, sin, reach = processes[k, 0], processes[k, 1], processes[k, 2]
        if reach > 0:
            on = min(max(along * cos + across * sin, 0.0), reach)
            # It tapers from the root, and flares again into its tip.
            root, tip, share = processes[k, 3], processes[k, 4], on / reach
            waist = THINNEST + 0.25 * (tip - THINNEST)
            width = waist + (root - waist) * (1 - share) ** 2 + (tip - waist) * share**4
            inside = width - np.sqrt((along - on * cos) ** 2 + (across - on * sin) ** 2 + up**2)
            blend = max(WEBBING - abs(depth - inside), 0.0)
            depth = max(depth, inside) + blend**2 / (4 * WEBBING)
    return depth


@numba.njit(cache=True, nogil=True)
def _bump(pattern: Array, row: float, column: float, u: float, v: float, grain: float) -> float:
    """The pattern at one point, interpolated."""
    y, x = row + u * (GRAIN / grain), column + v * (GRAIN / grain)
    i, j = int(np.floor(y)), int(np.floor(x))
    down, right = y - i, x - j
    top = pattern[i % SIDE, j % SIDE] * (1 - right) + pattern[i % SIDE, (j + 1) % SIDE] * right
    i = (i + 1) % SIDE
    bottom = pattern[i, j % SIDE] * (1 - right) + pattern[i, (j + 1) % SIDE] * right
    return top * (1 - down) + bottom * down
