"""Who touched whom, when and for how long, and how fast they moved meanwhile (Landau 2010)."""

import numpy as np
import pandas as pd

from napari_celltrack.measure.paths import Paths
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError


class Contacts:
    """Runs of frames in which two tracks touch. A run outlasts frames in which one is unseen.

    Parameters
    ----------
    pairs
        Ids of cells that touch, a row for each pair.
    between
        Whether contacts between populations count, or those within one.
    """

    def __init__(self, paths: Paths, pairs: Array, *, between: bool) -> None:
        self._paths = paths
        population = paths.lives["population"].to_numpy()[paths.row]
        if between and len(np.unique(population)) == 1:
            raise CelltrackError(
                'There is only one population. Choose contacts "within", or track a second channel.'
            )
        points = pd.Index(paths.cells).get_indexer(pairs.ravel()).reshape(-1, 2)
        one, other = np.sort(points[(points >= 0).all(axis=1)], axis=1).T
        counts = (population[one] != population[other]) == between
        swap = population[one] > population[other]
        one, other = np.where(swap, other, one)[counts], np.where(swap, one, other)[counts]
        order = np.lexsort((one, paths.row[other], paths.row[one]))
        points = np.stack([one[order], other[order]])

        rows, sightings = paths.row[points], np.cumsum(paths.seen)[points]
        goes_on = (np.diff(rows) == 0).all(axis=0) & (np.diff(sightings) == 1).any(axis=0)
        begins, ends = np.ones((2, points.shape[1]), bool)
        begins[1:] = ends[:-1] = ~goes_on
        # For each of the two tracks, its first and its last point in each contact.
        self._first, self._last = points[:, begins], points[:, ends]

    def partners(self) -> Array:
        """For each point, how many cells it is in contact with."""
        return self._covered(self._last + 1)

    def table(self, wanted: Array) -> pd.DataFrame:
        """A row for each contact in which a wanted track takes part."""
        paths, first, last = self._paths, self._first, self._last
        row, start, end = paths.row[first], paths.frame[first[0]], paths.frame[last[0]]
        distance, time = np.nancumsum(paths.step_length), np.nancumsum(paths.step_time)
        with np.errstate(invalid="ignore"):  # a contact of one frame holds no step
            speed = (distance[last] - distance[first]) / (time[last] - time[first])
        table = pd.DataFrame(
            {
                "track_id": paths.track[first[0]],
                "other_track_id": paths.track[first[1]],
                "start": start,
                "end": end,
                "start_time": paths.units.times(start),
                "duration": paths.units.times(end + 1) - paths.units.times(start),
                "complete": ((first > paths.first[row]) & (last < paths.last[row])).all(axis=0),
                "mean_speed": speed[0],
                "other_mean_speed": speed[1],
            },
            pd.Index(paths.cells[first[0]], name="cell"),
        )
        return table[wanted[row].any(axis=0)].sort_values(["start", "track_id", "other_track_id"])

    def track_columns(self) -> dict[str, Array]:
        """For each track, its contacts, and its speed in and out of them.

        A step into or out of a contact is part one and part the other, and counts for neither.
        """
        paths, n = self._paths, len(self._paths.lives)
        touches = self.partners() > 0
        touched = np.roll(touches, 1)
        until = paths.units.times(paths.frame + 1)
        bridged = np.flatnonzero(self._covered(self._last))
        until[bridged] = paths.time[bridged + 1]
        return {
            "contacts": np.bincount(paths.row[self._first.ravel()], minlength=n),
            "contact_time": np.bincount(paths.row, (until - paths.time) * touches, n),
            "speed_in_contact": paths.mean_speed(np.where(touches & touched, paths.row, -1), n),
            "speed_out_of_contact": paths.mean_speed(np.where(touches | touched, -1, paths.row), n),
        }

    def _covered(self, stops: Array) -> Array:
        """For each point, how many contacts have begun and not reached their stop."""
        n = len(self._paths) + 1
        begun = np.bincount(self._first.ravel(), minlength=n)
        return np.cumsum(begun - np.bincount(stops.ravel(), minlength=n))[:-1]
