"""Part a landscape into hills: the watershed of its h-maxima, without sorting its pixels."""

import numba
import numpy as np

from napari_celltrack.model.arrays import Array


def hills(height: Array, inside: Array, prominence: float) -> Array:
    """Labels from 1 for the hills of `height` within the mask `inside`.

    A peak has a hill of its own if it rises by `prominence` above the pass to a higher one.
    """
    within = (slice(1, -1),) * inside.ndim
    land = np.full(np.add(inside.shape, 2), -np.inf, np.float32)
    np.copyto(land[within], height, "same_kind", inside)
    strides = np.cumprod([1, *land.shape[:0:-1]])
    slope, peaks = _climb(land.ravel(), strides)
    sides, passes = _passes(land.ravel(), strides, slope)
    order = np.argsort(-passes, kind="stable")
    top = _join(peaks, sides[order], passes[order], float(prominence))
    hill = np.unique(top, return_inverse=True)[1].astype(np.int32)
    return hill.take(slope.reshape(land.shape)[within])


@numba.njit(cache=True, nogil=True)
def _climb(land: Array, strides: Array) -> tuple[Array, Array]:
    """For each pixel, the number from 1 of the peak that it climbs to; and each peak's height."""
    slope, peaks = np.zeros(len(land), np.int32), np.zeros(len(land), np.float32)
    path, count = np.zeros(len(land), np.int32), 0
    for start in range(len(land)):
        here, length = start, 0
        while land[here] > -np.inf and not slope[here]:
            path[length], length, highest = here, length + 1, here
            for stride in strides:
                for there in (here - stride, here + stride):
                    if land[there] > land[highest]:
                        highest = there
            if highest == here:
                count += 1
                slope[here], peaks[count] = count, land[here]
            here = highest
        for i in range(length):
            slope[path[i]] = slope[here]
    return slope, peaks[: count + 1]


@numba.njit(cache=True, nogil=True)
def _passes(land: Array, strides: Array, slope: Array) -> tuple[Array, Array]:
    """Each pair of neighbours that climb to different peaks: those peaks, and the lower height."""
    sides, passes, count = np.zeros((0, 2), np.int64), np.zeros(0, np.float32), 0
    for writing in (False, True):  # counted first
        if writing:
            sides, passes, count = np.zeros((count, 2), np.int64), np.zeros(count, np.float32), 0
        for here in range(len(land)):
            if slope[here]:
                for stride in strides:
                    if slope[here + stride] and slope[here + stride] != slope[here]:
                        if writing:
                            sides[count, 0], sides[count, 1] = slope[here], slope[here + stride]
                            passes[count] = min(land[here], land[here + stride])
                        count += 1
    return sides, passes


@numba.njit(cache=True, nogil=True)
def _join(peaks: Array, sides: Array, passes: Array, prominence: float) -> Array:
    """Lower the water through the passes, highest first. Gives the top of each peak's hill."""
    top = np.arange(len(peaks))
    for k in range(len(passes)):
        high, low = _root(top, sides[k, 0]), _root(top, sides[k, 1])
        if peaks[high] < peaks[low]:
            high, low = low, high
        if peaks[low] - passes[k] < prominence:
            top[low] = high
    for peak in range(len(top)):
        top[peak] = _root(top, peak)
    return top


@numba.njit(cache=True, nogil=True)
def _root(parent: Array, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i
