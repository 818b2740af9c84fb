"""What the linker is given: detections, and the rules that the user has laid down for them."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from napari_celltrack.model.arrays import Array

NONE, FREE = -1, -2
FOLLOWED = 0.5  # what it adds to the log-odds of being a cell that a detection can be followed


class Look(IntEnum):
    """Columns of `Detections.looks`. Sizes are logarithms, and probabilities are log-odds."""

    AREA = 0
    BRIGHTNESS = 1
    ECCENTRICITY = 2
    CELL = 3
    MITOTIC = 4
    DYING = 5


LASTING = slice(Look.AREA, Look.ECCENTRICITY + 1)
"""The looks that a cell keeps from frame to frame."""


@dataclass(frozen=True)
class Detections:
    """Possible cells, sorted by frame. They refer to each other by row.

    Attributes
    ----------
    position
        In pixel widths, with the stage's drift taken out.
    looks
        A column for each `Look`, NaN where it is not known.
    proposed
        The row that a tracker took for the same cell or its mother, or `NONE`.
    gone
        Whether a tracker saw the cell die or leave here.
    previous
        The row that this one must follow, `NONE` if it must follow none, or `FREE`.
    real
        1 if it must be a cell, -1 if it must not, else 0.
    closed
        Whether nothing may follow it but the rows whose `previous` says so.
    aloof
        Whether it may be linked only to others that are.
    cuts
        Pairs of rows that must not be linked.
    """

    frame: Array
    position: Array
    looks: Array
    proposed: Array
    gone: Array
    previous: Array
    real: Array
    closed: Array
    aloof: Array
    cuts: Array

    def __len__(self) -> int:
        return len(self.frame)

    def take(self, rows: Array) -> "Detections":
        """Those in these rising rows. One that must follow a row left out follows none."""
        cuts = rows_among(rows, self.cuts)
        previous = self.previous[rows]
        return replace(
            self,
            **{
                name: getattr(self, name)[rows]
                for name in ("frame", "position", "looks", "gone", "real", "closed", "aloof")
            },
            proposed=rows_among(rows, self.proposed[rows]),
            previous=np.where(previous == FREE, FREE, rows_among(rows, previous)),
            cuts=cuts[(cuts >= 0).all(axis=1)],
        )


def rows_among(keys: Array, wanted: Array) -> Array:
    """Where each of `wanted` is in the rising `keys`, or `NONE`."""
    if not len(keys):
        return np.full(np.shape(wanted), NONE)
    rows = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[rows] == wanted, rows, NONE)
