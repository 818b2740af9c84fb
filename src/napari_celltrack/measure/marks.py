"""The events that are marked on a family tree. Each has its own shape, so colour is only a help."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_celltrack.measure.lives import flagged, link_confidence
from napari_celltrack.measure.units import Units
from napari_celltrack.model import colours
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.lineage import Lineage

DOUBTFUL = 0.9  # a link that is less sure than this is marked


class Mark(NamedTuple):
    """A shape about 1 across, as its corners; filled with ink, with the paper or with a colour."""

    corners: Array
    fill: Array | None = None
    hollow: bool = False


def _polygon(n: int, radius: float, turn: float = 0.0) -> Array:
    angle = 2 * np.pi * (np.arange(n) / n + turn)
    return radius * np.column_stack([np.cos(angle), np.sin(angle)])


def _cross(radius: float, width: float) -> Array:
    arm = np.array([radius - width * 1j, radius + width * 1j, width + width * 1j])
    corners = (arm * np.exp(1j * np.pi * (0.25 + np.arange(4)[:, None] / 2))).ravel()
    return np.column_stack([corners.real, corners.imag])


MARKS = {
    "division": Mark(_polygon(20, 0.27)),
    "death": Mark(_cross(0.62, 0.09)),
    "entry": Mark(_polygon(3, 0.45)),
    "exit": Mark(_polygon(3, 0.5), hollow=True),
    "lost": Mark(_polygon(4, 0.55, 1 / 8) * [0.12, 1]),
    "gap": Mark(_polygon(20, 0.33), hollow=True),
    "doubtful link": Mark(_polygon(4, 0.5), colours.YELLOW),
    "corrected": Mark(_polygon(4, 0.5, 1 / 8), colours.SKY),
}


def find_marks(
    lineage: Lineage, branches: pd.DataFrame, cells: Array, rows: Array, units: Units
) -> dict[str, Array]:
    """Points ``x, y`` for each kind of mark. `cells` lie on these `rows` of `branches`."""
    frame, previous, guessed = lineage["frame"], lineage["previous"][cells], lineage["interpolated"]
    y, fate = branches["y"].to_numpy(), branches["fate"].to_numpy()
    beginnings, ends = (branches[[side, "y"]].to_numpy() for side in ("left", "right"))
    entered = (branches["mother"] < 0) & (branches["start"] > lineage.scene.frames.start)

    def at(which: Array, frames_earlier: float = 0) -> Array:
        x = units.on_clock(frame[cells[which]] - frames_earlier)
        return np.column_stack([np.maximum(x, beginnings[rows[which], 0]), y[rows[which]]])

    # A gap is marked once, where it ends, whether or not it was filled with guesses.
    after_gap = ~guessed[cells] & (guessed[previous] | (frame[cells] - frame[previous] > 1))
    corrected = flagged(lineage, "_corrected", cells)
    goes_on = (previous >= 0) & flagged(lineage, "_corrected", previous)
    goes_on &= lineage["track"][previous] == lineage["track"][cells]
    return {
        "division": ends[fate == Fate.DIVIDED],
        "death": ends[fate == Fate.DIED],
        "entry": beginnings[entered.to_numpy()],
        "exit": ends[fate == Fate.LEFT],
        "lost": ends[fate == Fate.LOST],
        "gap": at((previous >= 0) & after_gap, 1),
        "doubtful link": at((link_confidence(lineage, cells) < DOUBTFUL) & ~guessed[cells]),
        "corrected": at(corrected & ~goes_on),
    }
