"""What every detector offers."""

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells

WEAKEST = 0.15  # p_cell of the weakest candidates: the linker keeps those that time bears out


class Detector:
    """Finds the cells in the frames of one movie, in any order and on any thread.

    The exception is one that has a `snapshot`, which needs its frames in order.
    """

    def detect(self, image: Array) -> Cells:
        """The cells of a raw frame, with outlines that do not overlap."""
        raise NotImplementedError

    def probability_map(self, image: Array) -> Array:
        """How much each pixel of a raw frame looks like a cell, from 0 to 1."""
        cells = self.peek(image)
        return np.append(np.float32(0), cells.features["p_cell"]).take(cells.labels(image.shape))

    def peek(self, image: Array) -> Cells:
        """`detect`, without learning from the frame."""
        before = self.snapshot()
        cells = self.detect(image)
        self.restore(before)
        return cells

    def snapshot(self) -> Snapshot:
        """What the detector has learnt from earlier frames. Most learn nothing."""
        return {}

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot."""


def cells_of_labels(labels: Array, image: Array, p_cell: Array) -> Cells:
    """The cells of a label image, where label ``i + 1``, if it is there, has ``p_cell[i]``."""
    cells = Cells.from_labels(labels, image)
    if len(cells) < len(p_cell):
        p_cell = p_cell[labels_present(labels)]
    cells.features["p_cell"] = p_cell.astype(np.float32)
    return cells


def labels_present(labels: Array) -> Array:
    """The labels that the image has, each less 1."""
    return np.flatnonzero(np.bincount(labels[labels > 0])) - 1
