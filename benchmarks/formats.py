"""Whether files cost in proportion to their rows, and whether traccuracy reads our exports.

python benchmarks/formats.py [--rows 20000] [--traccuracy PYTHON]

PYTHON is the interpreter of an environment of its own that has traccuracy.
"""

import argparse
import logging
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from napari_celltrack.io.describe import describe_lineage
from napari_celltrack.io.tracks import read_tracks, write_tracks
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import from_table

SIDE, PITCH = 16, 12  # families along each side of the field, and pixels between them
LIFE = 10  # frames of a mother, and of her daughters
LOAD = """
import sys
from traccuracy.loaders import load_ctc_data
graph = load_ctc_data(sys.argv[1], run_checks=True).graph
print(len(graph), graph.number_of_edges(), sum(n > 1 for _, n in graph.out_degree))
"""


def culture(rows: int, ndim: int = 2) -> Lineage:
    """About `rows` cells: wave after wave of mothers that divide, with a few frames missed."""
    rng = np.random.default_rng(0)
    family, step = np.divmod(np.arange(rows), 3 * LIFE)
    member, age = np.divmod(step, LIFE)
    wave, place = np.divmod(family, SIDE**2)
    table = pd.DataFrame(
        {
            "track_id": 3 * family + member + 1,
            "t": (2 * wave + (member > 0)) * LIFE + age,
            **({"z": 1.0} if ndim == 3 else {}),
            "y": place // SIDE * PITCH + 3 + rng.random(rows),
            "x": place % SIDE * PITCH + 3 + 6 * (member == 2) + rng.random(rows),
            "parent_id": np.where(member > 0, 3 * family + 1, 0),
        }
    )
    table = table[(age != 4) | (family % 5 > 0)]
    shape = (3, SIDE * PITCH, SIDE * PITCH)[-ndim:]
    return from_table(table, Scene(ndim, range(table["t"].max() + 1), shape))


def cost(work: Callable[[], object], repeats: int) -> tuple[float, float]:
    """The least CPU seconds of `repeats` runs, and the most MB allocated at once in another."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def scaling(rows: int, folder: Path) -> None:
    print(f"From {rows:,} rows to {10 * rows:,} (at most 12 times is wanted):")
    lineages = [culture(rows), culture(10 * rows)]
    for name in ("a.csv", "a.xml", "a.geff", "a_RES"):
        writing, reading = [], []
        for lineage, repeats in zip(lineages, (3, 2), strict=True):
            path = folder / name
            writing.append(cost(partial(write_tracks, lineage, path, overwrite=True), repeats))
            reading.append(cost(partial(read_tracks, path), repeats))
        for task, (small, large) in (("write", writing), ("read", reading)):
            print(
                f"  {task:5} {name:6} time x{large[0] / small[0]:4.1f} (to {large[0]:5.2f} s)"
                f"   memory x{large[1] / small[1]:4.1f} (to {large[1]:4.0f} MB)",
                flush=True,
            )


def traccuracy(python: str | None, folder: Path) -> None:
    if python is None:
        print("Skipped traccuracy's loader: give --traccuracy.")
        return
    for ndim in (2, 3):
        lineage, out = culture(600, ndim), folder / f"{ndim}_RES"
        write_tracks(lineage, out)
        loaded = subprocess.run([python, "-c", LOAD, out], capture_output=True, text=True)
        ours = [describe_lineage(lineage)[key] for key in ("spots", "links", "divisions")]
        if loaded.stdout.split()[-3:] != list(map(str, ours)):
            raise SystemExit(f"traccuracy did not find {ours}:\n{loaded.stdout}{loaded.stderr}")
        print(f"traccuracy finds the same spots, links and divisions in {ndim}D: {ours}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000, help="of the smaller file; 0 skips")
    parser.add_argument("--traccuracy", metavar="PYTHON")
    parser.add_argument("--data", help="not needed: the tracks are made up")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        traccuracy(arguments.traccuracy, Path(folder))
        if arguments.rows:
            scaling(arguments.rows, Path(folder))


if __name__ == "__main__":
    main()
