"""Arrays that are already open: numpy, dask, zarr, or the levels of a multiscale layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from napari_celltrack.io.movies.stack import Stack


def stack_of_array(array: Any) -> Stack:
    """Of several levels, the finest is used. Nothing is read until a frame is asked for."""
    if isinstance(array, Sequence) and len(array) and _are_levels(array):
        array = array[0]
    if not hasattr(array, "shape"):
        array = np.asarray(array)
    shape = tuple(int(n) for n in array.shape)
    tail = "YXS" if len(shape) > 2 and shape[-1] in (3, 4) else "YX"
    if len(shape) > 3 and shape[-1] < 3 < min(shape[-3:-1]):
        tail = "YXC"
    axes = tail.rjust(len(shape), "Q")[: len(shape)]
    return Stack(lambda index: np.asarray(array[index]), shape, np.dtype(array.dtype), axes)


def _are_levels(arrays: Sequence[Any]) -> bool:
    """Levels shrink, whereas a list of frames has one size."""
    if not hasattr(arrays[0], "shape"):
        return False
    if len(arrays) == 1:
        return len(arrays[0].shape) > 2 or hasattr(arrays, "shape")
    return tuple(arrays[0].shape) != tuple(arrays[1].shape)
