"""Opens movies, whatever wrote them. Pixels are read only when a frame is asked for."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_celltrack.io.faults import reading
from napari_celltrack.io.movies.arrays import stack_of_array
from napari_celltrack.io.movies.assemble import assemble
from napari_celltrack.io.movies.folder import (
    PICTURES,
    TIFFS,
    choose_files,
    image_files,
    open_series,
)
from napari_celltrack.io.movies.microscopes import open_czi, open_lif, open_nd2
from napari_celltrack.io.movies.ome_zarr import open_zarr
from napari_celltrack.io.movies.pictures import open_picture
from napari_celltrack.io.movies.stack import SeveralMovies, Stack
from napari_celltrack.io.movies.tiff import open_tiff
from napari_celltrack.io.movies.video import VIDEOS, open_video
from napari_celltrack.io.movies.write import write_tiff
from napari_celltrack.io.zarr_folders import is_zarr_image
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Calibration, Movie

__all__ = ["SUFFIXES", "SeveralMovies", "is_movie", "movie_of_array", "open_movie", "write_tiff"]

_OPENERS = {
    **dict.fromkeys(TIFFS, open_tiff),
    **dict.fromkeys(PICTURES, open_picture),
    **dict.fromkeys(VIDEOS, open_video),
    ".nd2": open_nd2,
    ".czi": open_czi,
    ".lif": open_lif,
}
SUFFIXES = tuple(_OPENERS)
"""Of the files that `open_movie` reads."""


def open_movie(path: Path | str, *, axes: str | None = None, channel: int | None = None) -> Movie:
    """Open a movie or its masks. What had to be assumed is said through `notify`.

    Parameters
    ----------
    path
        A file, a folder of frames, a glob such as ``well1_t*.tif``, or ``file.nd2#2`` for one
        of several positions in a file.
    axes
        The file's axes in its own order, such as "TZYX", if its metadata is wrong or missing.
    channel
        The channel to track, from 0.

    Raises
    ------
    SeveralMovies
        With the paths to choose from, if `path` holds more than one movie.
    """
    path = Path(path).expanduser()
    with reading(path, "a movie"):
        stack = _open_stack(path)
    return assemble(stack, axes, channel, path)


def movie_of_array(
    array: Any,
    *,
    axes: str | None = None,
    channel: int | None = None,
    calibration: Calibration = Calibration(),  # noqa: B008 (frozen)
) -> Movie:
    """The movie in a numpy, dask or zarr array, or in the finest of a list of levels."""
    stack = stack_of_array(array)
    if axes is None and stack.axes in ("QYX", "QYXS"):
        axes = "T" + stack.axes[1:]  # what anyone means by it, so it needs no notice
    return replace(assemble(stack, axes, channel, None), calibration=calibration)


def is_movie(path: Path | str) -> bool:
    """Whether `path` exists and is for `open_movie`, judged by names alone."""
    file, _ = _split_series(Path(path).expanduser())
    if file.is_file():
        return file.suffix.lower() in _OPENERS
    return is_zarr_image(file) or bool(image_files(file, SUFFIXES))


def _open_stack(path: Path) -> Stack:
    file, series = _split_series(path)
    if is_zarr_image(file):
        return open_zarr(file, series)
    if not file.is_file():
        if frames := image_files(file):
            chosen = choose_files(file, frames)
            if len(chosen.files) > 1:
                return open_series(file, chosen)
        file = _only_file(file)
    if file.suffix.lower() not in _OPENERS:
        raise CelltrackError(
            f"{file.name} is not a kind of movie that Celltrack reads. Give a TIFF, OME-Zarr, "
            "ND2, CZI, LIF, AVI or MP4 file, or a folder of TIFF, PNG or JPEG frames."
        )
    return _OPENERS[file.suffix.lower()](file, series)


def _only_file(path: Path) -> Path:
    files = sorted(image_files(path, SUFFIXES))
    if len(files) > 1:
        raise SeveralMovies.within(path, [str(file) for file in files])
    if files:
        return files[0]
    if not path.is_dir():
        raise CelltrackError(f"{path} does not exist. Check the path.")
    if inner := [str(p) for p in sorted(path.iterdir()) if p.is_dir() and is_movie(p)]:
        message = f"{path} holds no images itself. Open a folder within it, such as {inner[0]}."
        raise SeveralMovies(message, inner)
    raise CelltrackError(f"{path} holds no TIFF, PNG or JPEG frames. Choose the movie's folder.")


def _split_series(path: Path) -> tuple[Path, int | None]:
    name, _, number = path.name.rpartition("#")
    if name and number.isdecimal() and not path.exists():
        return path.with_name(name), int(number)
    return path, None
