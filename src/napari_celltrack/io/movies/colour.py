"""Tells a grey picture that was saved in colour from one whose colours are channels."""

from collections.abc import Callable, Sequence

import numpy as np

from napari_celltrack.model.arrays import Array

# A colour camera's view of unstained cells correlates above 0.9; two stains seldom reach 0.7.
_LEAST_CORRELATION = 0.85
_SAMPLE_SIDE = 256  # pixels along y and x that are enough to judge by


def to_grey(samples: Sequence[Array]) -> Callable[[Array], Array] | None:
    """What makes a frame grey, or None if its colours differ in content.

    `samples` are a few frames, with red, green, blue and perhaps alpha on the last axis.
    """
    if not samples:
        return None
    step = max(1, min(samples[0].shape[-3:-1]) // _SAMPLE_SIDE)
    thinned = np.stack([frame[..., ::step, ::step, :3] for frame in samples])
    colours = thinned.reshape(-1, thinned.shape[-1]).T
    used = np.flatnonzero(np.ptp(colours.astype(np.float32), axis=1) > 0)
    if len(used) <= 1 or (colours[used] == colours[used[0]]).all():
        only = used[0] if len(used) else 0
        return lambda frame: frame[..., only]
    if len(used) == 3 and np.corrcoef(colours).min() >= _LEAST_CORRELATION:
        return _mean
    return None


def _mean(frame: Array) -> Array:
    mean = (frame[..., 0].astype(np.float32) + frame[..., 1] + frame[..., 2]) / 3
    return (mean if frame.dtype.kind == "f" else np.rint(mean)).astype(frame.dtype)
