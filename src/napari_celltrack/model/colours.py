"""The colour of each track, the same in every layer, tree and figure."""

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.model.arrays import Array

# Light enough for a dark image and dark enough for paper. Neighbours in the list, which sisters
# often are, differ in lightness or along the blue-yellow axis, which colour-blind readers see.
_HEX = (
    "e69f00 56b4e9 009e73 e3d234 3d7be0 e8642c cc79a7 44d7c2 a6761d "
    "9d8cf0 8fc93a ee5f80 1fa3b8 f5a978 b857d4 6e9e2e f2a0d5"
)
PALETTE = np.array([[*bytes.fromhex(colour), 255] for colour in _HEX.split()]) / 255


def palette_index(ids: ArrayLike) -> Array:
    return (np.asarray(ids, np.int64) - 1) % len(PALETTE)


def track_colours(ids: ArrayLike) -> Array:
    """RGBA from 0 to 1, for each track id."""
    return PALETTE[palette_index(ids)]
