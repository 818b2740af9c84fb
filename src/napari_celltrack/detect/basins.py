"""Part a landscape into hills: h-maxima and the watershed in one pass over the cells' pixels."""

import numba
import numpy as np

from napari_celltrack.model.arrays import Array


def hills(height: Array, inside: Array, prominence: float) -> Array:
    """Labels from 1 for the hills of `height` within the mask `inside`.

    A peak has a hill of its own if it rises by `prominence` above the pass to a higher one.
    """
    padded = np.pad(inside, 1)
    pixels = np.flatnonzero(padded)
    heights = height[inside].astype(np.float32)
    order = np.argsort(-heights, kind="stable")
    strides = np.cumprod([1, *padded.shape[:0:-1]])
    steps = np.concatenate([strides, -strides])
    hill = np.empty(len(pixels), np.int32)
    hill[order] = _flood(pixels[order], heights[order], steps, padded.size, float(prominence))
    labels = np.zeros(inside.shape, np.int32)
    labels[inside] = hill
    return labels


@numba.njit(cache=True, nogil=True)
def _flood(pixels: Array, heights: Array, steps: Array, size: int, prominence: float) -> Array:
    """Lower the water. Pixels come highest first, so a hill's root is its peak."""
    rank = np.full(size, -1, np.int32)
    parent = np.arange(len(pixels))
    for i in range(len(pixels)):
        rank[pixels[i]] = highest = i
        for step in steps:
            if 0 <= rank[pixels[i] + step] < highest:
                highest = rank[pixels[i] + step]
        parent[i] = highest
        for step in steps:
            if rank[pixels[i] + step] >= 0:
                a, b = _root(parent, i), _root(parent, rank[pixels[i] + step])
                if heights[max(a, b)] - heights[i] < prominence:
                    parent[max(a, b)] = min(a, b)
    hill = np.zeros(len(pixels), np.int32)
    count = 0
    for i in range(len(pixels)):
        if parent[i] == i:
            count += 1
            hill[i] = count
        else:
            hill[i] = hill[parent[i]]
    return hill


@numba.njit(cache=True, nogil=True)
def _root(parent: Array, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i
