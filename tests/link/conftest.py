"""Lineages of bare points with exact truth, and ways to spoil and link them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from napari_celltrack.link.linker import link_lineage
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import from_table
from napari_celltrack.settings.link import LinkSettings


def grow(
    seed=0,
    frames=40,
    cells=30,
    size=(400, 400),
    step=3.0,
    persistence=0.5,
    cycle=40,
    death=0.002,
    radius=8.0,
):
    """Cells that wander at their own pace, keep apart, divide, die and cross the border."""
    rng, ndim, size = np.random.default_rng(seed), len(size), np.array(size)
    margin = 6 * radius
    n = round(cells * np.prod((size + 2 * margin) / size))
    place = rng.uniform(-margin, size + margin, (n, ndim))
    velocity, pace = rng.normal(0, step, (n, ndim)), rng.lognormal(-0.1, 0.35, n)
    wait = rng.uniform(1, cycle, n) if cycle else np.full(n, np.inf)
    track, mother, rows, last_id = np.zeros(n, int), np.zeros(n, int), [], 0
    for t in range(frames):
        inside = ((place >= 0) & (place <= size)).all(axis=1)
        track[~inside] = mother[~inside] = 0
        new = inside & (track == 0)
        track[new] = last_id + 1 + np.arange(new.sum())
        last_id += new.sum()
        rows.append(np.column_stack([track, np.full(len(track), t), place, mother])[inside])

        noise = rng.normal(0, step * np.sqrt(1 - persistence**2), place.shape)
        velocity = persistence * velocity + noise
        apart = place[:, None] - place
        distance = np.linalg.norm(apart, axis=2, keepdims=True)
        push = (apart / (distance + 1e-9) * (2 * radius - distance).clip(0)).sum(axis=1) / 3
        place = (place + pace[:, None] * velocity + push + margin) % (size + 2 * margin) - margin
        wait -= 1
        copies = np.where(rng.random(len(wait)) < death, 0, np.where(wait <= 0, 2, 1))
        source = np.repeat(np.arange(len(wait)), copies)
        place, velocity, pace, wait, track, mother = (
            v[source] for v in (place, velocity, pace, wait, track, mother)
        )
        for one in np.flatnonzero(np.diff(source) == 0):
            sisters, axis = [one, one + 1], rng.normal(size=ndim)
            place[sisters] += np.outer([1, -1], axis / np.linalg.norm(axis)) * rng.normal(radius, 1)
            mother[sisters], track[sisters] = track[one], 0
            wait[sisters] = cycle * rng.lognormal(0, 0.15, 2)
    columns = ["track_id", "t", *"zyx"[-ndim:], "parent_id"]
    table = pd.DataFrame(np.concatenate(rows), columns=columns)
    table = table.astype({"track_id": int, "t": int, "parent_id": int})
    # A daughter whose sister was born outside the field goes on as her mother.
    children = table.groupby("track_id")["parent_id"].first()
    for only, her in children[(children > 0) & ~children.duplicated(keep=False)].items():
        her = table.attrs.setdefault("renamed", {}).get(her, her)
        table.attrs["renamed"][only] = her
        table.loc[table["track_id"] == only, ["track_id", "parent_id"]] = her, children[her]
        table.loc[table["parent_id"] == only, "parent_id"] = her
    table.attrs.clear()
    return table


def spoil(truth, missed=0.1, false=0.1, jitter=1.0, seed=0):
    """Detections: some points are missed, the rest jitter, and false ones lie anywhere."""
    rng, axes = np.random.default_rng(seed), [axis for axis in "zyx" if axis in truth]
    seen = truth.loc[rng.random(len(truth)) >= missed, ["t", *axes]]
    seen[axes] += rng.normal(0, jitter, seen[axes].shape)
    n = round(false * len(truth))
    strays = pd.DataFrame(rng.uniform(0, truth[axes].max(), (n, len(axes))), columns=axes)
    return pd.concat([seen, strays.assign(t=rng.choice(truth["t"], n))], ignore_index=True)


def unlinked(points, scene=None):
    """A lineage of a table's points, with any other columns as their features."""
    places = [name for name in "tzyx" if name in points]
    lineage = from_table(points[places], scene)
    with lineage.edit("Add features") as editor:
        for name in points.columns.difference([*places, "track_id", "parent_id"]):
            editor.set(name, np.arange(len(points)), points[name].to_numpy())
    return lineage


def link(points, scene=None, **settings):
    lineage = unlinked(points, scene)
    link_lineage(lineage, LinkSettings(**settings))
    return lineage


def paths(*tracks):
    """A table of points. Each track is its first frame and its places, with None where unseen."""
    rows = [
        (first + k, *place)
        for first, places in tracks
        for k, place in enumerate(places)
        if place is not None
    ]
    return pd.DataFrame(rows, columns=["t", *"zyx"[4 - len(rows[0]) :]])


def bystanders(frames, count=8, seed=0):
    """Tracks for `paths` that wander in a ring around (200, 200), 150 away."""
    rng, turns = np.random.default_rng(seed), np.arange(count) * 2 * np.pi / count
    homes = 200 + 150 * np.column_stack([np.sin(turns), np.cos(turns)])
    return [(0, list(home + rng.normal(0, 1.5, (frames, 2)).cumsum(axis=0))) for home in homes]


def outlined(labels, source="detector", **features):
    """A lineage of the cells in label images, as a detector or the user gave them."""
    lineage = Lineage(Scene(labels.ndim - 1, range(len(labels)), labels.shape[1:]))
    with lineage.edit("Detect") as editor:
        editor.set_record("source", source)
        for t, frame in enumerate(labels):
            cells = editor.add_cells(t, Cells.from_labels(frame))
            for name, of_label in features.items():
                editor.set(name, cells, np.float32([of_label(k) for k in np.unique(frame)[1:]]))
    return lineage


def cell_at(lineage, t, *place):
    cells = lineage.cells_in(t)
    return cells[np.linalg.norm(lineage.positions(cells) - place, axis=1).argmin()]


def n_divisions(lineage):
    return int((lineage.n_successors == 2).sum())


@pytest.fixture(scope="session")
def lab():
    tools = grow, spoil, unlinked, link, paths, bystanders, outlined, cell_at, n_divisions
    return SimpleNamespace(**{tool.__name__: tool for tool in tools})


@pytest.fixture(scope="session")
def colony():
    """The truth, its spoilt detections and their lineage. Shared, so leave it unchanged."""
    truth = grow(frames=60, cells=40, size=(500, 500))
    points = spoil(truth)
    return SimpleNamespace(truth=truth, points=points, lineage=link(points))
