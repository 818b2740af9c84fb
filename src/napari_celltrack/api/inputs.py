"""The user's arguments, as the pipeline wants them."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_celltrack.io.lessons import read_lesson
from napari_celltrack.io.movies import movie_of_array, open_movie
from napari_celltrack.io.project_file import is_project
from napari_celltrack.io.results import open_result
from napari_celltrack.io.settings_file import read_settings, validated
from napari_celltrack.io.tracks import is_tracks, lineage_of_table
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Movie
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import Settings


def gather(
    movie: Any,
    masks: Any = None,
    detections: Any = None,
    lesson: str | os.PathLike[str] | None = None,
    *,
    axes: str | None = None,
    channels: int | Sequence[int] | None = None,
    frames: slice | None = None,
) -> Input:
    """Open whatever was given as a path, an array or a table."""
    if masks is not None and (detections is not None or _is_table(movie)):
        raise CelltrackError("Masks and a table both say where the cells are. Give one of them.")
    if detections is None and _is_table(movie):
        movie, detections = None, movie
    channel, *more = np.atleast_1d([] if channels is None else channels).tolist() or [None]
    mask_axes = axes and axes.upper().replace("C", "").replace("S", "")
    return Input(
        None if movie is None else _movie(movie, axes, channel),
        None if masks is None else _movie(masks, mask_axes, None),
        None if detections is None else _detections(detections),
        frames or slice(None),
        None if lesson is None else read_lesson(Path(lesson)),
        more,
    )


def choose_settings(
    base: Settings | str | os.PathLike[str] | None,
    *,
    cells: str | None = None,
    radius: float | None = None,
    tracker: str | None = None,
    link: bool | None = None,
) -> Settings:
    """Settings, or those of a file, with the common ones overridden where they are given."""
    if not isinstance(base, Settings):
        base = Settings() if base is None else read_settings(Path(base))
    values = base.model_dump() | _given(tracker=tracker, use_linker=link)
    values["detect"] |= _given(cells=cells, radius=radius)
    return validated(Settings, values)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _is_path(thing: Any) -> bool:
    return isinstance(thing, str | os.PathLike)


def _is_table(thing: Any) -> bool:
    if _is_path(thing):
        path = Path(thing)
        return is_project(path) or is_tracks(path)
    return isinstance(thing, pd.DataFrame)


def _movie(thing: Any, axes: str | None, channel: int | None) -> Movie:
    if _is_path(thing):
        return open_movie(Path(thing), axes=axes, channel=channel)
    return movie_of_array(thing, axes=axes, channel=channel)


def _detections(thing: Any) -> Lineage:
    return open_result(Path(thing)).lineage if _is_path(thing) else lineage_of_table(thing)
