"""The movie with outlines drawn on it: whole frames for a video, and thumbnails of one cell."""

from collections.abc import Sequence

import numpy as np
from skimage.segmentation import find_boundaries

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.outline import draw

# Green and magenta, which colour-blind readers tell apart, and then cyan and yellow.
_TINTS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 0]], np.float32)
CLIPPED = 0.05  # percent of the pixels at each end of the contrast
FILL = 0.12  # how much of its colour shows inside an outline
THUMBNAIL_REACH = 2.5  # cell radii around the centre
POINT_REACH = 30  # pixels around a cell without an outline


def tracked_channels(lineage: Lineage, movie: Movie, frame: int) -> Array:
    """``(channels, [z,] y, x)``: the channel of each population."""
    channels = lineage.records.get("channels", [movie.channel])
    return np.stack([movie.read(frame, channel) for channel in channels])


def flat(images: Array) -> Array:
    """``(channels, y, x)``, with the brightest of the slices."""
    images = np.nan_to_num(images.astype(np.float32), posinf=0, neginf=0)
    return images.max(axis=1) if images.ndim == 4 else images


def contrast(samples: Sequence[Array]) -> Array:
    """Black and white for each channel, from `flat` images."""
    pixels = np.concatenate([images.reshape(len(images), -1) for images in samples], axis=1)
    low, high = np.percentile(pixels, [CLIPPED, 100 - CLIPPED], axis=1)
    return np.stack([low, np.where(high > low, high, low + 1)])[..., None, None].astype(np.float32)


def in_colour(images: Array, limits: Array) -> Array:
    """RGB from 0 to 1: grey for one channel, and a tint each for several."""
    levels = np.clip((images - limits[0]) / (limits[1] - limits[0]), 0, 1)
    tints = np.ones((1, 3), np.float32) if len(images) == 1 else np.resize(_TINTS, (len(images), 3))
    return np.minimum(np.tensordot(levels, tints, (0, 0)), 1)


def flat_labels(lineage: Lineage, cells: Array) -> Array:
    """A ``y, x`` image in which the shadow of ``cells[i]`` has the value ``i + 1``."""
    shape = lineage.scene.frame_shape
    assert shape is not None
    labels = draw(np.zeros(shape, np.int32), lineage.outlines(cells), range(1, len(cells) + 1))
    return labels.max(axis=0) if labels.ndim == 3 else labels


def outlined(rgb: Array, labels: Array, colours: Array) -> Array:
    """The picture with each label's edge in its colour, as bytes."""
    rgb, inside = rgb.copy(), labels > 0
    share = np.where(find_boundaries(labels, connectivity=2, mode="inner")[inside], 1, FILL)
    rgb[inside] += (colours[labels[inside] - 1, :3] - rgb[inside]) * share[:, None]
    return np.rint(255 * rgb).astype(np.uint8)


def thumbnails(lineage: Lineage, movie: Movie, cells: Array, colours: Array) -> list[Array]:
    """Square RGB pictures centred on these cells, at one size and one contrast."""
    outlines = lineage.outlines(cells)
    sides = [max(outline.shape[-2:]) for outline in outlines if outline is not None]
    reach = round(THUMBNAIL_REACH * np.median(sides) / 2) + 2 if sides else POINT_REACH
    crops, shadows, known = [], [], []
    for cell, outline in zip(cells, outlines, strict=True):
        centre = np.rint(lineage.positions(cell)).astype(int)
        images = tracked_channels(lineage, movie, int(lineage["frame"][cell]))
        if movie.ndim == 3:
            images = images[:, np.clip(centre[0], 0, images.shape[1] - 1)]
        y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1] + centre[-2:, None, None]
        inner = y.clip(0, images.shape[1] - 1), x.clip(0, images.shape[2] - 1)
        crops.append(flat(images[:, *inner]))
        known.append((inner[0] == y) & (inner[1] == x))
        shadows.append(flat_labels(lineage, cell[None])[inner] if outline else 0)
    limits = contrast(crops)
    return [
        outlined(in_colour(crop, limits) * within[..., None], shadow * within, colour[None])
        for crop, shadow, within, colour in zip(crops, shadows, known, colours, strict=True)
    ]
