"""ImageJ, OME, BigTIFF and plain TIFF stacks, read a page at a time."""

import logging
import math
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_celltrack.io.movies.stack import (
    Index,
    Stack,
    choose_series,
    from_pieces,
    known_axes,
)
from napari_celltrack.io.movies.tiff_calibration import ome_calibration, plain_steps
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError, notify

# tifffile logs the faults that we report in our own words; without a handler they are printed.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def open_tiff(path: Path, series: int | None = None, *, alone: bool = False) -> Stack:
    """With `alone`, the other files of an OME-TIFF data set are not looked at."""
    tiff = tifffile.TiffFile(path, _multifile=not alone)
    try:
        stack = _stack(tiff, path, series)
    except BaseException:
        tiff.close()
        raise
    weakref.finalize(stack.take, tiff.close)
    return stack


def _stack(tiff: Any, path: Path, series: int | None) -> Stack:
    if tiff.is_ome and "<!ENTITY" in tiff.ome_metadata:
        raise CelltrackError(f"{path} declares XML entities, which are not safe. Export it again.")
    every = [one for one in tiff.series if not one.keyframe.is_reduced] or tiff.series
    if len(every) > 1 and not tiff.is_ome and series is None and _is_page_by_page(every):
        return _of_pages(tiff, path)
    number = choose_series(path, len(every), series)
    chosen = every[number]
    shape, axes = tuple(chosen.shape), known_axes(chosen.axes)
    described = (tiff.shaped_metadata or [{}])[0] if chosen.kind == "shaped" else {}
    if described and "axes" not in described and axes.endswith("SYX"):
        axes = axes.replace("S", "Q")  # tifffile saves any 3 or 4 frames as colours
    _report_lost_pages(tiff, math.prod(shape) // chosen.keyframe.size, path)
    n_outer = next(i for i in range(len(shape)) if math.prod(shape[i:]) <= chosen.keyframe.size)
    read_page = _page_reader(tiff, chosen)

    def read(place: tuple[int, ...], inner: Index) -> Array:
        page = int(np.ravel_multi_index(place, shape[:n_outer])) if place else 0
        return read_page(page).reshape(shape[n_outer:])[inner]

    steps, times = ome_calibration(tiff, number) if tiff.is_ome else (plain_steps(tiff), None)
    take = from_pieces(shape[:n_outer], read)
    return Stack(take, shape, chosen.dtype, axes, steps, chosen.kind == "imagej", times)


def _page_reader(tiff: Any, series: Any) -> Callable[[int], Array]:
    lock, start, size = threading.Lock(), series.dataoffset, series.keyframe.size
    stored = series.dtype.newbyteorder(tiff.byteorder)

    def read_page(number: int) -> Array:
        with lock:
            if series.is_truncated:  # above 4 GB, ImageJ describes only the first page
                tiff.filehandle.seek(start + number * size * stored.itemsize)
                return tiff.filehandle.read_array(stored, size)
            if series[number] is None:
                raise ValueError("the image is missing from the file")
            return series[number].asarray(maxworkers=1)

    return read_page


def _is_page_by_page(every: list[Any]) -> bool:
    """Whether frames were appended one by one, or some have another size, which splits them."""
    return every[0].kind == "generic" or all(len(one) == 1 for one in every)


def _of_pages(tiff: Any, path: Path) -> Stack:
    pages = [page for page in (page.aspage() for page in tiff.pages) if not page.is_reduced]
    lock, first = threading.Lock(), pages[0]

    def read(place: tuple[int, ...], inner: Index) -> Array:
        page = pages[place[0]]
        if page.shape != first.shape:
            raise CelltrackError(
                f"Frame {place[0]} of {path} has the size {page.shape}, but the first has "
                f"{first.shape}. Remove that frame, or track only the frames before it."
            )
        with lock:
            return page.asarray(maxworkers=1)[inner]

    shape, axes = (len(pages), *first.shape), "Q" + known_axes(first.axes)
    return Stack(from_pieces(shape[:1], read), shape, first.dtype, axes, plain_steps(tiff))


def _report_lost_pages(tiff: Any, found: int, path: Path) -> None:
    promised = (tiff.imagej_metadata or {}).get("images", 0)
    if tiff.is_shaped:
        promised = math.prod(tiff.shaped_metadata[0]["shape"]) // tiff.pages.first.size
    if found < promised:
        notify(
            f"{path.name} is cut short: only {found} of its {promised} images can be found. "
            "Copy it again to have the rest."
        )
