"""The true tracks: which cells are in view, under which ids, and how each track ends."""

from collections import Counter

import numpy as np
import pandas as pd

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate, State
from napari_celltrack.simulate.culture import Culture
from napari_celltrack.simulate.shapes import FLATNESS, Cover

# Share of a cell that must show for it to enter, and to stay. They differ, so that a cell on
# the border does not come and go.
ENTERS, STAYS = 0.3, 0.12

_STATES = np.array([state.name.lower() for state in State])


class Register:
    """Gives track ids to the cells in view. One that leaves and comes back gets a new id."""

    def __init__(self, culture: Culture) -> None:
        self.culture = culture
        self._tracks: dict[int, int] = {}  # by the id of the cell
        self._parents: list[int] = [0]  # by track id

    def record(self, t: int, cover: Cover) -> tuple[Array, pd.DataFrame, dict[int, Fate]]:
        """This frame's labels and cells, and the fates of tracks that ended in the one before."""
        culture, n = self.culture, len(self.culture.cells)
        area = np.bincount(cover.cell, minlength=n)
        rows = np.flatnonzero(self._in_view(area))
        fates = self._follow(culture.cells[rows])
        track = np.zeros(n, np.int64)
        track[rows] = list(self._tracks.values())
        pixels = np.unravel_index(cover.index, cover.shape)
        centroid = {
            axis: np.bincount(cover.cell, along, n)[rows] / area[rows]
            for axis, along in zip("zyx"[-len(pixels) :], pixels, strict=True)
        }
        cells = {
            "track_id": track[rows],
            "t": t,
            **centroid,
            "parent_id": np.array([self._parents[i] for i in track[rows]], np.int64),
            "state": _STATES[culture.states[rows]],
        }
        return cover.image(track[cover.cell], np.int32), pd.DataFrame(cells), fates

    def _in_view(self, area: Array) -> Array:
        culture, radii = self.culture, self.culture.radii
        whole = np.pi * radii**2
        if len(culture.field) == 3:
            whole *= 4 / 3 * FLATNESS * radii / culture.settings.voxel_depth
        known = list(self._tracks)
        followed = np.isin(culture.cells["id"], known) | np.isin(culture.cells["mother"], known)
        position = culture.cells["position"]
        centred = ((position >= 0) & (position <= culture.field)).all(axis=1)
        return area > whole * np.select([centred, followed], [0, STAYS], ENTERS)

    def _follow(self, cells: Array) -> dict[int, Fate]:
        before, self._tracks = self._tracks, {}
        n_daughters = Counter(cells["mother"].tolist())
        for cell, mother in cells[["id", "mother"]].tolist():
            if cell in before:
                self._tracks[cell] = before[cell]
            elif mother in before and n_daughters[mother] == 1:  # her sister is out of view
                self._tracks[cell] = before[mother]
            else:
                self._tracks[cell] = len(self._parents)
                self._parents.append(before.get(mother, 0))
        going_on = set(self._tracks.values())
        alive = {*self.culture.cells["id"].tolist(), *self.culture.cells["mother"].tolist()}
        return {
            track: Fate.DIVIDED if n_daughters[cell] else Fate.LEFT if cell in alive else Fate.DIED
            for cell, track in before.items()
            if track not in going_on
        }


def truth_table(cells: list[pd.DataFrame], fates: dict[int, Fate]) -> pd.DataFrame:
    """The cells of all frames in one table, sorted by track and frame, with each track's fate."""
    table = pd.concat(cells).sort_values(["track_id", "t"], ignore_index=True)
    table["fate"] = [fates.get(track, Fate.END_OF_MOVIE).label for track in table["track_id"]]
    return table
