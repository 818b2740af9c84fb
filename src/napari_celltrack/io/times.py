"""Frame numbers from times."""

from typing import Any, NamedTuple

import numpy as np

from napari_celltrack.io.report import Report
from napari_celltrack.io.units import positive, seconds
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError

_JITTER = 0.25  # of an interval, by which a frame may be early or late
_LATEST_START = 1e6  # intervals; times that start later are dates, and not since the movie began
_LONG_ODDS = 20  # to one
_MOST_SKIPPED = 8  # shortest steps in a typical one; beyond, each cell has a time of its own
_EVEN = 0.02  # intervals that differ by less than this share count as one


class Timing(NamedTuple):
    """Each spot's frame, the seconds between frames, and the record of uneven times."""

    frame: Array
    interval: float | None = None
    uneven: dict[str, Any] | None = None


def are_times(values: Array) -> bool:
    """Whether a column that could hold frames or times holds times, such as 24, 48, 72."""
    distinct = np.unique(values)
    if (distinct != np.rint(distinct)).any():
        return True
    if len(distinct) < 3 or np.abs(distinct).max() > 2**53:
        return False
    # Frames with gaps are all multiples of g by a chance of 1 in g for each step.
    steps = np.diff(distinct).astype(np.int64)
    return bool(len(steps) * np.log(np.gcd.reduce(steps)) > np.log(_LONG_ODDS))


def frames_of_times(times: Array, unit: str, report: Report) -> Timing:
    """Number the frames at which `times` lie. Without a `unit`, seconds are assumed."""
    distinct, which = np.unique(times, return_inverse=True)
    if len(distinct) < 2:
        return Timing(np.zeros(len(times)))
    with np.errstate(all="ignore"):
        gaps = np.diff(distinct)
        multiples = gaps / np.median(gaps[gaps <= 1.5 * gaps.min()])
        if not np.median(multiples) <= _MOST_SKIPPED:
            raise CelltrackError(
                f"The times in {report.name} do not fall into frames. "
                'Add a column "frame" that numbers them.'
            )
        # Times on a grid may skip frames. Of any others, each is taken for the next frame.
        on_grid = np.mean(np.abs(multiples - np.rint(multiples)) < _JITTER) > 0.9
        steps = np.rint(multiples) if on_grid else np.ones(len(gaps))
        step = float(f"{(distinct[-1] - distinct[0]) / steps.sum():.12g}")
        start = np.rint(distinct[0] / step) if 0 < distinct[0] / step < _LATEST_START else 0
    known = seconds(1, unit) is not None
    unit = unit if known else "s"
    report.say(
        f"its times, {step:g} {unit} apart{'' if on_grid else ' on average'}, were turned into "
        f"frames from {start:.0f}"
        + ("" if known else '. Seconds were assumed: if they are frames, call the column "frame"')
    )
    timing = timing_of((start + np.concatenate([[0], np.cumsum(steps)]))[which], times, unit)
    return timing._replace(interval=seconds(step, unit))


def timing_of(frames: Array, times: Array, unit: str) -> Timing:
    """For a file that has both frames and times."""
    factor, timed = seconds(1, unit), np.isfinite(times) & np.isfinite(frames)
    numbers, first = np.unique(frames[timed], return_index=True)
    if factor is None or len(numbers) < 2:
        return Timing(frames)
    with np.errstate(all="ignore"):
        moments = times[timed][first] * factor
        steps = np.diff(moments) / np.diff(numbers)
        interval = positive(f"{np.median(steps):.12g}")
        if not are_uneven(steps):
            return Timing(frames, interval)
    return Timing(frames, interval, {"frames": [*map(int, numbers)], "seconds": moments.tolist()})


def are_uneven(steps: Array) -> bool:
    """Whether the times from frame to frame are sound, and differ by enough to bias a speed."""
    sound = len(steps) > 0 and bool(((steps > 0) & np.isfinite(steps)).all())
    return sound and bool(np.abs(steps / np.median(steps) - 1).max() > _EVEN)
