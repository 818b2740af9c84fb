import numpy as np
import pandas as pd
import pytest

from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Calibration
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import from_table


@pytest.fixture(scope="session")
def tracked():
    """A lineage from ``{track: (mother, [(t, [z,] y, x), ...])}``."""

    def tracked(tracks, frames=None, **calibration):
        rows = [(track, mother, *p) for track, (mother, points) in tracks.items() for p in points]
        axes = list("zyx"[6 - len(rows[0]) :])
        table = pd.DataFrame(rows, columns=["track_id", "parent_id", "t", *axes])
        frames = frames or range(table["t"].min(), table["t"].max() + 1)
        return from_table(table, Scene(len(axes), frames, None, Calibration(**calibration)))

    return tracked


@pytest.fixture(scope="session")
def outlined():
    """A lineage from a stack of labels for each population. A label is a track."""

    def outlined(*stacks, **calibration):
        shape = stacks[0].shape
        lineage = Lineage(
            Scene(len(shape) - 1, range(shape[0]), shape[1:], Calibration(**calibration))
        )
        with lineage.edit("Draw") as editor:
            for population, stack in enumerate(stacks):
                latest = {}
                for t, labels in enumerate(stack):
                    ids = np.unique(labels[labels > 0])
                    cells = editor.add_cells(t, Cells.from_labels(labels.astype(int)))
                    editor.link([latest.get(i, -1) for i in ids], cells)
                    editor.set("track", cells, ids)
                    editor.set("population", cells, population)
                    latest.update(zip(ids, cells, strict=True))
        return lineage

    return outlined


@pytest.fixture
def family(tracked):
    """Two generations of division, a death, an exit, a gap, an entry and a loss, in 20 frames.

    1 ─┬─ 2 ─┬─ 4 (dies)
       │     └─ 5
       └─ 3 ─┬─ 6 (leaves)
             └─ 7 (first seen two frames late)
    8 (enters, skips frames 8 and 9, is lost)
    """
    spans = {1: (0, 0, 2), 2: (1, 3, 8), 3: (1, 3, 10), 4: (2, 9, 14), 5: (2, 9, 19)}
    spans |= {6: (3, 11, 16), 7: (3, 13, 19), 8: (0, 5, 12)}
    lineage = tracked(
        {
            track: (
                mother,
                [(t, 10 * track, 2 * t) for t in range(a, b + 1) if (track, t // 2) != (8, 4)],
            )
            for track, (mother, a, b) in spans.items()
        }
    )
    with lineage.edit("Fates") as editor:
        editor.set("fate", lineage.tracks().loc[[4, 6], "last"], [Fate.DIED, Fate.LEFT])
        editor.set("confidence", np.flatnonzero(lineage["previous"] >= 0), 0.99)
        editor.set("confidence", lineage.cells_of(5)[3], 0.6)
    return lineage
