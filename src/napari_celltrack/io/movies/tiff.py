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
    if _is_cut_short(tiff):
        notify(f"{path.name} is cut short, so its last frames are missing. Copy it again.")
        if tiff.is_imagej and tiff.pages.first.is_final:
            return _of_imagej_header(tiff)
    every = [one for one in tiff.series if not one.keyframe.is_reduced] or tiff.series
    if len(every) > 1 and not tiff.is_ome and series is None and _is_page_by_page(every):
        return _of_pages(tiff, path)
    number = choose_series(path, len(every), series)
    chosen = every[number]
    shape, axes = tuple(chosen.shape), known_axes(chosen.axes)
    described = (tiff.shaped_metadata or [{}])[0] if chosen.kind == "shaped" else {}
    if described and "axes" not in described and axes.endswith("SYX"):
        axes = axes.replace("S", "Q")  # tifffile saves any 3 or 4 frames as colours
    steps, times = ome_calibration(tiff, number) if tiff.is_ome else (plain_steps(tiff), None)
    # Such pages need no description of their own, and above 4 GB ImageJ gives them none.
    in_a_run = chosen.kind in ("imagej", "shaped", "stk") and chosen.dataoffset is not None
    read_page = _run_reader(tiff, chosen.keyframe) if in_a_run else _page_reader(chosen)
    take = _from_pages(read_page, shape, chosen.keyframe.size)
    return Stack(take, shape, chosen.dtype, axes, steps, chosen.kind == "imagej", times)


def _is_cut_short(tiff: Any) -> bool:
    """Whether the last page that can be found points to a further one."""
    if tiff.pages.next_page_offset is None or tiff.is_lsm or tiff.is_scanimage:
        return False
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    pointer = tiff.filehandle.read(tiff.tiff.offsetsize)
    return any(pointer) or not pointer


def _of_imagej_header(tiff: Any) -> Stack:
    """ImageJ describes its pages at the end of the file, but their pixels follow the first."""
    first, told = tiff.pages.first, tiff.imagej_metadata
    outer = [told.get(key, 1) for key in ("frames", "slices", "channels")]
    shape = (*outer, *first.shape)
    take = _from_pages(_run_reader(tiff, first), shape, first.size)
    return Stack(take, shape, first.dtype, "TZC" + first.axes, plain_steps(tiff), loose_axes=True)


def _from_pages(
    read_page: Callable[[int], Array], shape: tuple[int, ...], page_size: int
) -> Callable[[Index], Array]:
    lock = threading.Lock()
    n_outer = next(i for i in range(len(shape)) if math.prod(shape[i:]) <= page_size)

    def read(place: tuple[int, ...], inner: Index) -> Array:
        number = int(np.ravel_multi_index(place, shape[:n_outer])) if place else 0
        with lock:
            return read_page(number).reshape(shape[n_outer:])[inner]

    return from_pieces(shape[:n_outer], read)


def _page_reader(series: Any) -> Callable[[int], Array]:
    def read_page(number: int) -> Array:
        if series[number] is None:
            raise ValueError("the image is missing from the file")
        return series[number].asarray(maxworkers=1)

    return read_page


def _run_reader(tiff: Any, first: Any) -> Callable[[int], Array]:
    """For pages whose pixels lie one after another."""

    def read_page(number: int) -> Array:
        tiff.filehandle.seek(first.dataoffsets[0] + number * first.nbytes)
        return tiff.filehandle.read_array(first.dtype.newbyteorder(tiff.byteorder), first.size)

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
