"""A synthetic project of any size, with outlines, divisions, a movie and the linker's doubts.

python benchmarks/large_project.py OUT.celltrack [--outlines 1000000] [--per-frame 1000]

One small block of cells is simulated and linked, and then repeated across the field and through
time. So a million outlines take seconds, and every size has the same cells and the same doubts.
"""

import argparse
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from napari_celltrack.io.project import Project
from napari_celltrack.link.knowledge import Knowledge
from napari_celltrack.link.linker import link_lineage
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Columns
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings import Settings
from napari_celltrack.settings.link import LinkSettings

CELLS, FRAMES, SIDE, RADIUS = 100, 100, 448, 6  # of the block
STEP, DIVIDES, MISSED, FALSE = 2.5, 0.01, 0.03, 0.02
HOLD_IDS = ("previous", "_runner_up", "_runner_up_next", "_proposed", "_mending")

_offsets = np.indices((2 * RADIUS + 1,) * 2) - RADIUS
DISC = Outline.pack((0, 0), np.hypot(*_offsets) <= RADIUS)


def large_project(path, outlines=1_000_000, per_frame=1000):
    """Write a project of about so many outlines, and return it, open, with its movie.

    `per_frame` is a multiple of 100.
    """
    tiles, n_frames = per_frame // CELLS, outlines // per_frame
    rows = max(n for n in range(1, int(tiles**0.5) + 1) if tiles % n == 0)
    grid = (rows, tiles // rows)
    block, images = _block(min(n_frames, FRAMES))
    shifts = [
        (t, SIDE * y, SIDE * x)
        for t in range(0, n_frames, len(images))
        for y, x in np.ndindex(grid)
    ]
    scene = Scene(2, range(shifts[-1][0] + len(images)), (SIDE * grid[0], SIDE * grid[1]))
    lineage = Lineage(scene, _repeated(block, shifts), _records(block, scene))
    project = Project(lineage)
    project.save_as(Path(path), overwrite=True)
    for cells in np.array_split(np.arange(lineage.columns.n_rows), len(shifts)):
        discs = _discs(lineage.positions(cells))
        with lineage.edit("Outline") as editor:
            editor.set_outlines(dict(zip(cells.tolist(), discs, strict=True)))

    def read(t, channel):
        return np.tile(images[t % len(images)], grid)

    return project, Movie(read, len(scene.frames), scene.frame_shape, images.dtype)


@cache
def _block(n_frames):
    """A linked lineage of wandering cells, in which one dies for each that is born."""
    random = np.random.default_rng(0)
    lineage = Lineage(Scene(2, range(n_frames), (SIDE, SIDE)))
    images = random.normal(40, 4, (n_frames, SIDE, SIDE)).astype(np.uint8)
    low, high = RADIUS + 1, SIDE - RADIUS - 2
    cells = random.uniform(low, high, (CELLS, 2))
    with lineage.edit("Detect") as editor:
        for t in range(n_frames):
            for disc in _discs(cells):
                images[t][disc.box][disc.mask] = 160
            false = random.uniform(low, high, (random.binomial(CELLS, FALSE), 2))
            seen = np.vstack([cells[random.random(CELLS) > MISSED], false])
            area = np.full(len(seen), DISC.mask.sum(), np.float32)
            editor.add_cells(t, Cells(seen, features={"area": area}))
            for mother, dead in random.choice(CELLS, (random.binomial(CELLS, DIVIDES), 2), False):
                apart = random.normal(0, RADIUS / 1.5, 2)
                cells[[mother, dead]] = cells[mother] + [apart, -apart]
            cells = (cells + random.normal(0, STEP, cells.shape)).clip(low, high)
    link_lineage(lineage, LinkSettings(remove_drift=False, mend_outlines=False))
    return lineage, images


def _discs(positions):
    corners = np.round(positions).astype(int) - RADIUS
    return [Outline((y, x), DISC.shape, DISC.bits) for y, x in corners.tolist()]


def _repeated(block, shifts):
    n, columns = block.columns.n_rows, Columns()
    columns.grow(n * len(shifts))
    copy = np.arange(len(shifts))[:, None]
    moves = dict(zip(("frame", "y", "x"), np.transpose(shifts)[..., None], strict=True))
    moves |= {"track": copy * block["track"].max(), **dict.fromkeys(HOLD_IDS, copy * n)}
    for name, values in block.columns.items():
        repeats = np.tile(values, (len(shifts), 1))
        if name in moves:
            repeats = np.where(repeats >= 0, repeats + moves[name], repeats)
        columns.add(name, values.dtype)
        columns.put(name, slice(0, repeats.size), repeats.ravel())
    return columns


def _records(block, scene):
    """The block's estimates, as if they had been made on the whole."""
    knowledge = Knowledge.from_records(block.records, scene.ndim)
    model = knowledge.models[0]
    layout = replace(
        model.layout,
        frames=list(scene.frames),
        light=np.resize(model.layout.light, len(scene.frames)).tolist(),
        corners=[[0, 0], list(scene.frame_shape)],
        count=model.layout.count * np.prod(scene.frame_shape) / SIDE**2,
    )
    settings = Settings.model_validate({"detect": {"cells": "bright", "radius": RADIUS}})
    whole = replace(knowledge, models={0: replace(model, layout=layout)})
    return {**whole.to_records(), "settings": settings.model_dump(mode="json")}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--outlines", type=int, default=1_000_000)
    parser.add_argument("--per-frame", type=int, default=1000)
    arguments = parser.parse_args()
    project, _ = large_project(arguments.out, arguments.outlines, arguments.per_frame)
    with project:
        print(
            f"{len(project.lineage.cells()):,} outlines, {len(project.lineage.tracks()):,} tracks"
        )


if __name__ == "__main__":
    main()
