"""The review queue: likely errors, the worst first."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_celltrack.correct.doubts import About, Doubt, describe, still_stands
from napari_celltrack.link.linker import assess_lineage
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress
from napari_celltrack.model.pins import Pin, pinned
from napari_celltrack.settings.link import LinkSettings

LEAST_CHANCE = 0.002  # of an error, for it to be worth a look
_DECIDES = np.array([Pin.WAY_IN, Pin.WAY_OUT, Pin.CELL], np.uint8)  # for each `About`


class Ranking(NamedTuple):
    """A row for each doubt.

    Attributes
    ----------
    share
        How much of an error it is: two doubts may be about one, as both links of a swap are.
    """

    cell: Array
    about: Array
    chance: Array
    harm: Array
    share: Array

    def take(self, rows: Array) -> "Ranking":
        return Ranking(*(column[rows] for column in self))


def is_assessed(lineage: Lineage) -> bool:
    return "link" in lineage.records and "_runner_up" in lineage.columns


def assess(lineage: Lineage, progress: Progress = no_progress) -> None:
    """Let the linker judge tracks that it did not make, such as imported ones. No link changes."""
    if not is_assessed(lineage):
        settings = LinkSettings.model_validate(lineage.records.get("settings", {}).get("link", {}))
        assess_lineage(lineage, settings, progress)


class Queue:
    """The doubts of a lineage, or of the families of some track ids, as they stand at each call."""

    def __init__(self, lineage: Lineage, families: Iterable[int] | None = None) -> None:
        self._lineage = lineage
        # Held by a cell each, since corrections may change a family's ids.
        self._members = None if families is None else _first_cells(lineage, list(families))
        self._skipped: list[int] = []
        self._ranked: tuple[int, Ranking] | None = None

    def __len__(self) -> int:
        return len(self._waiting().cell)

    def current(self) -> Doubt | None:
        """The worst doubt that has not been answered or skipped."""
        with self._lineage.lock:
            waiting = self._waiting()
            if not len(waiting.cell):
                return None
            cell, about, chance, *_ = waiting.take(waiting.harm.argmax())
            return describe(self._lineage, int(cell), About(about), float(chance))

    def holds(self, doubt: Doubt) -> bool:
        """Whether a doubt is still to be answered, as it was put."""
        waiting = self._waiting()
        listed = ((waiting.cell == doubt.cell) & (waiting.about == doubt.about)).any()
        return bool(listed and still_stands(self._lineage, doubt))

    def skip(self, doubt: Doubt) -> None:
        self._skipped.append(doubt.cell * len(About) + doubt.about)

    def start_over(self) -> None:
        """Offer the skipped doubts again."""
        self._skipped.clear()

    def expected_errors(self) -> float:
        """How many errors are expected to remain, those in skipped doubts included."""
        ranking = self._ranking()
        return float(ranking.chance @ ranking.share)

    def _waiting(self) -> Ranking:
        ranking = self._ranking()
        return ranking.take(~np.isin(ranking.cell * len(About) + ranking.about, self._skipped))

    def _ranking(self) -> Ranking:
        lineage = self._lineage
        with lineage.lock:
            if self._ranked is None or self._ranked[0] != lineage.version:
                ranking = rank(lineage)
                if self._members is not None and len(ranking.cell):
                    ranking = ranking.take(_touches(lineage, ranking, self._members))
                self._ranked = lineage.version, ranking
            return self._ranked[1]


def rank(lineage: Lineage) -> Ranking:
    """All doubts. The harm of one is its chance times a weight for the lineage that hangs on it."""
    if not is_assessed(lineage):
        return Ranking(*np.zeros((5, 0), int))
    tracks = lineage.tracks()
    doubted = [_ways_in(lineage, tracks), _ways_out(lineage, tracks), _absences(lineage)]
    cell, chance = map(np.concatenate, zip(*doubted, strict=True))
    about = np.repeat(list(About), [len(cells) for cells, _ in doubted])
    wanted = (chance >= LEAST_CHANCE) & ~lineage["interpolated"][cell]
    wanted &= ~pinned(lineage, cell, _DECIDES[about])  # type: ignore[arg-type]
    cell, about, chance = cell[wanted], about[wanted], chance[wanted].clip(max=1)

    rival = _rivals(lineage, cell, about)
    contested = (rival >= 0) & lineage["kept"][rival]
    same_track = contested & (lineage["track"][rival] == lineage["track"][cell])
    # A doubt about one detection alone leaves the lineage as it is.
    p_rival = np.where(
        about == About.WAY_OUT, lineage["p_runner_up_next"][cell], lineage["p_runner_up"][cell]
    )
    slight = same_track | (about == About.ABSENCE) | (1 - lineage["p_real"][cell] > p_rival)
    hanging = _hanging(lineage, tracks, cell) + contested * _hanging(lineage, tracks, rival)
    weight = np.log2(1 + np.where(slight, 1, hanging))
    return Ranking(cell, about, chance, chance * weight, np.where(contested, 0.5, 1.0))


def _ways_in(lineage: Lineage, tracks: pd.DataFrame) -> tuple[Array, Array]:
    linked = np.flatnonzero(lineage["confidence"] < 1 - LEAST_CHANCE)
    linked = linked[lineage["previous"][linked] >= 0]
    # Whether the cell before is real is that cell's doubt, and not asked twice.
    given = np.nan_to_num(lineage["p_real"][lineage["previous"][linked]], nan=1).clip(1e-3)
    given = np.where(lineage["interpolated"][lineage["previous"][linked]], 1, given)
    first = tracks["first"].to_numpy()[tracks["parent_id"].to_numpy() == 0]
    chances = np.r_[1 - lineage["confidence"][linked] / given, 1 - lineage["p_start"][first]]
    return np.r_[linked, first], chances


def _ways_out(lineage: Lineage, tracks: pd.DataFrame) -> tuple[Array, Array]:
    last = tracks["last"].to_numpy()
    last = last[lineage.n_successors[last] == 0]
    return last, lineage["p_real"][last] - lineage["p_end"][last]


def _absences(lineage: Lineage) -> tuple[Array, Array]:
    """Rejected detections that may begin a track. Those that may continue one are its doubts."""
    rejected = np.flatnonzero(~lineage["kept"])
    rejected = rejected[lineage["frame"][rejected] >= 0]
    return rejected, lineage["p_start"][rejected]


def _rivals(lineage: Lineage, cells: Array, about: Array) -> Array:
    later = about == About.WAY_OUT
    return np.where(later, lineage["_runner_up_next"][cells], lineage["_runner_up"][cells])


def _hanging(lineage: Lineage, tracks: pd.DataFrame, cells: Array) -> Array:
    """How many cells descend from each, in all frames. Meaningless for one that is not kept."""
    if tracks.empty:
        return np.zeros(len(cells))
    ids, end, generation = (
        c.to_numpy() for c in (tracks.index, tracks["end"], tracks["generation"])
    )
    mother, below = ids.searchsorted(tracks["parent_id"].to_numpy()), np.zeros(len(ids))
    own = end - tracks["start"].to_numpy() + 1
    for young in range(generation.max(), 0, -1):
        rows = np.flatnonzero(generation == young)
        np.add.at(below, mother[rows], below[rows] + own[rows])
    row = ids.searchsorted(lineage["track"][cells]).clip(max=len(ids) - 1)
    return (end[row] - lineage["frame"][cells] + 1 + below[row]).clip(1)


def _first_cells(lineage: Lineage, track_ids: list[int]) -> Array:
    tracks = lineage.tracks()
    if missing := [track for track in track_ids if track not in tracks.index]:
        raise CelltrackError(f"There is no track {missing[0]}. Give the id of one in each family.")
    return tracks["first"].loc[tracks["family"].loc[track_ids]].to_numpy()


def _touches(lineage: Lineage, ranking: Ranking, members: Array) -> Array:
    """Whether each doubt is in one of the members' families, or might bring a cell into one."""
    family = lineage.tracks()["family"]

    def family_of(cells: Array) -> Array:
        found = family.reindex(lineage["track"][cells], fill_value=0).to_numpy()
        return np.where((cells >= 0) & lineage["kept"][cells], found, 0)

    chosen, rival = family_of(members), _rivals(lineage, ranking.cell, ranking.about)
    return np.isin([family_of(ranking.cell), family_of(rival)], chosen[chosen > 0]).any(axis=0)
