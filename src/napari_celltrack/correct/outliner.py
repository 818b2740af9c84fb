"""Outlines for the cells that a person adds, from the movie where there is one."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.filters import threshold_otsu

from napari_celltrack.correct.walk import Spot, newest_frame
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells, Shapes
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Progress
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.outline import Outline, draw
from napari_celltrack.model.pins import pinned
from napari_celltrack.model.scene import Scene

USUAL_RADIUS = 10.0  # pixels, where neither the settings nor any outline tells
BLOB_VIEW = 2.0  # cell radii around a point in which a 3D cell is looked for
LEAST_BLOB_CONTRAST = 3.0  # × the background's scatter; halved noise alone reaches 2.7
TAKEN_OVER = 0.3  # of a followed outline, for a track that begins on it to be the same cell


class Trail(NamedTuple):
    """A cell's outlines in the frames that it was followed through, nearest first.

    Attributes
    ----------
    meets
        The loose end of the track that it ran into, if any.
    """

    outlines: dict[int, Outline]
    meets: int | None = None


class Outliner:
    """Finds, follows and measures outlines. It changes nothing, so it may work on any thread."""

    def __init__(self, lineage: Lineage, movie: Movie | None) -> None:
        self._lineage, self._scene = lineage, lineage.scene
        self._image = lru_cache(2)(movie.frame) if movie and self._scene.frame_shape else None
        self._told = lineage.records.get("settings", {}).get("detect", {})

    @cached_property
    def radius(self) -> float:
        """Of a typical cell, in pixel widths."""
        return known_radius(self._lineage) or USUAL_RADIUS

    def at(self, spot: Spot) -> Outline | None:
        """The outline of the cell at a spot: a disc if nothing stands out, None for points."""
        if self._scene.frame_shape is None:
            return None
        labels = self._lineage.labels(spot.frame)
        pixel = Outline.of_pixels(np.round([spot.position]).astype(int), labels.shape)
        detected = pixel and self._rejected_at(pixel, spot.frame, labels)
        return detected or self._seen_at(spot, labels) or self._disc(spot.position, labels)

    def follow(self, frame: int, outline: Outline | None, step: int, progress: Progress) -> Trail:
        """Follow an outline forward (`step` 1) or back (-1), until the cell is gone."""
        trail = Trail({})
        for t in self._frames_from(frame, step, progress):
            if outline is None:
                break
            # Without the others in the way, a track that takes the cell over can be recognised.
            free = self._carried(outline, t - step, t, None)
            under = self._cell_under(free, t) if free else None
            if under is not None and self._is_loose_end(under, step):
                return trail._replace(meets=under)
            labels = self._lineage.labels(t)
            if detected := self._rejected_at(free or outline, t, labels):
                outline = detected
            elif free is not None and labels[free.box][free.mask].any():
                outline = self._carried(outline, t - step, t, labels)
            else:
                outline = free
            if outline is not None:
                trail.outlines[t] = outline
        return trail

    def measure(self, frame: int, outline: Outline) -> Cells:
        """The position and the features of one outline."""
        image = self._image(frame)[outline.box] if self._image else None
        shape = Shapes.of(outline.mask, image)
        features = {"area": shape.area, "eccentricity": shape.eccentricity}
        if shape.brightness is not None:
            features["brightness"] = shape.brightness
        elif "brightness" in self._lineage.columns:
            features["brightness"] = np.array([np.nan])
        features = {name: values.astype(np.float32) for name, values in features.items()}
        return Cells(shape.centroid + outline.corner, [outline], features)

    def _frames_from(self, frame: int, step: int, progress: Progress) -> Iterator[int]:
        last = newest_frame(self._lineage) if step > 0 else self._scene.frames.start
        ahead = range(frame + step, last + step, step)
        for done, t in enumerate(ahead if self._image else []):
            progress("Following the cell", done, len(ahead))
            yield t

    def _rejected_at(self, outline: Outline, frame: int, labels: Array) -> Outline | None:
        """A detection that the linker passed over. It keeps the level set from drifting off."""
        lineage = self._lineage
        cells = lineage.cells_in(frame, rejected=True)
        cells = cells[~(lineage["kept"][cells] | lineage["interpolated"][cells])]
        inside = draw(np.zeros(labels.shape, bool), [outline], [True])
        best, most = None, TAKEN_OVER
        for found in filter(None, lineage.outlines(cells[~pinned(lineage, cells)])):
            mask = found.mask
            shared = inside[found.box][mask].sum() / min(mask.sum(), outline.mask.sum())
            if shared > most and not labels[found.box][mask].any():
                best, most = found, shared
        return best

    def _seen_at(self, spot: Spot, labels: Array | None) -> Outline | None:
        if self._image is None:
            return None
        image = self._image(spot.frame)
        if image.ndim == 3:
            return _blob(image, spot.position, self.radius / self._scene.spacing, labels)
        from napari_celltrack.level_set.one_cell import outline_at  # numba is slow to load

        return outline_at(image, spot.position, self.radius, labels, bright=self._is_bright(image))

    def _carried(self, outline: Outline, t: int, to: int, labels: Array | None) -> Outline | None:
        assert self._image is not None
        if self._scene.ndim == 3:
            return self._seen_at(Spot(to, outline.pixels.mean(axis=0)), labels)
        from napari_celltrack.level_set.one_cell import carry_outline

        return carry_outline(outline, self._image(t), self._image(to), labels)

    def _is_bright(self, image: Array) -> bool:
        if self._told.get("cells") in ("phase", "ring", "bright"):
            return bool(self._told["cells"] == "bright")
        # Only under phase contrast is much of a picture darker than its background.
        dark, middle, light = np.nanpercentile(image[::2, ::2], [0.2, 50, 99.8])
        return bool(light - middle > 5 * (middle - dark))

    def _disc(self, centre: Array, labels: Array) -> Outline | None:
        radii = self.radius / self._scene.spacing
        box = _box_around(centre, radii, labels.shape)
        pixels = np.argwhere(labels[box] == 0) + [side.start for side in box]
        inside = np.square((pixels - np.round(centre)) / radii).sum(axis=1) <= 1
        return Outline.of_pixels(pixels[inside], labels.shape)

    def _cell_under(self, outline: Outline, frame: int) -> int | None:
        """The cell that covers most of an outline, if it covers enough to be the same."""
        tracks, counts = np.unique(
            self._lineage.labels(frame)[outline.box][outline.mask], return_counts=True
        )
        best = np.where(tracks > 0, counts, 0).argmax()
        if not tracks[best] or counts[best] < TAKEN_OVER * counts.sum():
            return None
        cells = self._lineage.cells_in(frame)
        return int(cells[self._lineage["track"][cells] == tracks[best]][0])

    def _is_loose_end(self, cell: int, step: int) -> bool:
        lineage = self._lineage
        return bool(lineage["previous"][cell] < 0 if step > 0 else not lineage.n_successors[cell])


def known_radius(lineage: Lineage) -> float | None:
    """Of a typical cell in pixel widths, if the settings or the outlines tell."""
    if told := lineage.records.get("settings", {}).get("detect", {}).get("radius"):
        return float(told)
    areas = lineage.columns.get("area", np.zeros(0))
    areas = areas[:: len(areas) // 10_000 + 1]  # a sample tells as much
    areas = areas[areas > 0]
    return float(radius_of(np.median(areas), lineage.scene)) if len(areas) else None


def radius_of(area: Array, scene: Scene) -> Array:
    """Of the disc or ball with so many pixels, in pixel widths."""
    unit_ball = np.pi if scene.ndim == 2 else 4 / 3 * np.pi
    return (area * scene.spacing.prod() / unit_ball) ** (1 / scene.ndim)


def cells_within(lineage: Lineage, cell: int, outline: Outline) -> Array:
    """The other cells of its frame and channel, rejected too, whose centres lie in an outline."""
    cells = lineage.cells_in(int(lineage["frame"][cell]), rejected=True)
    cells = cells[(lineage["population"][cells] == lineage["population"][cell]) & (cells != cell)]
    pixels = np.round(lineage.positions(cells)).astype(int) - outline.corner
    boxed = ((pixels >= 0) & (pixels < outline.shape)).all(axis=1)
    return cells[boxed][outline.mask[tuple(pixels[boxed].T)]]


def united(*outlines: Outline | None, frame_shape: tuple[int, ...]) -> Outline | None:
    pixels = [outline.pixels for outline in outlines if outline is not None]
    return Outline.of_pixels(np.concatenate(pixels), frame_shape) if pixels else None


def boxes_meet(one: Outline, other: Outline, margin: int = 0) -> bool:
    sides = zip(one.box, other.box, strict=True)
    return all(a.start < b.stop + margin and b.start < a.stop + margin for a, b in sides)


def touch(one: Outline, other: Outline) -> bool:
    """Whether two outlines meet, or only a line of background parts them."""
    if not boxes_meet(one, other, margin=2):
        return False
    return bool(KDTree(one.pixels).query(other.pixels, p=np.inf)[0].min() <= 2)


def shifted(outline: Outline, shift: Array, frame_shape: tuple[int, ...]) -> Outline | None:
    return Outline.of_pixels(outline.pixels + np.round(shift).astype(int), frame_shape)


def _box_around(centre: Array, reach: Array, shape: tuple[int, ...]) -> tuple[slice, ...]:
    low = np.clip(np.floor(centre - reach), 0, np.subtract(shape, 1)).astype(int)
    return tuple(map(slice, low, np.clip(np.ceil(centre + reach) + 1, low + 1, shape).astype(int)))


def _blob(image: Array, point: Array, radii: Array, labels: Array | None) -> Outline | None:
    """The bright body at a point. The level set is 2D, so this stands in for it in volumes."""
    box = _box_around(point, BLOB_VIEW * radii, image.shape)
    corner = np.array([side.start for side in box])
    picture = ndimage.gaussian_filter(np.nan_to_num(image[box].astype(np.float32)), radii / 6)
    bright = picture > threshold_otsu(picture.ravel())
    if not bright.any():
        return None
    dark = picture[~bright]
    if picture[bright].mean() - dark.mean() < LEAST_BLOB_CONTRAST * dark.std():
        return None
    pixels = np.argwhere(bright if labels is None else bright & (labels[box] == 0))
    away = np.square((pixels + corner - point) / radii).sum(axis=1)
    if not (away <= 1).any():
        return None
    free = np.zeros(bright.shape, bool)
    free[tuple(pixels.T)] = True
    pieces = ndimage.label(free)[0]
    body = np.argwhere(pieces == pieces[tuple(pixels[away.argmin()])])
    return Outline.of_pixels(body + corner, image.shape)
