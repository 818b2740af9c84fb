"""The review queue: likely errors, the worst first."""

from collections.abc import Iterable

import numpy as np

from napari_celltrack.correct.doubts import Doubt, describe, still_stands
from napari_celltrack.correct.ranking import About, Ranking, chances, is_assessed, rank, rivals
from napari_celltrack.link.linker import assess_lineage
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress
from napari_celltrack.settings.link import LinkSettings

AT_ONCE = 256  # doubts that are looked at together, in search of the first that is still open


def assess(lineage: Lineage, progress: Progress = no_progress) -> None:
    """Let the linker judge tracks that it did not make, such as imported ones. No link changes."""
    if not is_assessed(lineage):
        settings = LinkSettings.model_validate(lineage.records.get("settings", {}).get("link", {}))
        assess_lineage(lineage, settings, progress)


class Queue:
    """The doubts of a lineage, or of the families of some of its cells, the `members`.

    Ranking reads the whole lineage, so it is left to `rerank`, which any thread may call. Until
    then the order is the old one, but a doubt that has been settled is never offered.
    """

    def __init__(self, lineage: Lineage, members: list[int] | None = None) -> None:
        self._lineage = lineage
        self._members = None if members is None else np.array(members, np.int64)
        self._skipped: list[int] = []
        self._ranking = Ranking(*np.zeros((3, 0), int))
        self._version = -1

    def rerank(self) -> Ranking:
        lineage = self._lineage
        with lineage.lock:
            if self._version != lineage.version:
                ranking = rank(lineage)
                if self._members is not None and len(ranking.cell):
                    ranking = ranking.take(_touches(lineage, ranking, self._members))
                self._ranking, self._version = ranking, lineage.version
            return self._ranking

    def expected_errors(self) -> float:
        """How many errors are expected to remain, those in skipped doubts included."""
        return float(self.rerank().errors.sum())

    def current(self) -> Doubt | None:
        """The worst doubt that has not been answered or skipped."""
        with self._lineage.lock:
            return self.first_open(self._ranking) or self.first_open(self.rerank())

    def holds(self, doubt: Doubt) -> bool:
        """Whether a doubt is still to be answered, as it was put."""
        with self._lineage.lock:
            chance = chances(self._lineage, np.array([doubt.cell]), np.array([doubt.about]))
            return bool(chance[0] and still_stands(self._lineage, doubt))

    def skip(self, doubt: Doubt) -> None:
        self._skipped.append(doubt.cell * len(About) + doubt.about)

    def start_over(self) -> bool:
        """Offer the skipped doubts again, and tell whether there were any."""
        skipped, self._skipped = self._skipped, []
        return bool(skipped)

    def first_open(self, ranking: Ranking) -> Doubt | None:
        for start in range(0, len(ranking.cell), AT_ONCE):
            cells, about, _ = ranking.take(slice(start, start + AT_ONCE))
            chance = chances(self._lineage, cells, about)
            chance[np.isin(cells * len(About) + about, self._skipped)] = 0
            for row in np.flatnonzero(chance):
                told = int(cells[row]), About(about[row]), float(chance[row])
                if doubt := describe(self._lineage, *told):
                    return doubt
        return None


def first_cells(lineage: Lineage, track_ids: Iterable[int]) -> list[int]:
    """A cell of each track, which stays in its family whatever a correction does to the ids."""
    first, wanted = lineage.tracks()["first"], list(track_ids)
    if missing := [track for track in wanted if track not in first.index]:
        raise CelltrackError(f"There is no track {missing[0]}. Give the id of one in each family.")
    return first.loc[wanted].tolist()


def _touches(lineage: Lineage, ranking: Ranking, members: Array) -> Array:
    """Whether each doubt is in one of the members' families, or might bring a cell into one."""
    family = lineage.tracks()["family"]

    def family_of(cells: Array) -> Array:
        found = family.reindex(lineage["track"][cells], fill_value=0).to_numpy()
        return np.where((cells >= 0) & lineage["kept"][cells], found, 0)

    chosen, rival = family_of(members), rivals(lineage, ranking.cell, ranking.about)[0]
    chosen = chosen[chosen > 0]
    return np.isin(family_of(ranking.cell), chosen) | np.isin(family_of(rival), chosen)
