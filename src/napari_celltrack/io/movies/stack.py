"""Pixels as a file stores them, before their axes have been given a meaning."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.io.faults import listed
from napari_celltrack.io.units import positive
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Calibration

Index = tuple[int | slice, ...]
"""For each axis, a position or the whole of it."""


class Steps(NamedTuple):
    """The step along each axis in µm or seconds, where the file gives it."""

    x: float | None = None
    y: float | None = None
    z: float | None = None
    t: float | None = None

    def calibration(self, ndim: int) -> Calibration:
        depth = self.z / self.x if self.x and self.z and ndim == 3 else 1.0
        height = self.y / self.x if self.x and self.y else 1.0
        return Calibration(self.x, self.t, depth, height)

    @classmethod
    def of(cls, calibration: Calibration) -> "Steps":
        size = calibration.pixel_size
        if size is None:
            return cls(t=calibration.frame_interval)
        y, z = size * calibration.height, size * calibration.depth
        return cls(size, y, z, calibration.frame_interval)


@dataclass(frozen=True)
class Stack:
    """An array that is read piece by piece.

    Attributes
    ----------
    take
        Gives a piece. Safe to call from any thread.
    axes
        A letter for each axis: T, Z, Y, X, C (channel), S (red, green, blue) or Q (not stated).
    loose_axes
        Whether the program that wrote it calls any third axis "slices" or "channels".
    times
        When each frame was taken, in seconds, if the file tells.
    """

    take: Callable[[Index], Array]
    shape: tuple[int, ...]
    dtype: np.dtype
    axes: str
    steps: Steps = field(default_factory=Steps)
    loose_axes: bool = False
    times: Array | None = None


class SeveralMovies(CelltrackError):
    """A folder or file holds more than one movie. Each of `choices` is a path that opens one."""

    def __init__(self, message: str, choices: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.choices = list(choices)

    @classmethod
    def within(cls, where: object, choices: Sequence[str]) -> "SeveralMovies":
        names = listed(f'"{choice}"' for choice in choices)
        return cls(f"{where} holds {len(choices)} movies. Open one of them: {names}.", choices)


def choose_series(path: object, count: int, series: int | None) -> int:
    """Which of a file's positions or scenes to read."""
    if series is None and count > 1:
        raise SeveralMovies.within(path, [f"{path}#{i}" for i in range(count)])
    if (series or 0) >= count:
        raise CelltrackError(f"{path} has no movie #{series or 0}: it holds {count}, from #0.")
    return series or 0


def from_pieces(
    outer: tuple[int, ...], read: Callable[[tuple[int, ...], Index], Array]
) -> Callable[[Index], Array]:
    """`Stack.take` for pixels that are stored in pieces, such as pages or files.

    `outer` is the shape of the leading axes, which count the pieces. `read` is given a piece's
    position along those, and the index into the piece.
    """

    def take(index: Index) -> Array:
        leading, inner = index[: len(outer)], index[len(outer) :]
        pairs = list(zip(leading, outer, strict=True))
        places = [range(n) if isinstance(i, slice) else [i] for i, n in pairs]
        pieces = [read(place, inner) for place in itertools.product(*places)]
        whole = tuple(n for i, n in pairs if isinstance(i, slice))
        return np.stack(pieces).reshape(whole + pieces[0].shape) if whole else pieces[0]

    return take


def median_step(places: ArrayLike | None) -> float | None:
    """The typical distance from one time or position to the next."""
    steps = np.abs(np.diff([] if places is None else places))
    return positive(np.median(steps)) if len(steps) else None


def known_axes(axes: str) -> str:
    """A reader's letters, with Q for each that Celltrack has no use for."""
    return "".join(axis if axis in "TZCYXS" else "Q" for axis in axes.upper())
