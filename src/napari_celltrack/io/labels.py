"""Label images of a lineage, and the cells of label images."""

from pathlib import Path

import numpy as np

from napari_celltrack.io.limits import MOST_PIXELS
from napari_celltrack.io.movies.ome_zarr import write_zarr
from napari_celltrack.io.movies.write import write_tiff
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress, notify
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.outline import draw

_MARKER_RADIUS = 3  # pixels, of the disc that stands for a cell without an outline
_MOST_EMPTY_FRAMES = 1000  # written ahead of the first, so that image t is frame t


def cells_of_labels(labels: Array, name: str) -> tuple[Array, Cells]:
    """The values in a label image, however large or sparse, and the cell of each."""
    inside = np.flatnonzero(labels)
    values, dense = np.unique(labels.ravel()[inside], return_inverse=True)
    if (values != np.rint(values)).any() or (values < 0).any():
        raise CelltrackError(f"{name} is not a label image. Give one of whole numbers from 0.")
    numbered = np.zeros(labels.size, np.int32)
    numbered[inside] = dense + 1
    return values.astype(np.int64), Cells.from_labels(numbered.reshape(labels.shape))


def label_type(largest: int) -> np.dtype:
    """16 bits, which every tool reads, unless an id would wrap round."""
    return np.dtype(np.uint16 if largest < 2**16 else np.uint32 if largest < 2**32 else np.uint64)


def label_movie(lineage: Lineage, values: Array) -> tuple[Movie, int]:
    """Images in which every cell has at least one pixel of its value, and the first's frame."""
    scene, (origin, shape) = lineage.scene, _field(lineage)
    first = scene.frames.start if scene.frames.start > _MOST_EMPTY_FRAMES else 0
    if first:
        notify(f"The first label image is that of frame {first}.")
    dtype = label_type(int(values[lineage.cells()].max(initial=0)))
    marker = _marker(scene.spacing)

    def read(t: int, channel: int) -> Array:
        cells = lineage.cells_in(first + t)
        # An outline that was seen lies on top of one that was guessed.
        cells = cells[np.argsort(~lineage["interpolated"][cells], kind="stable")]
        image = draw(np.zeros(shape, dtype), lineage.outlines(cells), values[cells].tolist())
        unseen = cells[~np.isin(values[cells], image[image > 0])]
        _mark(image, lineage.positions(unseen) - origin, values[unseen], marker)
        return image

    n_frames = max(scene.frames.stop - first, 1)
    return Movie(read, n_frames, shape, dtype, calibration=scene.calibration), first


def write_label_tiff(lineage: Lineage, path: Path, *, overwrite: bool, progress: Progress) -> None:
    movie, _ = label_movie(lineage, lineage["track"])
    write_tiff(movie, path, overwrite=overwrite, progress=progress)


def write_label_zarr(lineage: Lineage, path: Path, *, overwrite: bool, progress: Progress) -> None:
    movie, _ = label_movie(lineage, lineage["track"])
    write_zarr(movie, path, overwrite=overwrite, progress=progress)


def _field(lineage: Lineage) -> tuple[Array, tuple[int, ...]]:
    """The position of the first pixel, and the size of the images."""
    scene, positions = lineage.scene, lineage.positions(lineage.cells())
    if scene.frame_shape is not None:
        return np.zeros(scene.ndim), scene.frame_shape
    lowest = positions.min(axis=0, initial=np.inf)
    origin = np.where(lowest < -0.5, np.floor(lowest) - _MARKER_RADIUS, 0)
    size = np.ceil((positions - origin).max(axis=0, initial=0)) + _MARKER_RADIUS + 1
    if size.prod() > MOST_PIXELS:
        raise CelltrackError(
            "These cells lie too far apart to be drawn, a pixel for each unit of their positions. "
            "Write them as CSV, GEFF or TrackMate XML."
        )
    moved = f", less {origin.astype(int).tolist()} to make them positive" * bool(origin.any())
    notify(f"These cells have no outlines, so small discs stand at their rounded positions{moved}.")
    return origin, tuple(size.astype(int).tolist())


def _marker(spacing: Array) -> Array:
    """The pixels of a disc or ball about the origin."""
    offsets = np.argwhere(np.ones((2 * _MARKER_RADIUS + 1,) * len(spacing))) - _MARKER_RADIUS
    return offsets[np.linalg.norm(offsets * spacing, axis=1) <= _MARKER_RADIUS]


def _mark(image: Array, positions: Array, values: Array, marker: Array) -> None:
    """Draw a marker for each cell, on no other's pixels unless the frame is full."""
    centres = np.rint(positions).clip(0, np.array(image.shape) - 1).astype(np.intp)
    flat = np.ravel_multi_index(tuple(centres.T), image.shape)
    free = np.zeros(len(flat), bool)
    free[np.unique(flat, return_index=True)[1]] = True
    free &= image.flat[flat] == 0
    image.flat[flat[free]] = values[free]
    for centre, value in zip(centres[~free], values[~free], strict=True):
        image[_spare_pixel(image, centre)] = value
    for offset in marker[np.argsort(np.linalg.norm(marker, axis=1), kind="stable")]:
        pixels = centres[free] + offset
        within = ((pixels >= 0) & (pixels < image.shape)).all(axis=1)
        index = tuple(pixels[within].T)
        image[index] = np.where(image[index] == 0, values[free][within], image[index])


def _spare_pixel(image: Array, centre: Array) -> tuple[int, ...]:
    """The nearest pixel of background, or else of the largest cell."""
    reach, spare = _MARKER_RADIUS, 0
    while True:
        corner = (centre - reach).clip(min=0)
        window = image[tuple(map(slice, corner, centre + reach + 1))]
        if window.size == image.size and image.all():
            values, areas = np.unique(image, return_counts=True)
            if areas.max() < 2:
                raise CelltrackError("A frame has more cells than pixels. Write CSV or GEFF.")
            spare = values[areas.argmax()]
        pixels = np.argwhere(window == spare) + corner
        if len(pixels):
            return tuple(pixels[np.linalg.norm(pixels - centre, axis=1).argmin()])
        reach *= 2
