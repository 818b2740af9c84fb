"""Makes a movie of a stack."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from napari_celltrack.io.faults import reading
from napari_celltrack.io.limits import MOST_PIXELS, check_limit
from napari_celltrack.io.movies.axes import interpret_axes
from napari_celltrack.io.movies.colour import to_grey
from napari_celltrack.io.movies.stack import Stack
from napari_celltrack.io.times import are_uneven
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError, notify
from napari_celltrack.model.movie import Movie

Reader = Callable[[int, int], Array]


def assemble(stack: Stack, told: str | None, channel: int | None, path: Path | None) -> Movie:
    """The movie in `stack`, with its axes as `told` or else as they are likeliest."""
    name = path.name if path else "The image"
    if stack.dtype.kind not in "buif" or 0 in stack.shape:
        raise CelltrackError(
            f"{name} holds {stack.dtype} of the shape {stack.shape}, which is not a movie."
        )
    axes = interpret_axes(stack, told, name)
    sizes = dict(zip(axes, stack.shape, strict=True))
    frame_shape = tuple(int(sizes[axis]) for axis in _space(sizes))
    check_limit(math.prod(frame_shape), MOST_PIXELS, "pixels in a frame", name)

    n_frames, n_channels = int(sizes.get("T", 1)), int(sizes.get("C", 1))
    read = _reader(stack, axes, str(path or name))
    if "S" in axes:
        # Asking for a channel that only a colour could be keeps the colours apart.
        may_merge = (channel or 0) < n_channels
        read, n_colours = _without_colours(read, n_frames, sizes["S"], may_merge)
        n_channels *= n_colours
    return Movie(
        read,
        n_frames,
        frame_shape,
        stack.dtype.newbyteorder("="),
        n_channels,
        _choose_channel(channel, n_channels, name),
        stack.steps.calibration(len(frame_shape)),
        path,
        told,
        _uneven_times(stack.times, n_frames),
    )


def _uneven_times(times: Array | None, n_frames: int) -> Array | None:
    if times is None or len(times) != n_frames or not are_uneven(np.diff(times)):
        return None
    return times - times[0]


def _space(sizes: dict[str, int]) -> str:
    return "ZYX" if sizes.get("Z", 1) > 1 else "YX"


def _reader(stack: Stack, axes: str, name: str) -> Reader:
    """Gives a frame as ``[z,] y, x[, colour]``."""
    sizes = dict(zip(axes, stack.shape, strict=True))
    wanted = _space(sizes) + "S" * ("S" in axes)
    stored = [axis for axis in axes if axis in wanted]
    order = [stored.index(axis) for axis in wanted]

    def read(t: int, channel: int) -> Array:
        if not 0 <= t < sizes.get("T", 1):
            raise IndexError(f"{name} has no frame {t}")
        place = {"T": int(t), "C": int(channel)}
        index = tuple(slice(None) if axis in wanted else place.get(axis, 0) for axis in axes)
        with reading(f"Frame {t} of {name}", "an image"):
            frame = np.asarray(stack.take(index)).transpose(order)
        return np.ascontiguousarray(frame, frame.dtype.newbyteorder("="))

    return read


def _without_colours(
    read: Reader, n_frames: int, n_samples: int, may_merge: bool
) -> tuple[Reader, int]:
    """A reader of grey frames, and into how many channels the colours went."""
    samples = []
    for t in sorted({0, n_frames // 2, n_frames - 1}):
        with suppress(CelltrackError):  # a damaged frame is reported when its turn comes
            samples.append(read(t, 0))
    grey = to_grey(samples) if may_merge and n_samples <= 4 else None
    if grey:
        return lambda t, channel: np.ascontiguousarray(grey(read(t, channel))), 1
    opaque = n_samples == 4 and all(frame[..., 3].min() == frame[..., 3].max() for frame in samples)
    n = int(n_samples - opaque)
    return lambda t, channel: np.ascontiguousarray(read(t, channel // n)[..., channel % n]), n


def _choose_channel(channel: int | None, n_channels: int, name: str) -> int:
    if channel is None and n_channels > 1:
        notify(
            f"{name} has {n_channels} channels, and the first is used. "
            f"Choose from 0 to {n_channels - 1} with --channel, or with Channel in the dock."
        )
    if channel is not None and not 0 <= channel < n_channels:
        choices = f"a channel from 0 to {n_channels - 1}" if n_channels > 1 else "0, its only one"
        raise CelltrackError(f"{name} has no channel {channel}. Choose {choices}.")
    return channel or 0
