"""Outlines as polygons and back. A pixel's centre has whole coordinates, as in TrackMate."""

from collections.abc import Mapping

import numpy as np
from skimage import draw, measure

from napari_celltrack.io.spots import Spots
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.outline import Outline

_WIDEST_CELL = 4096  # pixels; filling takes time in proportion to the polygon's box


def polygon_of(outline: Outline) -> Array:
    """Corners as ``y, x``, of one polygon that holds exactly the outline's pixels.

    Holes and further pieces hang on it by threads of no width, which run between the pixels.
    """
    rings = [_corners(ring) for ring in measure.find_contours(np.pad(outline.mask, 1), 0.5)]
    parts, home = [rings[0]], rings[0][0]
    for ring in rings[1:]:
        start, end = np.floor([home, ring[0]]) + 0.5
        thread = np.array([home, start, [start[0], end[1]], end, ring[0]])
        parts += [thread[:-1], ring, thread[:0:-1]]
    return np.concatenate(parts) + outline.corner - 1


def add_polygons(spots: Spots, polygons: Mapping[int, Array]) -> None:
    """Give the spots at these rows the outlines of polygons, which are in pixels about them."""
    placed = {row: corners + spots.positions[row] for row, corners in polygons.items()}
    sound = {row: corners for row, corners in placed.items() if _is_sound(corners)}
    if spots.frame_shape is None and sound:
        reach = np.max([corners.max(axis=0) for corners in sound.values()], axis=0)
        spots.frame_shape = tuple(max(int(far) + 2, 1) for far in reach)
    for row, corners in sound.items():
        origin = np.floor(corners.min(axis=0)).astype(int)
        pixels = np.transpose(draw.polygon(*(corners - origin).T)) + origin
        if outline := Outline.of_pixels(pixels, spots.frame_shape or ()):
            spots.outlines[row] = outline
    spots.report.add(
        "left out outlines that are damaged or hold no pixel of the image",
        (str(spots.names[row]) for row in polygons if row not in spots.outlines),
    )


def _corners(ring: Array) -> Array:
    """Of a ring that ends where it starts, the points at which it turns."""
    steps = np.diff(ring, axis=0)
    return ring[:-1][(steps != np.roll(steps, 1, axis=0)).any(axis=1)]


def _is_sound(corners: Array) -> bool:
    near = len(corners) > 2 and bool((np.abs(corners) < 2**24).all())
    return near and np.ptp(corners, axis=0).max() <= _WIDEST_CELL
