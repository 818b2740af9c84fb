"""Writes a movie as a calibrated TIFF stack, a frame at a time."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tifffile

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.io.movies.stack import Steps
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress
from napari_celltrack.model.movie import Movie

_LARGEST_CLASSIC_TIFF = 2**32 - 2**25  # bytes of pixels that leave room for the tags
_STORED_AS = {"bool": "uint8", "float16": "float32", "int64": "int32", "uint64": "uint32"}


def write_tiff(
    movie: Movie, path: Path | str, *, overwrite: bool = False, progress: Progress = no_progress
) -> None:
    """Write every channel, compressed, whole or not at all.

    The file is an ImageJ hyperstack where ImageJ can hold it, and otherwise an OME-TIFF: for
    32-bit labels, above 4 GB, or if the name asks for it.
    """
    depth = movie.frame_shape[0] if movie.ndim == 3 else 1
    shape = (movie.n_frames, depth, movie.n_channels, *movie.frame_shape[-2:])
    dtype = _STORED_AS.get(movie.dtype.name, movie.dtype.name)
    big = math.prod(shape) * movie.dtype.itemsize > _LARGEST_CLASSIC_TIFF
    ome = big or dtype not in ("uint8", "uint16", "float32") or ".ome." in Path(path).name

    def planes() -> Iterator[Array]:
        for t in range(movie.n_frames):
            progress("Writing frames", t, movie.n_frames)
            channels = [_stored(movie.read(t, c), dtype) for c in range(shape[2])]
            for z in range(depth):
                yield from (frame[z] if movie.ndim == 3 else frame for frame in channels)

    steps = Steps.of(movie.calibration)
    with (
        whole_or_nothing(path, overwrite=overwrite) as draft,
        tifffile.TiffWriter(draft, bigtiff=big, ome=ome, imagej=not ome) as tiff,
    ):
        tiff.write(
            planes(),
            shape=shape,
            dtype=dtype,
            photometric="minisblack",
            compression="zlib",
            compressionargs={"level": 1},
            resolution=(1 / steps.x, 1 / steps.y) if steps.x and steps.y and not ome else None,
            metadata={"axes": "TZCYX", **_metadata(steps, ome)},
        )


def _stored(frame: Array, dtype: str) -> Array:
    stored = frame.astype(dtype, copy=False)
    if stored.itemsize < frame.itemsize and (stored != frame).any():
        raise CelltrackError("These labels are too large for a TIFF. Write them as OME-Zarr.")
    return stored


def _metadata(steps: Steps, ome: bool) -> dict[str, Any]:
    if ome:
        keys = ("PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ", "TimeIncrement")
        fields: dict[str, Any] = dict(zip(keys, steps, strict=True))
    else:
        fields = {"unit": steps.x and "um", "spacing": steps.z, "finterval": steps.t}
    return {key: value for key, value in fields.items() if value is not None}
