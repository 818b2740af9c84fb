"""Channels that hold different cells: each is tracked alone, and they share one project."""

import numpy as np

from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.pins import NOT_AFTER
from napari_celltrack.pipeline.steps import FOLLOWED

# Columns whose values name other cells.
_CELL_IDS = ("previous", "_proposed", "_runner_up", "_runner_up_next", NOT_AFTER)


def add_population(editor: Editor, tracked: Lineage, population: int) -> None:
    """Add all the cells of `tracked`, with new ids for them and for their tracks."""
    lineage, rows = editor.lineage, np.arange(tracked.columns.n_rows)
    first, last_track = lineage.columns.n_rows, lineage["track"].max(initial=0)
    lineage.columns.grow(first + len(rows))
    offsets = {**dict.fromkeys(_CELL_IDS, first), "track": last_track}
    for name, values in tracked.columns.items():
        if name in offsets:
            values = np.where(values < 0, values, values + offsets[name])
        if name != FOLLOWED:
            editor.set(name, first + rows, values)
    editor.set("population", first + rows, population)
    editor.set_outlines(dict(zip((first + rows).tolist(), tracked.outlines(rows), strict=True)))
