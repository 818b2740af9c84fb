"""Image filters in single precision.

They give what `scipy.ndimage` gives, several times as fast: whole rows pass through the
CPU's vector units, where SciPy copies each line out and back in double precision.
"""

from functools import lru_cache

import numba
import numpy as np

from napari_celltrack.model.arrays import Array

FINEST = 2**15 - 1  # steps in a squared distance: two of them add up within 16 bits


def smoothed(values: Array, sigmas: Array) -> Array:
    """A Gaussian filter with a width for each axis, cut off at three widths."""
    for axis, sigma in enumerate(sigmas):
        sources, weights = _gaussian(values.shape[axis], float(sigma))
        values = _convolve(_lines(values, axis), sources, weights).reshape(values.shape)
    return values


def correlated(plane: Array, kernel: Array, margin: int) -> Array:
    """For a square kernel that is mostly zeros, up to `margin` beyond a plane that lies on 0."""
    padded = np.pad(plane.astype(np.float32, order="C"), margin + len(kernel) // 2)
    return _correlate(padded, kernel.astype(np.float32))


def despeckled(plane: Array) -> Array:
    """The median of three along y and then along x, which takes out hot pixels."""
    for _ in range(2):
        padded = np.pad(plane, ((1, 1), (0, 0)), "edge")
        low, high = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
        plane = np.clip(plane, low, high).T
    return plane


def greatest(values: Array, window: tuple[int, ...]) -> Array:
    """The maximum in a box with these odd sides round each place, in the type of `values`."""
    values = np.pad(values, [(side // 2,) * 2 for side in window], "edge")
    for axis, side in enumerate(window):
        values, covered = np.moveaxis(values, axis, 0), 1
        while step := min(covered, side - covered):  # each pass doubles the length covered
            values, covered = np.maximum(values[step:], values[:-step]), covered + step
        values = np.moveaxis(values, 0, axis)
    return values


def depth_in(inside: Array, spacing: Array, deepest: float) -> Array:
    """The distance to the nearest place that is not `inside`, or `deepest` if that is less."""
    unit = FINEST / deepest**2
    squared = inside * np.uint16(FINEST)
    for axis, step in enumerate(spacing):
        across = np.moveaxis(squared.copy(), axis, 0)
        nearest = np.moveaxis(squared, axis, 0)
        for k in range(1, int(deepest / step) + 1):
            further = across + np.uint16(unit * (k * step) ** 2)
            np.minimum(nearest[k:], further[:-k], out=nearest[k:])
            np.minimum(nearest[:-k], further[k:], out=nearest[:-k])
    return np.sqrt(squared / np.float32(unit))


def resampled(values: Array, axis: int, sources: Array, weights: Array) -> Array:
    """Place ``i`` of `axis` becomes the sum of the places ``sources[i]`` times ``weights[i]``."""
    mixed = _gather(_lines(values, axis), sources, weights.astype(np.float32))
    return mixed.reshape(*values.shape[:axis], len(sources), *values.shape[axis + 1 :])


def _lines(values: Array, axis: int) -> Array:
    """As ``(before, axis, after)``, and always of one type, so that a kernel is compiled once."""
    values = np.require(values, np.float32, ["C", "W"])
    return values.reshape(np.prod(values.shape[:axis], dtype=int), values.shape[axis], -1)


@lru_cache(maxsize=256)
def _gaussian(length: int, sigma: float) -> tuple[Array, Array]:
    """The places of a line that is mirrored at both ends, and the weights of the filter."""
    reach = int(3 * sigma + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1, dtype=np.float32) / sigma) ** 2)
    return np.pad(np.arange(length), reach, "symmetric"), weights / weights.sum()


@numba.njit(cache=True, nogil=True)
def _convolve(lines: Array, sources: Array, weights: Array) -> Array:
    before, length, after = lines.shape
    out = np.zeros((before, length * after), np.float32)
    padded = np.zeros(len(sources), np.float32)
    for line in range(before):
        if after == 1:
            for i in range(len(sources)):
                padded[i] = lines[line, sources[i], 0]
            for k in range(len(weights)):
                _add(out[line], padded[k : k + length], weights[k])
        else:
            for i in range(length):
                row = out[line, i * after : (i + 1) * after]
                for k in range(len(weights)):
                    _add(row, lines[line, sources[i + k]], weights[k])
    return out


@numba.njit(cache=True, nogil=True)
def _correlate(padded: Array, kernel: Array) -> Array:
    side = len(kernel)
    height, width = padded.shape[0] - side + 1, padded.shape[1] - side + 1
    out = np.zeros((height, width), np.float32)
    for y in range(height):
        for i in range(side):
            for j in range(side):
                if kernel[i, j]:
                    _add(out[y], padded[y + i, j : j + width], kernel[i, j])
    return out


@numba.njit(cache=True, nogil=True)
def _gather(lines: Array, sources: Array, weights: Array) -> Array:
    before, _, after = lines.shape
    out = np.zeros((before, len(sources), after), np.float32)
    for line in range(before):
        for i in range(len(sources)):
            for k in range(sources.shape[1]):
                if after == 1:
                    out[line, i, 0] += weights[i, k] * lines[line, sources[i, k], 0]
                else:
                    _add(out[line, i], lines[line, sources[i, k]], weights[i, k])
    return out


@numba.njit(cache=True, nogil=True)
def _add(out: Array, values: Array, weight: float) -> None:
    for i in range(len(out)):
        out[i] += values[i] * weight
