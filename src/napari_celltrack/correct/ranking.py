"""How likely each doubt is an error, and how much would hang on it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_celltrack.correct.walk import newest_frame
from napari_celltrack.link.mending import DOUBT
from napari_celltrack.link.reading import MENDING, column
from napari_celltrack.measure.pairing import SLACK
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.pins import Pin, pinned

LEAST_CHANCE = 0.002  # of an error, for it to be worth a look
DIVISION = 0.02  # a family hangs on each, so it gets a look however sure the linker is
EVEN = 0.5  # where the linker gives no probability


class About(IntEnum):
    WAY_IN = 0  # what a cell follows, or that it begins a track
    WAY_OUT = 1  # that a track ends
    ABSENCE = 2  # that a detection was rejected
    OUTLINE = 3  # that one of the user's masks is one whole cell


class Ranking(NamedTuple):
    """A row for each doubt, the worst first.

    Attributes
    ----------
    errors
        What it adds to the expected number of errors. Two doubts may be about one error, as both
        links of a swap are, and some are about less than one, such as a division's very frame.
    """

    cell: Array
    about: Array
    errors: Array

    def take(self, rows: Array | slice) -> "Ranking":
        return Ranking(*(values[rows] for values in self))


def is_assessed(lineage: Lineage) -> bool:
    return "link" in lineage.records and "_runner_up" in lineage.columns


def rank(lineage: Lineage) -> Ranking:
    """All doubts, by their chance times a weight for the lineage that hangs on each."""
    if not is_assessed(lineage):
        return Ranking(*np.zeros((3, 0), int))
    tracks = lineage.tracks()
    unsure = lineage["confidence"] < 1 - LEAST_CHANCE
    unsure[tracks["first"]] = True
    candidates = [
        np.flatnonzero(unsure),
        tracks["last"].to_numpy(),
        np.flatnonzero(~lineage["kept"]),
        np.flatnonzero(lineage.columns.get(DOUBT, [])),
    ]
    cell, about = np.concatenate(candidates), np.repeat(list(About), list(map(len, candidates)))
    chance = chances(lineage, cell, about)
    cell, about, chance = (values[chance > 0] for values in (cell, about, chance))

    rival, p_rival = rivals(lineage, cell, about)
    contested = (rival >= 0) & lineage["kept"][rival]
    is_link = (about == About.WAY_IN) & (lineage["previous"][cell] >= 0)
    # A doubt about one detection, or about a division's frame, leaves the family as it is.
    alone = (about >= About.ABSENCE) | (1 - lineage["p_real"][cell] > p_rival)
    alone |= contested & (lineage["track"][rival] == lineage["track"][cell])
    timing = contested & is_link & _are_close_kin(lineage, tracks, cell, rival)
    grave = np.where(alone, 0, (chance - timing * p_rival).clip(0))
    hanging = _hanging(lineage, tracks, cell) + contested * _hanging(lineage, tracks, rival)
    harm = grave * np.log2(1 + hanging) + (chance - grave)
    errors = np.where(is_link, grave, chance) * np.where(contested, 0.5, 1)
    return Ranking(cell, about, errors).take(np.argsort(-harm, kind="stable"))


def chances(lineage: Lineage, cells: Array, about: Array) -> Array:
    """That each is an error, as things stand. It is 0 if settled, or not worth a look."""
    kept, previous, frame, real, start = (
        lineage[name][cells] for name in ("kept", "previous", "frame", "p_real", "p_start")
    )
    linked, goes_on = previous >= 0, lineage.n_successors[cells] > 0
    # Whether the cell before is real is that cell's doubt, and not asked twice.
    given = np.nan_to_num(lineage["p_real"][previous], nan=1).clip(1e-3)
    given[lineage["interpolated"][previous]] = 1
    born = linked & (lineage.n_successors[previous] > 1)
    least = DIVISION * (born & ~pinned(lineage, previous, Pin.CELL))  # once for both daughters
    # Dirt is as easy to follow as a cell, so its looks count too.
    looks_real = np.nan_to_num(column(lineage, "p_cell", cells, np.float32), nan=EVEN)
    chance = np.choose(
        about,
        [
            np.fmax(1 - np.where(linked, lineage["confidence"][cells] / given, start), least),
            (real - lineage["p_end"][cells]) * ~goes_on * (frame < newest_frame(lineage)),
            start * looks_real * (column(lineage, MENDING, cells, np.int64) < 0),
            EVEN * (column(lineage, DOUBT, cells, np.uint8) > 0),
        ],
    )
    # A loose end of a cell that is known to be real is in doubt only if it could lead somewhere.
    is_real = pinned(lineage, cells, Pin.CELL)
    no_choice = is_real & (rivals(lineage, cells, about)[0] < 0)
    link_pinned = pinned(lineage, previous, Pin.WAY_OUT)
    settled = np.choose(
        about,
        [
            pinned(lineage, cells, Pin.WAY_IN) | np.where(linked, link_pinned, no_choice),
            pinned(lineage, cells, Pin.WAY_OUT) | no_choice,
            is_real,
            pinned(lineage, cells, Pin.OUTLINE),
        ],
    )
    is_open = (kept != (about == About.ABSENCE)) & (frame >= 0) & ~lineage["interpolated"][cells]
    return np.where(is_open & ~settled & (chance >= LEAST_CHANCE), chance.clip(max=1), 0)


def rivals(lineage: Lineage, cells: Array, about: Array) -> tuple[Array, Array]:
    """The cell that the linker would have chosen next, or -1, and its probability."""
    later = about == About.WAY_OUT
    rival, p = (
        np.where(later, lineage[f"{name}_next"][cells], lineage[name][cells])
        for name in ("_runner_up", "p_runner_up")
    )
    return np.where(about == About.OUTLINE, -1, rival), np.nan_to_num(p)


def _are_close_kin(lineage: Lineage, tracks: pd.DataFrame, cells: Array, others: Array) -> Array:
    """Whether each other is the cell's mother or sister, within a frame or two of her birth."""
    if tracks.empty:
        return np.zeros(len(cells), bool)
    mother, born = tracks["parent_id"].to_numpy(), tracks["start"].to_numpy()
    own, other = (_rows(lineage, tracks, ids) for ids in (cells, others))
    kin = (mother[own] == mother[other]) | (mother[own] == lineage["track"][others])
    near = np.abs(lineage["frame"][others] + 1 - born[own]) <= SLACK
    return kin & near & (mother[own] > 0)


def _hanging(lineage: Lineage, tracks: pd.DataFrame, cells: Array) -> Array:
    """How many cells descend from each, in all frames. Meaningless for one that is not kept."""
    if tracks.empty:
        return np.zeros(len(cells))
    end, generation = tracks["end"].to_numpy(), tracks["generation"].to_numpy()
    mother, below = tracks.index.searchsorted(tracks["parent_id"]), np.zeros(len(tracks))
    own = end - tracks["start"].to_numpy() + 1
    for young in range(generation.max(), 0, -1):
        rows = np.flatnonzero(generation == young)
        np.add.at(below, mother[rows], below[rows] + own[rows])
    row = _rows(lineage, tracks, cells)
    return (end[row] - lineage["frame"][cells] + 1 + below[row]).clip(1)


def _rows(lineage: Lineage, tracks: pd.DataFrame, cells: Array) -> Array:
    return tracks.index.searchsorted(lineage["track"][cells]).clip(max=len(tracks) - 1)
