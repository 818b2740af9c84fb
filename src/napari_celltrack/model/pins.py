"""What the user has decided about a cell, which every later linking obeys.

Pins are bits in a column, so that thousands of them cost an edit nothing. After a new detection,
the corrections are carried over to the new cells by frame and position, and their pins with them.
"""

from enum import IntFlag

import numpy as np
from numpy.typing import ArrayLike

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage

PINNED = "_pinned"
NOT_AFTER = "_not_after"  # the id of a cell that this one must not follow


class Pin(IntFlag):
    """What must stay as it is. A kept cell with any pin is real."""

    CELL = 1  # it is real if kept, and never brought back if not
    WAY_IN = 2  # the cell that it follows, or that it follows none
    WAY_OUT = 4  # the cells that follow it, or that none does, and its fate
    OUTLINE = 8  # its position and outline


ANY_PIN = Pin.CELL | Pin.WAY_IN | Pin.WAY_OUT | Pin.OUTLINE


def pin(editor: Editor, cells: ArrayLike, what: Pin) -> None:
    """Add pins to these cells."""
    cells = np.unique(np.asarray(cells, np.int64))
    editor.set(PINNED, cells, _bits(editor.lineage, cells) | np.uint8(what))


def unpin(editor: Editor, cells: ArrayLike, what: Pin = ANY_PIN) -> None:
    """Leave these things to the linker again."""
    cells = np.unique(np.asarray(cells, np.int64))
    editor.set(PINNED, cells, _bits(editor.lineage, cells) & ~np.uint8(what))


def pinned(lineage: Lineage, cells: ArrayLike, what: Pin = ANY_PIN) -> Array:
    """Whether each cell has any of these pins."""
    return _bits(lineage, np.asarray(cells, np.int64)) & np.uint8(what) > 0


def forbid_link(editor: Editor, earlier: ArrayLike, later: ArrayLike) -> None:
    """Say that both cells are real, but that `later` does not follow `earlier`."""
    editor.set(NOT_AFTER, later, np.asarray(earlier, np.int64))
    pin(editor, np.append(earlier, later), Pin.CELL)


def _bits(lineage: Lineage, cells: Array) -> Array:
    return lineage[PINNED][cells] if PINNED in lineage.columns else np.zeros(cells.shape, np.uint8)
