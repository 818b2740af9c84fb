"""What a file holds, in a few figures that JSON can carry."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from napari_celltrack.io.movies import open_movie
from napari_celltrack.io.project import Project
from napari_celltrack.io.results import holds_project
from napari_celltrack.io.spots import forward_links, to_lineage
from napari_celltrack.io.tracks import is_tracks, read_spots
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Calibration, Movie
from napari_celltrack.model.scene import Scene


def describe(path: Path | str, *, axes: str | None = None) -> dict[str, Any]:
    """The figures of a movie, a project or a file of tracks.

    Those of tracks count what the file has, merges included. Its ``report`` lists what a lineage
    made of it leaves out or changes.
    """
    if holds_project(Path(path)):
        return _describe_project(Path(path))
    if not is_tracks(path):
        return describe_movie(open_movie(path, axes=axes))
    spots = read_spots(path)
    figures = _figures(spots.frame, forward_links(spots), spots.scene)
    if spots.has_positions:
        to_lineage(spots)  # for the report
    return figures | {"outlines": len(spots.outlines), "report": spots.report.entries}


def describe_movie(movie: Movie) -> dict[str, Any]:
    return {
        "kind": "movie",
        "axes": movie.axes,
        "shape": list(movie.shape),
        "dtype": movie.dtype.name,
        **_sizes(movie.calibration, movie.ndim),
    }


def describe_lineage(lineage: Lineage) -> dict[str, Any]:
    with lineage.lock:
        cells, previous = lineage.cells(), lineage["previous"]
        later = cells[previous[cells] >= 0]
        links = np.searchsorted(cells, np.stack([previous[later], later], axis=1))
        return _figures(lineage["frame"][cells], links, lineage.scene)


def _describe_project(path: Path) -> dict[str, Any]:
    with Project.open(path, read_only=True) as project:
        movie = project.movie_path()
        return describe_lineage(project.lineage) | {
            "finished": "unfinished" not in project.lineage.records,
            "movie": movie and str(movie),
        }


def _figures(frame: Array, links: Array, scene: Scene) -> dict[str, Any]:
    n, (earlier, later) = len(frame), links.T
    ways_out, ways_in = np.bincount(earlier, minlength=n), np.bincount(later, minlength=n)
    graph = sparse.coo_array((np.ones(len(links), bool), (earlier, later)), shape=(n, n))
    sizes = np.bincount(sparse.csgraph.connected_components(graph, directed=False)[1])
    return {
        "kind": "tracks",
        "spots": n,
        "links": len(links),
        "lineages": int((sizes > 1).sum()),
        "lone_spots": int((sizes == 1).sum()),
        "divisions": int((ways_out > 1).sum()),
        "merges": int((ways_in > 1).sum()),
        "gaps": int((frame[later] - frame[earlier] > 1).sum()),
        "frames": [int(frame.min()), int(frame.max())] if n else None,
        "dimensions": scene.ndim,
        **_sizes(scene.calibration, scene.ndim),
    }


def _sizes(calibration: Calibration, ndim: int) -> dict[str, float | None]:
    size = calibration.pixel_size
    return {
        "pixel_size": size,
        "z_step": size * calibration.depth if size and ndim == 3 else None,
        "frame_interval": calibration.frame_interval,
    }
