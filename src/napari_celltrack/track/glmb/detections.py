"""What a detection may be besides a known cell's: clutter, or a new cell (section III-D)."""

from dataclasses import dataclass

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.track.glmb.model import CLUTTER, LOOKS, MITOTIC, NORMAL, Model
from napari_celltrack.track.survey import Survey

DOUBT = 0.02  # a detector's p_cell is never taken as surer than this


@dataclass(frozen=True)
class Detections:
    """One frame's detections.

    Attributes
    ----------
    numbers
        As in a `Step`.
    looks
        The bin of each one's p_mitotic, or -1.
    log_odds
        How much likelier it is from a given cell than from clutter or a new cell, but for the
        density of its position.
    mitotic
        The probability of that mode, if it is a cell.
    existence, entered
        If no track takes it: that it is a cell, and that the cell came in (see `new_tracks`).
    """

    positions: Array
    numbers: Array
    looks: Array
    log_odds: Array
    mitotic: Array
    existence: Array
    entered: Array

    def __len__(self) -> int:
        return len(self.positions)


def weigh(cells: Cells, first: int, model: Model, survey: Survey, late: float) -> Detections:
    """The `cells`, at their positions on the dish and numbered from `first`.

    `late` of them are expected to have been there from the start, and missed until now.
    """
    unknown = np.full(len(cells), np.nan)
    looks = np.nan_to_num(cells.features.get("p_mitotic", unknown) * LOOKS, nan=-1)
    looks = looks.clip(-1, LOOKS - 1).astype(np.int64)
    mitotic = model.mitotic * model.looks[MITOTIC, looks]
    as_cell = mitotic + (1 - model.mitotic) * model.looks[NORMAL, looks]
    p_cell = np.nan_to_num(cells.features.get("p_cell", unknown), nan=0.5).clip(DOUBT, 1 - DOUBT)
    clutter = model.clutter * model.looks[CLUTTER, looks] / as_cell * (1 - p_cell) / p_cell

    edge = survey.at_border(cells.positions)
    entering = np.c_[~edge, edge] * model.births / [1 - survey.border_share, survey.border_share]
    births = entering.sum(axis=1) + late
    return Detections(
        positions=cells.positions,
        numbers=first + np.arange(len(cells)),
        looks=looks,
        log_odds=np.log(survey.volume / (clutter + births)),
        mitotic=mitotic / as_cell,
        existence=births / (clutter + births),
        entered=entering / births[:, None],
    )
