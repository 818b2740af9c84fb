"""Run the built-in network on an image of any size."""

from collections.abc import Iterator
from functools import cache
from importlib import resources
from itertools import product
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from napari_celltrack.detect.network_input import RADIUS
from napari_celltrack.model.arrays import Array

STRIDE = 16  # the network halves its input four times
TILE = 1024  # px: bounds the memory that a run takes
CONTEXT = 64  # px round a tile. What lies further off has next to no effect on it.


class Maps(NamedTuple):
    """What the network says of each pixel.

    Attributes
    ----------
    cell
        The probability that it belongs to a cell.
    centre
        1 in the middle of a cell, falling to 0 at its edge.
    rounded
        On a cell, the probability that this has rounded up, as it does to divide or die.
    down, right
        On a cell, the way to its centre, in pixels.
    """

    cell: Array
    centre: Array
    rounded: Array
    down: Array
    right: Array


def run_network(prepared: Array, tile: int = TILE) -> Maps:
    """The maps of an image from `prepare`."""
    # Training showed it background beyond a frame's border, with cut cells still to be found.
    padded = np.pad(prepared, [(STRIDE, STRIDE + -side % STRIDE) for side in prepared.shape])
    maps = np.empty((len(Maps._fields), *prepared.shape), np.float32)
    for rows, columns in product(*(_tiles(side, tile) for side in prepared.shape)):
        seen, said, kept = zip(rows, columns, strict=True)
        maps[:, *kept] = _session().run(None, {"image": padded[None, None, *seen]})[0][0, :, *said]
    chances = maps[:3]  # the logistic function, in place and by way of the quicker tanh
    np.tanh(np.multiply(chances, 0.5, out=chances), out=chances)
    chances += 1
    chances /= 2
    maps[3:] *= RADIUS
    return Maps(*maps)


def _tiles(side: int, tile: int) -> Iterator[tuple[slice, slice, slice]]:
    """Equal stretches of an axis: each with its context, within that, and in the bare image."""
    step = STRIDE * ceil(side / ceil(side / tile) / STRIDE)
    for start in range(0, side, step):
        first, stop = max(start + STRIDE - CONTEXT, 0), min(start + step, side)
        yield (
            slice(first, start + STRIDE + step + CONTEXT),
            slice(start + STRIDE - first, stop + STRIDE - first),
            slice(start, stop),
        )


@cache
def _session() -> Any:
    import onnxruntime  # slow to load, and only phase contrast needs it

    options = onnxruntime.SessionOptions()
    # Idle threads would otherwise spin, and take the cores from the stages that follow.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    model = resources.files(__package__).joinpath("phase.onnx").read_bytes()
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
