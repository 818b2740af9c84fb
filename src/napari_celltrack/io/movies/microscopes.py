"""The files of Nikon, Zeiss and Leica microscopes, each through its maintained reader."""

import threading
import weakref
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from napari_celltrack.io.faults import optional
from napari_celltrack.io.movies.stack import (
    Index,
    Stack,
    Steps,
    choose_series,
    from_pieces,
    known_axes,
    median_step,
)
from napari_celltrack.io.units import microns, seconds
from napari_celltrack.model.arrays import Array

_MOST_TIMED = 5000  # frames; each one's time is a read of its own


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
    stack = Stack(take, tuple(sizes.values()), file.dtype, known_axes("".join(sizes)))
    if file.is_legacy:  # its metadata is in another form
        return stack
    # The interval is the measured one: the planned one is 0 for "as fast as possible".
    timed = (number({"T": t}) for t in range(min(sizes.get("T", 1), _MOST_TIMED)))
    times = np.array([file.frame_metadata(i).channels[0].time.relativeTimeMs for i in timed]) / 1000
    volume = file.metadata.channels[0].volume
    voxel = zip(volume.axesCalibration, volume.axesCalibrated, strict=True)
    x, y, z = (microns(size, "µm") if known else None for size, known in voxel)
    return replace(stack, steps=Steps(x, y, z, median_step(times)), times=times)


def open_czi(path: Path, series: int | None = None) -> Stack:
    """A scene's tiles are stitched, as ZEN shows them."""
    file = optional("pylibCZIrw.czi", "czi", path).CziReader(str(path))
    lock, scenes = threading.Lock(), file.scenes_bounding_rectangle
    number = choose_series(path, len(scenes) or 1, series)
    scene = sorted(scenes)[number] if scenes else None
    spans = {axis: range(*file.total_bounding_box[axis]) for axis in "TCZ"}

    def plane(place: tuple[int, ...]) -> Array:
        at = {axis: span[i] for (axis, span), i in zip(spans.items(), place, strict=True)}
        with lock:
            return file.read(plane=at, scene=scene)[..., ::-1]  # stored as blue, green, red

    first, outer = plane((0, 0, 0)), tuple(map(len, spans.values()))
    take = from_pieces(outer, lambda place, inner: plane(place)[inner])
    weakref.finalize(take, file.close)
    steps, times = _czi_calibration(file.raw_metadata)
    return Stack(take, outer + first.shape, first.dtype, "TCZYXS", steps, times=times)


def _czi_calibration(xml: str) -> tuple[Steps, Array]:
    root = ElementTree.fromstring(xml)
    x, y, z = (
        microns(root.findtext(f".//Scaling/Items/Distance[@Id='{axis}']/Value"), "m")
        for axis in "XYZ"
    )
    interval = seconds(root.findtext(".//Dimensions/T/Positions/Interval/Increment"), "s")
    times = np.array((root.findtext(".//Dimensions/T/Positions/List/Offsets") or "").split(), float)
    return Steps(x, y, z, median_step(times) or interval), times


def open_lif(path: Path, series: int | None = None) -> Stack:
    """Each tile of a mosaic counts as a movie."""
    file = optional("liffile", "lif", path).LifFile(path)
    lock = threading.Lock()
    images = [image for image in file.images if not image.is_flim]
    tiles = [(image, tile) for image in images for tile in range(image.sizes.get("M", 1))]
    image, tile = tiles[choose_series(path, len(tiles), series)]
    inside = dict(image.frames.frame_sizes)
    outer = {axis: n for axis, n in image.sizes.items() if axis not in (*inside, "M")}

    def read(place: tuple[int, ...], inner: Index) -> Array:
        at = dict(zip(outer, place, strict=True)) | ({"M": tile} if "M" in image.sizes else {})
        with lock:
            return image.frame(**at)[inner]

    take, sizes = from_pieces(tuple(outer.values()), read), outer | inside
    weakref.finalize(take, file.close)
    x, y, z = (microns(median_step(image.coords.get(axis)), "m") for axis in "XYZ")
    steps = Steps(x, y, z, median_step(image.coords.get("T")))
    axes = known_axes("".join(axis if len(axis) == 1 else "Q" for axis in sizes))
    return Stack(take, tuple(sizes.values()), image.dtype, axes, steps)
