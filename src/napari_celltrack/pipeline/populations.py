"""Channels that hold different cells: each is followed alone, and they share one project."""

import numpy as np

from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.pipeline.steps import FOLLOWED


def add_population(editor: Editor, tracked: Lineage, population: int) -> None:
    """Add the cells of `tracked`, not yet linked, with new ids for them and for their tracks."""
    lineage, rows = editor.lineage, np.arange(tracked.columns.n_rows)
    first, last_track = lineage.columns.n_rows, lineage["track"].max(initial=0)
    lineage.columns.grow(first + len(rows))
    offsets = {"previous": first, "_proposed": first, "track": last_track}
    for name, values in tracked.columns.items():
        if name in offsets:
            values = np.where(values < 0, values, values + offsets[name])
        if name != FOLLOWED:
            editor.set(name, first + rows, values)
    editor.set("population", first + rows, population)
    editor.set_outlines(dict(zip((first + rows).tolist(), tracked.outlines(rows), strict=True)))
