"""Tracking in one call."""

import os
from collections.abc import Sequence
from typing import Any

from napari_celltrack.api.inputs import choose_settings, gather
from napari_celltrack.api.result import Result
from napari_celltrack.model.messages import Progress, no_progress
from napari_celltrack.pipeline.run import Run
from napari_celltrack.settings import Settings


def track_cells(
    movie: Any = None,
    *,
    masks: Any = None,
    detections: Any = None,
    cells: str | None = None,
    radius: float | None = None,
    lesson: str | os.PathLike[str] | None = None,
    tracker: str | None = None,
    link: bool | None = None,
    channel: int | Sequence[int] | None = None,
    axes: str | None = None,
    frames: slice | None = None,
    settings: Settings | str | os.PathLike[str] | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Find, follow and link the cells of a movie.

    Parameters
    ----------
    movie
        An array ``t, [z,] y, x``, or the path of a movie. A table of detections may stand here.
    masks
        Your own label images, as an array or a path. Not one pixel of them is changed.
    detections
        Your own points: a DataFrame or a file with the columns ``t, [z,] y, x``.
    cells
        "auto", "phase", "bright" or "ring".
    radius
        Of a typical cell, in pixels. By default it is estimated.
    lesson
        The path of a detector that you taught in napari and saved.
    tracker
        "auto", "level-set", "gated", "map", "glmb", or "none" for the linker alone.
    link
        False gives the tracker's own result.
    channel
        Which channel to track, from 0. Several are tracked as one population each.
    axes
        The order of the movie's axes, such as "TZCYX", where it would be guessed wrongly.
    frames
        Which frames to track. They keep their numbers.
    settings
        All other settings, or the path of a TOML file of them.
    progress
        Called with what is being done, how much is done, and of how much.

    Examples
    --------
    >>> import napari_celltrack as celltrack
    >>> result = celltrack.track_cells("sample_data/sample.tif")
    >>> table, labels, graph = result.table(), result.labels(), result.graph()
    """
    chosen = choose_settings(settings, cells=cells, radius=radius, tracker=tracker, link=link)
    given = gather(movie, masks, detections, lesson, axes=axes, channels=channel, frames=frames)
    return Result(Run(given, chosen, progress).finish(progress), given.movie)
