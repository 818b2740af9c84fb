"""Channels that hold different cells: each is tracked alone, and they share one project."""

from dataclasses import replace

import numpy as np

from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress
from napari_celltrack.pipeline.run import Run
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import Settings

# Columns whose values name other cells.
_CELL_IDS = ("previous", "_proposed", "_runner_up", "_runner_up_next")


def add_population(
    lineage: Lineage, given: Input, channel: int, settings: Settings, progress: Progress
) -> None:
    """Track another channel of the movie, and add its cells to a finished lineage."""
    if given.movie is None or given.masks or given.detections is not None:
        raise CelltrackError("A second channel needs a movie, without masks or detections.")
    if not 0 <= channel < given.movie.n_channels:
        raise CelltrackError(
            f"The movie has no channel {channel}. Choose from 0 to {given.movie.n_channels - 1}."
        )
    other = replace(given, movie=replace(given.movie, channel=channel), lesson=None)
    tracked = Run(other, settings, progress).finish(progress).lineage
    channels = [*lineage.records.get("channels", [given.movie.channel]), channel]
    with lineage.edit("Add a population") as editor:
        first, last_track = lineage.columns.n_rows, lineage["track"].max(initial=0)
        rows = np.arange(tracked.columns.n_rows)
        lineage.columns.grow(first + len(rows))
        offsets = {**dict.fromkeys(_CELL_IDS, first), "track": last_track}
        for name, values in tracked.columns.items():
            shifted = (
                np.where(values < 0, values, values + offsets[name]) if name in offsets else values
            )
            editor.set(name, first + rows, shifted)
        editor.set("population", first + rows, len(channels) - 1)
        editor.set_outlines(dict(zip((first + rows).tolist(), tracked.outlines(rows), strict=True)))
        editor.set_record("channels", channels)
