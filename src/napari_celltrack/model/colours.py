"""The colour of each track and of each number, the same in every layer, tree and figure."""

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.model.arrays import Array


def _rgba(codes: str) -> Array:
    return np.array([[*bytes.fromhex(code), 255] for code in codes.split()]) / 255


# Light enough for a dark image and dark enough for paper. Neighbours in the list, which sisters
# often are, stay far apart under each of the three kinds of colour blindness.
PALETTE = _rgba(
    "e69f00 56b4e9 e8642c 3d7be0 d4c21e a6761d 1fa3b8 f5a978 35cdb8 "
    "b857d4 6e9e2e f2a0d5 ee5f80 8fc93a cc79a7 9d8cf0 009e73"
)
BLUE, SKY, GREEN, YELLOW, ORANGE, RED, PINK, GREY = _rgba(
    "2f7fd6 56b4e9 009e73 e3c21a e69f00 d9480f f2a0d5 82868c"
)
# A scale that grows steadily lighter, without viridis's ends, which black or white would hide.
_SCALE = _rgba("5548c8 2f7fc8 1fa59b 68bf4a e3c21a")


def shades(n: int) -> Array:
    """RGBA of `n` even steps along the scale for numbers."""
    steps, stops = np.linspace(0, 1, n), np.linspace(0, 1, len(_SCALE))
    return np.column_stack([np.interp(steps, stops, part) for part in _SCALE.T])


def palette_index(ids: ArrayLike) -> Array:
    return (np.asarray(ids, np.int64) - 1) % len(PALETTE)


def track_colours(ids: ArrayLike) -> Array:
    """RGBA from 0 to 1, for each track id."""
    return PALETTE[palette_index(ids)]
