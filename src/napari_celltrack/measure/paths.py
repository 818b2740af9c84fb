"""Where every cell went, in real units. The measurements work on this copy of a lineage."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from napari_celltrack.measure.lives import list_lives, rows_of
from napari_celltrack.measure.units import Units
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.motion.drift import Drift


@dataclass(frozen=True)
class Paths:
    """Points, sorted by track and then by frame.

    Attributes
    ----------
    lives
        A row for each track: see `list_lives`.
    cells, row, frame
        For each point, its cell's id, its track's row in `lives`, and its frame.
    pixels
        Its position in the movie's pixels.
    seen
        False where it was interpolated.
    """

    lives: pd.DataFrame
    cells: Array
    row: Array
    frame: Array
    pixels: Array
    seen: Array
    frames: range
    units: Units
    drift: Drift

    @classmethod
    def of(cls, lineage: Lineage, units: Units) -> "Paths":
        with lineage.lock:
            lives, cells, scene = list_lives(lineage), lineage.cells(), lineage.scene
            cells = cells[np.lexsort((lineage["frame"][cells], lineage["track"][cells]))]
            return cls(
                lives,
                cells,
                rows_of(lives, lineage["track"][cells]),
                lineage["frame"][cells].astype(np.int64),
                lineage.positions(cells),
                ~lineage["interpolated"][cells],
                scene.frames,
                units,
                Drift.from_records(lineage.records, scene.ndim),
            )

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def track(self) -> Array:
        return self.lives.index.to_numpy()[self.row]

    @cached_property
    def time(self) -> Array:
        return self.units.times(self.frame)

    @cached_property
    def on_dish(self) -> Array:
        """Positions in real units, with the stage's motion left out."""
        return (self.pixels - self.drift.at(self.frame)) * self.units.voxel

    @cached_property
    def first(self) -> Array:
        """Each track's first point."""
        return np.searchsorted(self.row, np.arange(len(self.lives)))

    @cached_property
    def last(self) -> Array:
        return np.searchsorted(self.row, np.arange(len(self.lives)), side="right") - 1

    @cached_property
    def step(self) -> Array:
        """The move into each point. NaN on a track's first: sisters part, they do not crawl."""
        return self._since_previous(self.on_dish)

    @cached_property
    def step_length(self) -> Array:
        return np.linalg.norm(self.step, axis=1)

    @cached_property
    def step_time(self) -> Array:
        return self._since_previous(self.time)

    def mean_speed(self, group: Array, n_groups: int) -> Array:
        """Distance over time, for the steps of each group. Points of group -1 are left out."""
        counts = (group >= 0) & ~np.isnan(self.step_time)
        distance = np.bincount(group[counts], self.step_length[counts], n_groups)
        return ratio(distance, np.bincount(group[counts], self.step_time[counts], n_groups))

    def per_frame(self, frames: Array) -> Array:
        """How many of `frames` fall on each frame of the movie."""
        index = np.asarray(frames, np.int64) - self.frames.start
        return np.bincount(index[index >= 0], minlength=len(self.frames))[: len(self.frames)]

    def _since_previous(self, values: Array) -> Array:
        change = np.full(values.shape, np.nan)
        change[1:] = np.diff(values, axis=0)
        change[self.first] = np.nan
        return change


def ratio(above: Array, below: Array) -> Array:
    """A quotient that is NaN where it would divide by zero."""
    return np.divide(above, below, out=np.full(np.shape(above), np.nan), where=below != 0)
