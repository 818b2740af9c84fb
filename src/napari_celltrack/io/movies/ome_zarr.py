"""OME-Zarr images (NGFF 0.1 to 0.5) and plain Zarr arrays."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.io.movies.arrays import stack_of_array
from napari_celltrack.io.movies.stack import SeveralMovies, Stack, Steps, choose_series
from napari_celltrack.io.units import microns, seconds
from napari_celltrack.io.zarr_folders import is_label_output, is_zarr, is_zarr_image, ome_attributes
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress
from napari_celltrack.model.movie import Movie

_CHUNK_SIDE = 1024  # pixels


def open_zarr(path: Path, series: int | None = None) -> Stack:
    import zarr

    node = zarr.open(path, mode="r")
    if isinstance(node, zarr.Array):
        return stack_of_array(node)
    if not (multiscales := ome_attributes(path).get("multiscales")):
        images = list(_images_within(path))
        if len(images) > 1:
            raise SeveralMovies.within(path, [str(image) for image in images])
        if not images:
            raise CelltrackError(f"{path} holds no image. Choose an OME-Zarr image or an array.")
        return open_zarr(images[0], series)
    image = multiscales[choose_series(path, len(multiscales), series)]
    finest = image["datasets"][0]
    axes = [{"name": a} if isinstance(a, str) else a for a in image.get("axes", list("tczyx"))]
    letters = "".join(map(_letter, axes))
    scales = [
        transform["scale"]
        for owner in (finest, image)
        for transform in owner.get("coordinateTransformations", [])
        if "scale" in transform
    ]
    steps = {
        letter.lower(): (seconds if letter == "T" else microns)(math.prod(scale), axis.get("unit"))
        for letter, axis, *scale in zip(letters, axes, *scales, strict=True)
        if letter in "TZYX"
    }
    return replace(stack_of_array(node[finest["path"]]), axes=letters, steps=Steps(**steps))


def _letter(axis: dict[str, str]) -> str:
    name = axis["name"].upper()
    by_type = {"time": "T", "channel": "C"}.get(axis.get("type", ""))
    return by_type or (name if name in tuple("TCZYX") else "Q")


def _images_within(group: Path) -> Iterator[Path]:
    """Such as the fields of a plate, or the series of a converted file."""
    for child in sorted(group.iterdir()):
        if is_zarr_image(child):
            is_array = not any(is_zarr(p) for p in child.iterdir()) and child.name != "OME"
            if is_array or "multiscales" in ome_attributes(child):
                yield child
            else:
                yield from _images_within(child)


def chunks_of(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Tiles of one plane, so that a viewer reads no more than it shows."""
    return (1,) * (len(shape) - 2) + tuple(min(n, _CHUNK_SIDE) for n in shape[-2:])


def write_zarr(
    labels: Movie, path: Path, *, overwrite: bool = False, progress: Progress = no_progress
) -> None:
    """Write a movie of labels as OME-Zarr 0.5."""
    import zarr

    names = list(labels.axes.lower())
    steps = Steps.of(labels.calibration)._asdict()
    axes = [{"name": name, "type": "time" if name == "t" else "space"} for name in names]
    for axis in axes:
        if steps[axis["name"]]:
            axis["unit"] = "second" if axis["name"] == "t" else "micrometer"
    scale = {"type": "scale", "scale": [steps[name] or 1.0 for name in names]}
    level = {"path": "0", "coordinateTransformations": [scale]}
    image: dict[str, Any] = {"axes": axes, "datasets": [level]}
    with whole_or_nothing(path, overwrite=overwrite, folder=is_label_output) as draft:
        group = zarr.open_group(draft, mode="w", zarr_format=3)
        group.attrs["ome"] = {"version": "0.5", "multiscales": [image], "image-label": {}}
        array = group.create_array(
            "0",
            shape=labels.shape,
            chunks=chunks_of(labels.shape),
            dtype=labels.dtype,
            dimension_names=names,
        )
        for t in range(labels.n_frames):
            progress("Writing frames", t, labels.n_frames)
            array[t] = labels.frame(t)
