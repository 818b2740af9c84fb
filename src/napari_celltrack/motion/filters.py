"""Choose a motion filter."""

from napari_celltrack.motion.autoregressive import Autoregressive
from napari_celltrack.motion.imm import IMM
from napari_celltrack.motion.models import MODES, Mode, Noise
from napari_celltrack.motion.motion_filter import MotionFilter
from napari_celltrack.settings.motion import MotionSettings

__all__ = ["MotionFilter", "make_filter"]


def make_filter(
    settings: MotionSettings, ndim: int, step: float, *, adapt: bool = True
) -> MotionFilter:
    """The filter that the settings name, without any cells yet.

    Parameters
    ----------
    step
        How far a typical cell moves in a frame, in the unit of the positions. It sets the first
        noise levels, which then follow the movie (up to four times either way) if `adapt`.

    Examples
    --------
    >>> motion = make_filter(MotionSettings(), ndim=2, step=3.0)
    >>> rows = motion.add([[10.0, 10.0], [40.0, 25.0]])
    >>> means, covariances = motion.predict()
    >>> motion.correct([1], [[42.0, 26.0]])  # the first cell was not found, and coasts
    """
    if not step > 0:
        raise ValueError(f"A typical step must be longer than zero, not {step}.")
    modes = MODES if settings.filter == "imm" else (Mode.GOING_STRAIGHT,)
    noise = Noise.guess(step, ndim, modes)
    if settings.filter == "autoregressive":
        return Autoregressive(ndim, noise, adapt=adapt)
    return IMM(ndim, noise, modes, adapt=adapt)
