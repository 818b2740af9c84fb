"""A lineage, as Python users hold it."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from napari_celltrack.io.project import Project
from napari_celltrack.io.results import open_result, save_result
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.table import to_table
from napari_celltrack.pipeline.remarks import summary
from napari_celltrack.settings import Settings

if TYPE_CHECKING:
    import networkx as nx

    from napari_celltrack.api.corrections import Corrections
    from napari_celltrack.api.measurements import Measurements


class Result:
    """Outlines, tracks and families. Get one from `track_cells` or `load`."""

    def __init__(self, project: Project, movie: Movie | None = None) -> None:
        self._project, self._movie = project, movie
        self._lineage = project.lineage

    def __repr__(self) -> str:
        return f"<Result: {summary(self._lineage).removesuffix('.')}>"

    @property
    def settings(self) -> Settings:
        """The settings that were used, with the kind of cells and their radius filled in."""
        return self._project.settings

    @cached_property
    def correct(self) -> "Corrections":
        """Every edit of the "Correct tracks" dock, with undo and the review queue."""
        from napari_celltrack.api.corrections import Corrections

        return Corrections(self._project, self._movie)

    def table(self) -> pd.DataFrame:
        """A row for each cell in each frame, with the CSV's columns, indexed by cell id."""
        return to_table(self._lineage)

    def labels(self, frame: int | None = None) -> Array:
        """Outlines filled with their track ids: of one frame, or of all as ``t, [z,] y, x``.

        Frames keep their numbers, so those before the first tracked one are empty.
        """
        scene = self._lineage.scene
        if scene.frame_shape is None:
            raise CelltrackError("These tracks are points without outlines. Use table() instead.")
        if frame is not None:
            return self._lineage.labels(frame)
        stack = np.zeros((scene.frames.stop, *scene.frame_shape), np.uint32)
        for t in scene.frames:
            stack[t] = self._lineage.labels(t)
        return stack

    def graph(self) -> "nx.DiGraph":
        """A node for each row of `table`, and an edge, with its confidence, for each link."""
        import networkx as nx

        table = self.table()
        graph = nx.DiGraph()
        graph.add_nodes_from(table.to_dict("index").items())
        linked = table[self._lineage["previous"][table.index] >= 0]
        earlier = self._lineage["previous"][linked.index].tolist()
        edges = zip(earlier, linked.index, linked["confidence"], strict=True)
        graph.add_weighted_edges_from(edges, weight="confidence")
        return graph

    def measure(
        self,
        *,
        movie: Any = None,
        regions: Any = None,
        progress: Progress = no_progress,
        **settings: Any,
    ) -> "Measurements":
        """Tables of cells, tracks and frames, with their plots, trees and report.

        Parameters
        ----------
        movie
            For intensities: an array or a path, if the result does not know its movie.
        regions
            A label image, as an array or a path, or the path of a Shapes layer saved as CSV.
        settings
            As the options of ``celltrack measure``: `pixel_size` (µm), `frame_interval` (s),
            `voxel_depth`, `tracks`, `least_confidence`, `population`, `contacts` and
            `contact_distance`.
        """
        from napari_celltrack.api.measurements import Measurements

        movie = self._movie if movie is None else movie
        return Measurements(self._project, movie, regions, settings, progress)

    def save(
        self, path: str | os.PathLike[str], *, to: str | None = None, overwrite: bool = False
    ) -> None:
        """Write a project file or an export. The extension picks the format, unless `to` does."""
        save_result(self._project, Path(path), to=to, overwrite=overwrite)

    def close(self) -> None:
        """Let go of the project file, if there is one."""
        self._project.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def load(
    path: str | os.PathLike[str],
    *,
    editable: bool = False,
    columns: Mapping[str, str] | None = None,
) -> Result:
    """Open a project file, or tracks that another tool wrote.

    Parameters
    ----------
    editable
        Save each correction to the project file as it is made.
    columns
        For a table whose names are not recognised, such as ``{"t": "Bild", "x": "Spalte"}``.
    """
    return Result(open_result(Path(path), read_only=not editable, columns=columns))
