"""What the user has decided about a cell, which every later linking obeys."""

from enum import IntFlag

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage

PINNED = "_pinned"


class Pin(IntFlag):
    """The bits of the column `PINNED`."""

    CELL = 1  # whether it is kept
    WAY_IN = 2  # which cell it follows, or that it follows none
    WAY_OUT = 4  # which cells follow it, or that none does, and its fate
    OUTLINE = 8  # its position and its outline
    ALL = 15


def pins_of(lineage: Lineage, cells: ArrayLike) -> Array:
    ids = np.asarray(cells, np.int64)
    return lineage[PINNED][ids] if PINNED in lineage.columns else np.zeros(ids.shape, np.uint8)


def pinned(lineage: Lineage, cells: ArrayLike, what: Pin) -> Array:
    """Whether each cell has any of these pins."""
    return pins_of(lineage, cells) & np.uint8(what) > 0


def pin(editor: Editor, cells: ArrayLike, what: Pin) -> None:
    editor.set(PINNED, cells, pins_of(editor.lineage, cells) | np.uint8(what))


def unpin(editor: Editor, cells: ArrayLike, what: Pin) -> None:
    editor.set(PINNED, cells, pins_of(editor.lineage, cells) & ~np.uint8(what))
