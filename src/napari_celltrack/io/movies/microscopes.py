"""The files of Nikon, Zeiss and Leica microscopes, each through its maintained reader."""

import threading
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from napari_celltrack.io.faults import optional
from napari_celltrack.io.movies.stack import (
    Index,
    Stack,
    Steps,
    choose_series,
    from_pieces,
    known_axes,
)
from napari_celltrack.io.units import microns, seconds
from napari_celltrack.model.arrays import Array

_TIMED_FRAMES = 101  # enough for the median interval


def open_nd2(path: Path, series: int | None = None) -> Stack:
    file = optional("nd2", "nd2", path).ND2File(path)
    lock, sizes = threading.Lock(), dict(file.sizes)
    loops = {axis: n for axis, n in sizes.items() if axis not in "CYXS"}
    inside = tuple(n for axis, n in sizes.items() if axis not in loops)

    def number(place: dict[str, int]) -> int:
        at = [{"P": position, **place}.get(axis, 0) for axis in loops]
        return int(np.ravel_multi_index(at, tuple(loops.values()))) if loops else 0

    def read(place: tuple[int, ...], inner: Index) -> Array:
        with lock:  # the frame is a view of the open file, hence the copy
            frame = file.read_frame(number(dict(zip(outer, place, strict=True))))
            return frame.reshape(inside)[inner].copy()

    outer = {axis: n for axis, n in loops.items() if axis != "P"}
    take = from_pieces(tuple(outer.values()), read)
    weakref.finalize(take, file.close)
    position = choose_series(path, sizes.pop("P", 1), series)
    frames = [number({"T": t}) for t in range(min(sizes.get("T", 1), _TIMED_FRAMES))]
    steps = _nd2_steps(file, frames)
    return Stack(take, tuple(sizes.values()), file.dtype, known_axes("".join(sizes)), steps)


def _nd2_steps(file: Any, frames: list[int]) -> Steps:
    """The interval is the measured one: the planned one is 0 for "as fast as possible"."""
    if file.is_legacy:
        return Steps()
    times = [file.frame_metadata(i).channels[0].time.relativeTimeMs for i in frames]
    interval = seconds(np.median(np.diff(times)), "ms") if len(times) > 1 else None
    volume = file.metadata.channels[0].volume
    sizes = zip(volume.axesCalibration, volume.axesCalibrated, strict=True)
    x, y, z = (microns(size, "µm") if known else None for size, known in sizes)
    return Steps(x, y, z, interval)


def open_czi(path: Path, series: int | None = None) -> Stack:
    raise NotImplementedError


def open_lif(path: Path, series: int | None = None) -> Stack:
    raise NotImplementedError
