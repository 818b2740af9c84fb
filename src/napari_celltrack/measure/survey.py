"""The slow part of measuring: a pass over every frame's outlines and pixels."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from napari_celltrack.measure import outlines as pixels
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress
from napari_celltrack.model.movie import Movie

_NO_PAIRS = np.zeros((0, 2), np.int64)
_POWERS = {"perimeter": 1, "major_axis": 1, "minor_axis": 1, "area": 2, "surface": 2, "volume": 3}


class Found(NamedTuple):
    """Columns of size, shape and intensity by cell id, and pairs of cells in contact."""

    columns: pd.DataFrame
    pairs: Array


NOTHING = Found(pd.DataFrame(), _NO_PAIRS)


class Survey:
    """Remembers each frame, so that after a correction only the frames it touched are read.

    It works in pixel widths, so that a new pixel size costs no reading either.
    """

    def __init__(self, lineage: Lineage) -> None:
        self.lineage = lineage
        self._columns: dict[int, pd.DataFrame] = {}
        self._pairs: dict[int, Array] = {}
        self._columns_for: object = None
        self._pairs_for: object = None

    def forget(self, edit: Edit) -> None:
        """Call with each edit that is made between two runs."""
        placed = edit.cells("kept", "frame", "interpolated", "population", "z", "y", "x")
        frames = [self.lineage["frame"][[*placed, *edit.outlines]]]
        frames += [change.before for change in edit.changes if change.column == "frame"]
        for frame in np.unique(np.concatenate(frames)).tolist():
            self._columns.pop(frame, None)
            self._pairs.pop(frame, None)

    def run(
        self, movie: Movie | None, voxel: Array, distance: float | None, progress: Progress
    ) -> Found:
        """Measure all frames. With a `distance`, find the cells that are that close."""
        scene, width = self.lineage.scene, voxel[-1]
        if scene.frame_shape is None and distance == 0:
            raise CelltrackError(
                "These cells are points without outlines, so they never touch. "
                "Give a contact distance, from centre to centre."
            )
        if scene.frame_shape is None and movie is None and distance is None:
            return NOTHING
        spacing, reach = np.round(voxel / width, 12), None if distance is None else distance / width
        if (asked := (movie and movie.read, spacing.tolist())) != self._columns_for:
            self._columns, self._columns_for = {}, asked
        if (wanted := (reach, spacing.tolist())) != self._pairs_for:
            self._pairs, self._pairs_for = {}, wanted
        found = [NOTHING]
        for done, frame in enumerate(scene.frames):
            progress("Measuring cells", done, len(scene.frames))
            found.append(self._of_frame(frame, movie, spacing, reach))
        columns = pd.concat([f.columns for f in found if len(f.columns)] or [pd.DataFrame()])
        for name in _POWERS.keys() & set(columns):
            columns[name] = columns[name] * width ** _POWERS[name]
        return Found(columns, np.concatenate([part.pairs for part in found]))

    def _of_frame(
        self, frame: int, movie: Movie | None, spacing: Array, reach: float | None
    ) -> Found:
        columns = self._columns.get(frame)
        pairs = _NO_PAIRS if reach is None else self._pairs.get(frame)
        if columns is None or pairs is None:
            seen = _Frame(self.lineage, frame, spacing, reach or 0)
            columns = seen.columns(movie) if columns is None else columns
            pairs = seen.pairs() if pairs is None else pairs
            with self.lineage.lock:
                if self.lineage.version == seen.version:
                    self._columns[frame], self._pairs[frame] = columns, pairs
        return Found(columns, pairs)


class _Frame:
    """The cells that were seen in one frame. The outline of one that was not is only a guess."""

    def __init__(self, lineage: Lineage, frame: int, spacing: Array, reach: float) -> None:
        self._frame, self._spacing, self._reach = frame, spacing, reach
        self._shape = lineage.scene.frame_shape or ()
        with lineage.lock:
            self.version, cells = lineage.version, lineage.cells_in(frame)
            self._cells = cells = cells[~lineage["interpolated"][cells]]
            self._population = lineage["population"][cells]
            self._positions = lineage.positions(cells)
            self._outlines = lineage.outlines(cells) if self._shape else []

    def columns(self, movie: Movie | None) -> pd.DataFrame:
        if not len(self._cells):
            return pd.DataFrame()
        channels = [movie.read(self._frame, c) for c in range(movie.n_channels)] if movie else []
        if not any(self._outlines):
            return _under_points(self._cells, self._positions, channels)
        return pd.concat(
            pd.DataFrame(
                pixels.shape_columns(sheet, self._spacing)
                | pixels.intensity_columns(sheet, channels),
                sheet.cells,
            )
            for sheet in self._sheets
        )

    def pairs(self) -> Array:
        if any(self._outlines):
            return pixels.touching(self._sheets, self._offsets)
        tree = KDTree(self._positions * self._spacing)
        return self._cells[tree.query_pairs(self._reach * (1 + 1e-9), output_type="ndarray")]

    @cached_property
    def _offsets(self) -> pixels.Reach:
        return pixels.Reach.of(self._reach, self._spacing, self._shape)

    @cached_property
    def _sheets(self) -> list[pixels.Sheet]:
        """One for each population, since cells of two channels may lie on each other."""
        outlined = np.array([outline is not None for outline in self._outlines])
        sheets, margin = [], self._offsets.within.max(axis=0)
        for population in np.unique(self._population[outlined]):
            rows = np.flatnonzero(outlined & (self._population == population))
            outlines = [outline for row in rows if (outline := self._outlines[row])]
            sheets.append(pixels.Sheet.of(self._cells[rows], outlines, self._shape, margin))
        return sheets


def _under_points(cells: Array, positions: Array, channels: list[Array]) -> pd.DataFrame:
    """A point without an outline has the intensity of the pixel that it lies on."""
    if not channels:
        return pd.DataFrame()
    index = np.rint(positions).astype(np.int64)
    within = ((index >= 0) & (index < channels[0].shape)).all(axis=1)
    at = tuple(index[within].T)
    columns = {f"mean_intensity_{c}": image[at] for c, image in enumerate(channels)}
    return pd.DataFrame(columns, cells[within], dtype=float)
