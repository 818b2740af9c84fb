"""The slow part of measuring: a pass over every frame's outlines and pixels."""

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


class Found(NamedTuple):
    """Columns of size, shape and intensity by cell id, and pairs of cells in contact."""

    columns: pd.DataFrame
    pairs: Array


class Survey:
    """Remembers each frame, so that after a correction only the frames it touched are read."""

    def __init__(self, lineage: Lineage) -> None:
        self.lineage = lineage
        self._frames: dict[int, Found] = {}
        self._asked: object = None

    def forget(self, edit: Edit) -> None:
        """Call with each edit that is made between two runs."""
        placed = edit.cells("kept", "frame", "interpolated", "population", "z", "y", "x")
        frames = [self.lineage["frame"][[*placed, *edit.outlines]]]
        frames += [change.before for change in edit.changes if change.column == "frame"]
        for frame in np.unique(np.concatenate(frames)).tolist():
            self._frames.pop(frame, None)

    def run(
        self, movie: Movie | None, voxel: Array, distance: float | None, progress: Progress
    ) -> Found:
        """Measure all frames. With a `distance`, find the cells that are that close."""
        lineage, scene = self.lineage, self.lineage.scene
        if scene.frame_shape is None and distance == 0:
            raise CelltrackError(
                "These cells are points without outlines, so they never touch. "
                "Give a contact distance, from centre to centre."
            )
        asked = movie and movie.read, voxel.tolist(), distance
        if asked != self._asked:
            self._frames, self._asked = {}, asked
        found = [Found(pd.DataFrame(), _NO_PAIRS)]
        if scene.frame_shape is None and movie is None and distance is None:
            return found[0]
        for done, frame in enumerate(scene.frames):
            if (known := self._frames.get(frame)) is None:
                progress("Measuring cells", done, len(scene.frames))
                version, known = lineage.version, self._measure(frame, movie, voxel, distance)
                with lineage.lock:
                    if lineage.version == version:
                        self._frames[frame] = known
            found.append(known)
        columns = [part.columns for part in found if len(part.columns)] or [pd.DataFrame()]
        return Found(pd.concat(columns), np.concatenate([part.pairs for part in found]))

    def _measure(
        self, frame: int, movie: Movie | None, voxel: Array, distance: float | None
    ) -> Found:
        lineage, shape = self.lineage, self.lineage.scene.frame_shape
        with lineage.lock:
            cells = lineage.cells_in(frame)
            # The outline of a cell that was not seen is a guess, and its pixels show no cell.
            cells = cells[~lineage["interpolated"][cells]]
            population, positions = lineage["population"][cells], lineage.positions(cells)
            outlines = lineage.outlines(cells) if shape else []
        if not len(cells):
            return Found(pd.DataFrame(), _NO_PAIRS)
        channels = [movie.read(frame, c) for c in range(movie.n_channels)] if movie else []
        if shape is None or not any(outlines):
            pairs = _close(cells, positions * voxel, distance) if distance else _NO_PAIRS
            return Found(_under_points(cells, positions, channels), pairs)

        offsets = pixels.reach(distance or 0, voxel, shape)
        outlined = np.array([outline is not None for outline in outlines])
        # Cells of two channels may lie on each other.
        groups = [np.flatnonzero(outlined & (population == p)) for p in set(population[outlined])]
        sheets = [
            pixels.Sheet.of(cells[g], [o for i in g if (o := outlines[i])], shape, offsets.max(0))
            for g in groups
        ]
        columns = pd.concat(
            pd.DataFrame(
                pixels.shape_columns(sheet, voxel) | pixels.intensity_columns(sheet, channels),
                sheet.cells,
            )
            for sheet in sheets
        )
        return Found(columns, _NO_PAIRS if distance is None else pixels.touching(sheets, offsets))


def _close(cells: Array, positions: Array, distance: float) -> Array:
    return cells[KDTree(positions).query_pairs(distance, output_type="ndarray")]


def _under_points(cells: Array, positions: Array, channels: list[Array]) -> pd.DataFrame:
    """A point without an outline has the intensity of the pixel that it lies on."""
    if not channels:
        return pd.DataFrame()
    index = np.rint(positions).astype(np.int64)
    within = ((index >= 0) & (index < channels[0].shape)).all(axis=1)
    at = tuple(index[within].T)
    columns = {f"mean_intensity_{c}": image[at] for c, image in enumerate(channels)}
    return pd.DataFrame(columns, cells[within], dtype=float)
