"""A lineage as a table with a row for each cell in each frame, and back."""

import numpy as np
import pandas as pd

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate, State
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.scene import Scene

_STATES = np.array([state.name.lower() for state in State])
_FATES = np.array([fate.label for fate in Fate])


def to_table(lineage: Lineage, cells: Array | None = None) -> pd.DataFrame:
    """The table that users get, sorted by track and frame and indexed by cell id."""
    with lineage.lock:
        cells = lineage.cells() if cells is None else cells
        cells = cells[np.lexsort((lineage["frame"][cells], lineage["track"][cells]))]
        tracks = lineage.tracks()
        row = tracks.index.get_indexer(lineage["track"][cells])
        population = lineage["population"][cells]
        return pd.DataFrame(
            {
                "track_id": lineage["track"][cells],
                "t": lineage["frame"][cells].astype(np.int64),
                **{axis: lineage[axis][cells] for axis in lineage.scene.axes},
                "parent_id": tracks["parent_id"].to_numpy()[row],
                "confidence": lineage["confidence"][cells],
                "interpolated": lineage["interpolated"][cells],
                **{name: lineage[name][cells] for name in lineage.features},
                **({"population": population} if lineage["population"].any() else {}),
                "state": _STATES[lineage["state"][cells]],
                "fate": _FATES[tracks["fate"].to_numpy()[row]],
            },
            index=pd.Index(cells, name="cell"),
        )


def from_table(table: pd.DataFrame, scene: Scene | None = None) -> Lineage:
    """A lineage whose cell ``i`` is row ``i`` of a sound table.

    The table has ``t, [z,] y, x``. With ``track_id`` and ``parent_id`` the cells are linked.
    """
    axes = [axis for axis in "zyx" if axis in table]
    t = table["t"].to_numpy(int)
    frames = range(int(t.min()), int(t.max()) + 1) if len(t) else range(0)
    lineage = Lineage(scene or Scene(len(axes), frames))
    with lineage.edit("Read a table", most_daughters=np.inf) as editor:
        cells = editor.add_cells(t, Cells(table[axes].to_numpy(float)))
        if "track_id" in table:
            editor.link(_previous_rows(table), cells)
            editor.set("track", cells, table["track_id"].to_numpy(int))
    return lineage


def _previous_rows(table: pd.DataFrame) -> Array:
    rows = table.reset_index(drop=True).sort_values(["track_id", "t"])
    index = rows.index.to_series()
    tracks = index.groupby(rows["track_id"])
    previous = tracks.shift()
    if "parent_id" in rows:
        previous = previous.fillna(
            rows["parent_id"].where(rows["parent_id"] > 0).map(tracks.last())
        )
    return previous.fillna(-1).sort_index().to_numpy(int)
