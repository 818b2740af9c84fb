"""A movie, read one frame at a time, and its calibration."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from napari_celltrack.model.arrays import Array


@dataclass(frozen=True)
class Calibration:
    """Real sizes, None where they are unknown.

    Attributes
    ----------
    pixel_size
        Width of a pixel, in µm.
    frame_interval
        Time from one frame to the next, in seconds.
    depth, height
        Length of a step in z and in y, in pixel widths.
    """

    pixel_size: float | None = None
    frame_interval: float | None = None
    depth: float = 1.0
    height: float = 1.0

    def spacing(self, ndim: int) -> Array:
        """Factors for ``[z,] y, x`` that turn positions into pixel widths."""
        return np.array([self.depth, self.height, 1.0][-ndim:])


@dataclass(frozen=True)
class Movie:
    """Frames of one size, numbered from 0, which need not be in memory.

    Attributes
    ----------
    read
        Gives the ``[z,] y, x`` image of a frame and a channel. Safe to call from any thread.
    channel
        The channel that is tracked.
    path
        The file or folder that the movie came from, if any.
    axes_given
        How the user said that the file's axes are to be read, if they did.
    frame_times
        When each frame was taken, in seconds, if the file tells and they are unevenly spaced.
    """

    read: Callable[[int, int], Array]
    n_frames: int
    frame_shape: tuple[int, ...]
    dtype: np.dtype
    n_channels: int = 1
    channel: int = 0
    calibration: Calibration = field(default_factory=Calibration)
    path: Path | None = None
    axes_given: str | None = None
    frame_times: Array | None = field(default=None, compare=False)

    def frame(self, t: int) -> Array:
        """The tracked channel of frame `t`."""
        return self.read(t, self.channel)

    @property
    def ndim(self) -> int:
        """2 or 3: the dimensions of space."""
        return len(self.frame_shape)

    @property
    def axes(self) -> str:
        return "T" + "C" * (self.n_channels > 1) + "ZYX"[-self.ndim :]

    @property
    def shape(self) -> tuple[int, ...]:
        channels = (self.n_channels,) if self.n_channels > 1 else ()
        return (self.n_frames, *channels, *self.frame_shape)
