"""Run the built-in network on an image of any size."""

from functools import cache
from importlib import resources
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from napari_celltrack.detect.network_input import RADIUS
from napari_celltrack.model.arrays import Array

STRIDE = 16  # the network halves its input four times
TILE = 1024  # px: bounds the memory that a run takes
CONTEXT = 96  # px round a tile. What lies further off has next to no effect on it.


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
    """The maps of an image from `prepare`. `tile` is a multiple of `STRIDE`."""
    # Training showed it background beyond a frame's border, with cut cells still to be found.
    padded = np.pad(prepared, [(STRIDE, STRIDE + -side % STRIDE) for side in prepared.shape])
    maps = np.empty((len(Maps._fields), *padded.shape), np.float32)
    for top, left in product(*(range(0, side, tile) for side in padded.shape)):
        above, before = min(top, CONTEXT), min(left, CONTEXT)
        seen = padded[top - above : top + tile + CONTEXT, left - before : left + tile + CONTEXT]
        said = _session().run(None, {"image": seen[None, None]})[0][0]
        maps[:, top : top + tile, left : left + tile] = said[:, above:, before:][:, :tile, :tile]
    maps = maps[:, STRIDE:, STRIDE:][:, : prepared.shape[0], : prepared.shape[1]]
    return Maps(*expit(maps[:3]), *maps[3:] * np.float32(RADIUS))


@cache
def _session() -> Any:
    import onnxruntime  # slow to load, and only phase contrast needs it

    options = onnxruntime.SessionOptions()
    # Idle threads would otherwise spin, and take the cores from the stages that follow.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    model = resources.files(__package__).joinpath("phase.onnx").read_bytes()
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
