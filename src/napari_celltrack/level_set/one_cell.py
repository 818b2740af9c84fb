"""For corrections: outline one cell, carry it into the next frame, or split it. All on a crop."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from skimage.feature import match_template
from skimage.morphology import h_maxima
from skimage.segmentation import watershed

from napari_celltrack.level_set.contours import Expected, edge_map, evolve, share_out
from napari_celltrack.level_set.crop import Crop
from napari_celltrack.level_set.halo import phase_region
from napari_celltrack.level_set.regions import bright_region, learnt_region, lobe
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Shapes
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.outline import Outline

# Lengths are in cell radii.
VIEW = 4.0  # how far around a click we look
SEED = 0.35  # the disc that a contour grows from
SEARCH = 2.0  # how far a cell may be from where she is expected
HINT = 0.25  # a probability that is worth following once the user has pointed at it
SMALLEST = 0.08  # × a typical cell's area
EDGE_WEIGHT, MOTION_WEIGHT = 0.1, 0.1
LEAST_LIKENESS = 0.45  # correlation with her last picture, below which a cell is gone
LEAST_CONTRAST = 0.3  # and likewise for the share of her contrast that is left
LEAST_KEPT = 0.3  # and of her area
NECK = 1.0  # pixels by which a neck is narrower, on each side, than the lobes that it joins


def outline_at(
    image: Array,
    point: ArrayLike,
    radius: float,
    labels: Array | None = None,
    *,
    bright: bool = False,
    probability: Array | None = None,
) -> Outline | None:
    """The outline of the cell under a click, or None if nothing stands out there.

    Parameters
    ----------
    image
        A raw 2D frame.
    point
        ``y, x`` in pixels.
    radius
        A typical cell's, in pixels.
    labels
        The frame's other cells. None of their pixels is taken.
    bright
        Whether cells are lighter than their background. Otherwise it is phase contrast.
    probability
        A detector's map of the frame, from 0 to 1. Where it has a hint of a cell under the click,
        it is trusted over the raw frame.
    """
    point = np.asarray(point, float)
    crop = Crop.around(point, VIEW * radius, radius, image.shape)
    if not crop.holds(point):
        return None
    picture, at, size = crop.picture(image), crop.to_crop(point), radius / crop.zoom
    seed = np.hypot(*(np.indices(picture.shape) - at[:, None, None])) <= max(SEED * size, 1.5)
    if probability is not None and (hint := crop.picture(probability))[seed].mean() > HINT:
        region = lobe(hint > hint[seed].mean() / 2, seed, size)
    else:
        region = (bright_region if bright else phase_region)(picture, seed, size)
    expected = Expected(at[None], np.eye(2)[None] * size**2 / 3, MOTION_WEIGHT)
    edges = edge_map(picture, size, EDGE_WEIGHT)
    mask = evolve(seed, region & ~crop.taken(labels), VIEW * size, edges, expected) > 0
    return crop.outline(_body(mask, seed), labels, SMALLEST * np.pi * radius**2)


def carry_outline(
    outline: Outline,
    image: Array,
    next_image: Array,
    labels: Array | None = None,
    shift: ArrayLike = (0, 0),
) -> Outline | None:
    """The outline of the same cell in another frame, or None if she is gone.

    Parameters
    ----------
    image, next_image
        The raw 2D frame that `outline` belongs to, and the one after or before it.
    labels
        The other cells of `next_image`. None of their pixels is taken, so a cell that has an
        outline there already counts as gone.
    shift
        How far she is expected to move, as ``y, x`` in pixels.
    """
    pixels = outline.pixels
    radius = np.sqrt(len(pixels) / np.pi)
    centre, reach = pixels.mean(axis=0), max(outline.shape) + (SEARCH + 1) * radius
    old = Crop.around(centre, reach, radius, image.shape)
    new = Crop.around(centre + np.asarray(shift), reach, radius, image.shape)
    if not new.holds(centre + np.asarray(shift)):
        return None
    before, after, size = old.picture(image), new.picture(next_image), radius / old.zoom
    mask = old.mask(outline)
    start = _find_again(mask, before, after, new.to_crop(centre + np.asarray(shift)), size)
    if not start.any():
        return None
    region = learnt_region(before, mask, after, start, size)
    region[new.taken(labels)] = -1
    shape = Shapes.of(start)
    expected = Expected(shape.centroid, shape.covariance, MOTION_WEIGHT)
    moved = evolve(start, region, size, edge_map(after, size, EDGE_WEIGHT), expected) > 0
    return new.outline(_body(moved, start), labels, LEAST_KEPT * len(pixels))


def split_outline(outline: Outline, seeds: Sequence[ArrayLike] | Array) -> list[Outline]:
    """Part an outline between points, at its necks if it has any. Works in 2D and 3D.

    Each part has the pixel nearest to its seed, and together they have all the outline's.
    """
    mask, pixels = outline.mask, outline.pixels
    nearest = [np.square(pixels - np.asarray(seed)).sum(axis=1).argmin() for seed in seeds]
    if len(set(nearest)) < max(len(nearest), 2):
        raise CelltrackError("To split a cell, pick two or more different points in it.")
    markers = np.zeros(mask.shape, np.int32)
    markers[tuple((pixels[nearest] - outline.corner).T)] = np.arange(1, len(nearest) + 1)
    depth = ndimage.distance_transform_edt(np.pad(mask, 1))[(slice(1, -1),) * mask.ndim]
    lobes = watershed(-depth, ndimage.label(h_maxima(depth, NECK))[0], mask=mask)
    parts = markers.copy()
    for seeded in np.unique(lobes[markers > 0]):
        parts = np.maximum(parts, share_out(mask & (lobes == seeded), markers))
    parts = share_out(mask, parts)
    return [
        Outline.pack(np.add(outline.corner, [side.start for side in box]), parts[box] == label)
        for label, box in enumerate(ndimage.find_objects(parts), start=1)
    ]


def _find_again(mask: Array, before: Array, after: Array, expected: Array, radius: float) -> Array:
    """The mask, moved to where `after` looks most as `before` does around it. Empty if nowhere."""
    moved = np.zeros(after.shape, bool)
    if not mask.any():
        return moved
    before, after = (ndimage.gaussian_filter(picture, radius / 6) for picture in (before, after))
    pixels, rim = np.argwhere(mask), max(2, round(radius / 3))
    low = np.maximum(pixels.min(axis=0) - rim, 0)
    template = before[tuple(map(slice, low, pixels.max(axis=0) + rim + 1))]
    margin = np.array(template.shape)  # a cell may be leaving the frame
    padded = np.pad(after, np.column_stack([margin, margin]), mode="edge")
    likeness = match_template(padded, template)
    home = expected - pixels.mean(axis=0) + low + margin
    away = np.hypot(*(np.indices(likeness.shape) - home[:, None, None])) / (SEARCH * radius)
    # Of two cells that look alike, she is the nearer.
    corner = np.unravel_index(np.where(away <= 1, likeness - away**2 / 4, -2).argmax(), away.shape)
    window = padded[tuple(map(slice, corner, corner + margin))]
    if likeness[corner] >= LEAST_LIKENESS and window.std() >= LEAST_CONTRAST * template.std():
        pixels = pixels - low + corner - margin
        moved[tuple(pixels[((pixels >= 0) & (pixels < after.shape)).all(axis=1)].T)] = True
    return moved


def _body(mask: Array, start: Array) -> Array:
    """The piece of a contour that holds most of where it started, without holes."""
    pieces, n = ndimage.label(mask)
    if n > 1:
        mask = pieces == np.bincount(pieces[start], minlength=n + 1)[1:].argmax() + 1
    return ndimage.binary_fill_holes(mask)
