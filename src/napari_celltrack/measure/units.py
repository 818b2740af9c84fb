"""Micrometres and minutes where the calibration is known; pixels and frames where it is not."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings.measure import CalibrationSettings

FRAME_TIMES = "frame_times"  # the record of a movie whose frames are not evenly spaced
LONGEST_IN_MINUTES = 180  # the axes of a longer movie read better in hours


def recalibrated(lineage: Lineage, sizes: Mapping[str, float | None]) -> dict[str, Any]:
    """The records that hold these `CalibrationSettings`, where None is "unknown".

    Uneven frame times stay uneven: they are scaled so that their median step is the interval.
    """
    scene, stamps = lineage.scene, lineage.records.get(FRAME_TIMES)
    fields: dict[str, Any] = {name: size for name, size in sizes.items() if name != "voxel_depth"}
    if "voxel_depth" in sizes:
        fields["depth"] = sizes["voxel_depth"] or 1.0
    if stamps and (interval := sizes.get("frame_interval")):
        seconds = np.multiply(stamps["seconds"], interval / _usual_step(stamps))
        stamps = {"frames": stamps["frames"], "seconds": seconds.tolist()}
    scene = replace(scene, calibration=replace(scene.calibration, **fields))
    return {"scene": scene.to_record(), FRAME_TIMES: stamps}


def _usual_step(stamps: Mapping[str, Any]) -> float:
    return float(np.median(np.diff(stamps["seconds"]) / np.diff(stamps["frames"])))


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
        """By the lineage's own calibration, overruled by what is `given`."""
        records = recalibrated(lineage, given.model_dump(exclude_none=True) if given else {})
        scene = Scene.from_record(records["scene"])
        calibration = scene.calibration
        length = "µm" if calibration.pixel_size else "px"
        voxel = calibration.spacing(scene.ndim) * (calibration.pixel_size or 1)
        if record := records[FRAME_TIMES]:
            stamps = np.asarray(record["frames"], float), np.asarray(record["seconds"]) / 60
            interval = _usual_step(record) / 60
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
