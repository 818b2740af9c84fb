"""Micrometres and minutes where the calibration is known; pixels and frames where it is not."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Calibration
from napari_celltrack.settings.measure import CalibrationSettings

FRAME_TIMES = "frame_times"  # the record of a movie whose frames are not evenly spaced
LONGEST_IN_MINUTES = 180  # the axes of a longer movie read better in hours


def calibrated(known: Calibration, given: CalibrationSettings) -> Calibration:
    """What is known, overruled by what the user gave."""
    return replace(
        known,
        pixel_size=given.pixel_size or known.pixel_size,
        frame_interval=given.frame_interval or known.frame_interval,
        depth=given.voxel_depth or known.depth,
    )


@dataclass(frozen=True)
class Units:
    """Turns pixels and frames into the units of every table.

    Attributes
    ----------
    length, time
        "µm" or "px", and "min" or "frames".
    voxel
        Length of a step along ``[z,] y, x``.
    interval
        The usual time from one frame to the next.
    clock, per_clock
        The unit of time on long axes, and how many of `time` it holds.
    stamps
        Frames and their times, if those are uneven.
    """

    length: str
    time: str
    voxel: Array
    interval: float
    clock: str
    per_clock: float = 1.0
    stamps: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, lineage: Lineage, given: CalibrationSettings | None = None) -> "Units":
        """A frame interval that is `given` also overrules uneven frame times."""
        scene, given = lineage.scene, given or CalibrationSettings()
        calibration = calibrated(scene.calibration, given)
        length = "µm" if calibration.pixel_size else "px"
        voxel = calibration.spacing(scene.ndim) * (calibration.pixel_size or 1)
        record = None if given.frame_interval else lineage.records.get(FRAME_TIMES)
        if record:
            stamps = np.asarray(record["frames"], float), np.asarray(record["seconds"]) / 60
            interval = float(np.median(np.diff(stamps[1]) / np.diff(stamps[0])))
        elif calibration.frame_interval:
            stamps, interval = None, calibration.frame_interval / 60
        else:
            return cls(length, "frames", voxel, 1.0, "frames")
        clock = ("h", 60.0) if interval * len(scene.frames) > LONGEST_IN_MINUTES else ("min", 1.0)
        return cls(length, "min", voxel, interval, *clock, stamps)

    def times(self, frames: ArrayLike) -> Array:
        """When these frames were taken. Beyond the last stamp, time runs at the usual rate."""
        if self.stamps is None:
            return np.multiply(frames, self.interval)
        return _carry_on(frames, *self.stamps, self.interval)

    def on_clock(self, frames: ArrayLike) -> Array:
        """Where these frames lie on a time axis."""
        return self.times(frames) / self.per_clock

    def frame_at(self, on_clock: float) -> int:
        """The frame nearest to a place on a time axis."""
        time = on_clock * self.per_clock
        if self.stamps is None:
            return round(time / self.interval)
        return round(float(_carry_on(time, self.stamps[1], self.stamps[0], 1 / self.interval)))

    def spell(self, unit: str) -> str:
        """Fill in a unit such as ``"{length}²/{per}"``."""
        volume = self.length + "²³"[len(self.voxel) - 2]
        per = self.time.removesuffix("s")
        return unit.format(length=self.length, time=self.time, per=per, volume=volume)


def _carry_on(at: ArrayLike, known: Array, values: Array, slope: float) -> Array:
    at = np.asarray(at, float)
    return np.interp(at, known, values) + (at - at.clip(known[0], known[-1])) * slope
