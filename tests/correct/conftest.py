from functools import cache

import numpy as np
import pandas as pd
import pytest

from napari_celltrack.api.result import Result
from napari_celltrack.io.movies import movie_of_array
from napari_celltrack.io.project import Project
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import from_table

N_FRAMES, RADIUS = 10, 5

# Track: its mother, its frames, its row, and its column in frame 0. All drift right by 1 a frame.
TRACKS = {
    1: (0, range(0, 5), 20, 12),
    2: (1, range(5, 10), 12, 12),
    3: (1, range(5, 10), 28, 12),
    4: (0, range(0, 10), 50, 12),
    5: (0, range(0, 10), 50, 40),
    6: (0, range(0, 3), 20, 60),
    7: (0, range(5, 10), 20, 60),
    8: (0, range(4, 10), 66, 12),
}
ROWS = [(i, t, y, x + t, m) for i, (m, frames, y, x) in TRACKS.items() for t in frames]
UNTRACKED = (62, 70)  # a cell that is only in the images


def ball(shape, centre):
    offsets = np.indices(shape) - np.reshape(centre, (-1,) + (1,) * len(shape))
    return np.square(offsets).sum(axis=0) <= RADIUS**2


def build(kind):
    """The tracks above as "points", with "outlines" and a movie, or with those in a "volume"."""
    table = pd.DataFrame(ROWS, columns=["track_id", "t", "y", "x", "parent_id"])
    if kind == "points":
        return Result(Project(from_table(table)))
    shape, z = ((80, 96), ()) if kind == "outlines" else ((13, 80, 96), (6,))
    lineage = from_table(
        table.assign(z=6) if z else table, Scene(len(shape), range(N_FRAMES), shape)
    )
    images, found = pictures(shape, z)
    with lineage.edit("Outline") as editor:
        editor.set_outlines(dict(enumerate(found.outlines)))
        for name, values in found.features.items():
            editor.set(name, np.arange(len(ROWS)), values)
    return Result(Project(lineage), movie_of_array(images, axes="TZYX" if z else "TYX"))


@cache
def pictures(shape, z):
    images = np.random.default_rng(0).normal(20, 2, (N_FRAMES, *shape)).astype(np.float32)
    masks = [ball(shape, (*z, y, x)) for _, _, y, x, _ in ROWS]
    for (_, t, *_), mask in zip(ROWS, masks, strict=True):
        images[t][mask] += 100
    for t in range(N_FRAMES):
        images[t][ball(shape, (*z, UNTRACKED[0], UNTRACKED[1] + t))] += 100
    for t in (3, 4):  # where neither 6 nor 7 has it
        images[t][ball(shape, (*z, 20, 60 + t))] += 100
    cells = [
        Cells.from_labels(m.view(np.uint8), images[r[1]]) for r, m in zip(ROWS, masks, strict=True)
    ]
    return images, Cells.joined(cells)


@pytest.fixture(scope="session")
def make_result():
    return build


@pytest.fixture(params=["points", "outlines", "volume"])
def result(request):
    return build(request.param)


@pytest.fixture
def outlined():
    return build("outlines")


@pytest.fixture(scope="session")
def spans():
    """Each track's first frame, last frame and mother."""

    def spans(result):
        tracks = result.table().groupby("track_id")
        rows = tracks.agg({"t": ["min", "max"], "parent_id": "first"})
        return {track: tuple(row) for track, *row in rows.itertuples()}

    return spans


@pytest.fixture(scope="session")
def assert_valid():
    """Checks from the columns alone, without the model's own bookkeeping."""

    def assert_valid(lineage):
        kept, previous, frame, track = (lineage[c] for c in ("kept", "previous", "frame", "track"))
        later = np.flatnonzero(previous >= 0)
        earlier = previous[later]
        assert kept[later].all() and kept[earlier].all() and (frame[earlier] < frame[later]).all()
        followers = np.bincount(earlier, minlength=len(kept))
        assert followers.max(initial=0) <= 2 and (followers == lineage.n_successors).all()
        goes_on = followers[earlier] == 1
        assert ((track[later] == track[earlier]) == goes_on).all() and (track[kept] > 0).all()
        assert len(set(track[kept])) == kept.sum() - goes_on.sum()
        for t in lineage.scene.frames:
            assert lineage.cells_in(t).tolist() == np.flatnonzero(kept & (frame == t)).tolist()

    return assert_valid


@pytest.fixture(scope="session")
def state():
    """All that is known of the cells, but for the history's own records."""

    def state(lineage):
        rows = np.flatnonzero(lineage["frame"] >= 0)
        known = {}
        for name, column in lineage.columns.items():
            values = column[rows]
            blank = {"f": np.isnan(values), "i": values == -1}.get(values.dtype.kind, values == 0)
            if not blank.all():
                known[name] = values.tobytes()
        records = {
            k: v
            for k, v in lineage.records.items()
            if not k.startswith(("step", "history", "n_cells"))
        }
        return rows.tolist(), known, lineage.outlines(rows), records

    return state
