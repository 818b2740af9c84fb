"""Frame numbers from times."""

import numpy as np

from napari_celltrack.io.report import Report
from napari_celltrack.io.units import seconds
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError

_JITTER = 0.35  # of an interval, by which a frame may be early or late
_LATEST_START = 1e6  # intervals; times that start later are dates, and not since the movie began
_FEWEST_EVEN_STEPS = 3  # fewer could be frames with gaps, by chance


def are_times(values: Array) -> bool:
    """Whether a column that could hold frames or times holds times, such as 24, 48, 72."""
    distinct = np.unique(values)
    if (distinct != np.rint(distinct)).any():
        return True
    if len(distinct) <= _FEWEST_EVEN_STEPS or np.abs(distinct).max() > 2**53:
        return False
    return bool(np.gcd.reduce(np.diff(distinct).astype(np.int64)) > 1)


def frames_of_times(times: Array, unit: str, report: Report) -> tuple[Array, float | None]:
    """Each time's frame, and the interval in seconds. Without a `unit`, seconds are assumed."""
    distinct, which = np.unique(times, return_inverse=True)
    if len(distinct) < 2:
        return np.zeros(len(times)), None
    with np.errstate(all="ignore"):
        gaps = np.diff(distinct)
        step = np.median(gaps[gaps <= 1.5 * gaps.min()])
        steps = np.rint(gaps / step)
        even = np.mean(np.abs(gaps / step - steps) < _JITTER) > 0.9 and np.median(steps) <= 3
        if not even:
            raise CelltrackError(
                f"The times in {report.name} are not evenly spaced, so they cannot be turned into "
                'frames. Add a column "frame" that numbers them.'
            )
        step = float(f"{(distinct[-1] - distinct[0]) / steps.sum():.12g}")
        start = np.rint(distinct[0] / step) if 0 < distinct[0] / step < _LATEST_START else 0
    known = seconds(1, unit) is not None
    report.say(
        f"its times are {step:g} {unit if known else 's'} apart and were turned into frames from "
        f"{start:.0f}"
        + ("" if known else '. Seconds were assumed: if they are frames, call the column "frame"')
    )
    frames = start + np.concatenate([[0], np.cumsum(steps)])
    return frames[which], seconds(step, unit if known else "s")


def interval_of(frames: Array, times: Array, unit: str) -> float | None:
    """The seconds from one frame to the next, in a file that has both frames and times."""
    timed = np.flatnonzero(np.isfinite(times))
    if not len(timed) or frames[timed].min() == frames[timed].max():
        return None
    first, last = timed[frames[timed].argmin()], timed[frames[timed].argmax()]
    elapsed = float(times[last]) - float(times[first])
    return seconds(elapsed / (float(frames[last]) - float(frames[first])), unit)
