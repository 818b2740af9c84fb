"""A movie that has a file for each frame, or for each slice and channel of each frame."""

import glob
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np

from napari_celltrack.io.faults import listed, reading
from napari_celltrack.io.movies.names import Series, find_series
from napari_celltrack.io.movies.pictures import open_picture
from napari_celltrack.io.movies.stack import Index, SeveralMovies, Stack, from_pieces
from napari_celltrack.io.movies.tiff import open_tiff
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError, notify

TIFFS = (".tif", ".tiff", ".btf", ".tf8", ".stk", ".lsm")
PICTURES = (".png", ".jpg", ".jpeg", ".bmp")
_LARGEST_COUNT = 10**8  # a larger number in a name is a date or a clock's reading


def image_files(path: Path, suffixes: tuple[str, ...] = TIFFS + PICTURES) -> list[Path]:
    """The images in a folder, or those that a glob matches, without hidden ones."""
    if path.is_dir():
        found = list(path.iterdir())
    elif path.parent.is_dir():  # brackets in the folder's own name are not a pattern
        found = list(path.parent.glob(path.name))
    else:
        found = [Path(name) for name in glob.glob(str(path))]  # noqa: PTH207
    return [p for p in found if p.suffix.lower() in suffixes and p.name[0] != "." and p.is_file()]


def choose_files(path: Path, files: list[Path]) -> Series:
    """The one movie among the `files` of the folder or glob `path`."""
    found = find_series(files)
    if all(len(series.files) == 1 for series in found) and len(found) > 1:
        raise SeveralMovies.within(path, [str(file) for file in sorted(files)])
    exact = [s for s in found if s.pattern == path.name and not path.is_dir()]
    movies = exact[:1] or [series for series in found if len(series.files) > 1] or found
    if len(movies) > 1:
        folders = [next(iter(series.files.values())).parent for series in movies]
        choices = [str(folder / s.pattern) for folder, s in zip(folders, movies, strict=True)]
        raise SeveralMovies.within(path, sorted(choices))
    if not exact and (strays := set(files) - set(movies[0].files.values())):
        names = listed(sorted(file.name for file in strays))
        notify(f"Left out of {path.name}, since they are not named like its frames: {names}.")
    return movies[0]


def open_series(path: Path, series: Series) -> Stack:
    numbers = [series.numbers(axis) for axis in series.axes]
    first_file = series.files[min(series.files)]
    first = open_frame(first_file)
    if dict(zip(first.axes, first.shape, strict=True)).get("T", 1) > 1:
        raise SeveralMovies.within(path, [str(file) for _, file in sorted(series.files.items())])
    if not series.is_dated:
        _report_gaps(numbers[0], path)
    outer = tuple(map(len, numbers))
    inner = first.axes.replace("T", "Q")
    take = from_pieces(outer, _file_reader(series, numbers, first, first_file))
    return Stack(take, outer + first.shape, first.dtype, series.axes + inner, first.steps)


def open_frame(file: Path) -> Stack:
    with reading(file, "an image"):
        return open_tiff(file, alone=True) if file.suffix.lower() in TIFFS else open_picture(file)


def _file_reader(
    series: Series, numbers: list[list[int]], first: Stack, first_file: Path
) -> Callable[[tuple[int, ...], Index], Array]:
    shape, dtype = first.shape, first.dtype

    def read(place: tuple[int, ...], inner: Index) -> Array:
        key = tuple(along[i] for along, i in zip(numbers, place, strict=True))
        if key not in series.files:
            which = ", ".join(f"{a.lower()} = {n}" for a, n in zip(series.axes, key, strict=True))
            raise CelltrackError(
                f"{first_file.parent / series.pattern} has no file for {which}. "
                "Add it, or track only the frames before it."
            )
        file = series.files[key]
        stack = open_frame(file)
        if stack.shape != shape:
            raise CelltrackError(
                f"{file} has the size {stack.shape}, but {first_file.name} has {shape}. "
                "Replace it, or move it out of the folder."
            )
        with reading(file, "an image"):
            # Masks may outgrow the first frame's type, and their ids must not wrap round.
            return stack.take(inner).astype(np.result_type(dtype, stack.dtype), copy=False)

    return read


def _report_gaps(times: list[int], path: Path) -> None:
    steps = np.diff(times)
    if not len(steps) or times[0] >= _LARGEST_COUNT:
        return
    step = int(steps.min())
    gaps = [(a + step, b - step) for a, b in pairwise(times) if b - a >= 2 * step]
    if gaps:
        numbers = listed(a if a >= b else f"{a} to {b}" for a, b in gaps)
        notify(
            f"{path.name} has a gap: no file has the number {numbers}. "
            "The frames on either side are read as if they followed each other."
        )
