"""How a run's time and memory grow with the movie.

python benchmarks/scaling.py [frames] [cells] [long] [cap]

Each run has a process of its own, and is timed once its compiled code is loaded. A long movie is
a short simulation of nuclei that is played forth and back.
"""

import argparse
import logging
import math
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import tifffile

from napari_celltrack import Settings
from napari_celltrack.io.describe import describe
from napari_celltrack.io.movies import open_movie
from napari_celltrack.pipeline.files import track_to_file
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

CLIP = 30  # frames
ROOM = 28  # for each cell, in squared radii
CAP = 1200  # MB


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def write_movie(path, frames, cells, radius=6, zoom=1):
    side = round(radius * math.sqrt(ROOM * cells))
    still = {"cycle_time": 0, "death_rate": 0, "debris": 0, "speed": radius / 6}
    size = {"frames": CLIP, "shape": (side, side), "cells": cells, "radius": radius}
    clip = simulate(SimulationSettings(look="fluorescence", **size, **still)).images
    order = np.resize(np.r_[0:CLIP, CLIP - 2 : 0 : -1], frames)
    pages = (clip[t].repeat(zoom, 0).repeat(zoom, 1) for t in order)
    shape = (frames, side * zoom, side * zoom)
    tifffile.imwrite(path, pages, shape=shape, dtype=clip.dtype, metadata={"axes": "TYX"})


def track(path, cap):
    """In a process of its own."""
    if cap:
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (cap * 10**6,) * 2)
    logging.getLogger("napari_celltrack").setLevel(logging.ERROR)
    movie, out = open_movie(path), path.with_suffix(".celltrack")
    track_to_file(Input(movie, frames=slice(8)), Settings(), out, overwrite=True)
    start, peak = time.perf_counter(), 0
    with ThreadPoolExecutor() as pool:
        run = pool.submit(track_to_file, Input(movie), Settings(), out, overwrite=True)
        while not wait([run], timeout=0.02).done:
            peak = max(peak, psutil.Process().memory_info().rss)
    run.result()
    return Cost(time.perf_counter() - start, peak / 1e6)


def run(folder, frames, cells, cap=None, **look):
    path = folder / "movie.tif"
    write_movie(path, frames, cells, **look)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        cost = pool.submit(track, path, cap).result()
    found = describe(path.with_suffix(".celltrack"))
    print(
        f"  {frames:>6,} frames, {path.stat().st_size / 1e6:5,.0f} MB, "
        f"{found['spots']:>7,} outlines to frame {found['frames'][1]:<6,}"
        f"{cost.seconds:7.1f} s {cost.megabytes:5.0f} MB at the peak",
        flush=True,
    )
    return cost


def compare(small, large):
    print("  time × {:.1f}, memory × {:.2f}".format(*np.divide(large, small)))


def frames(folder):
    print("Ten times the frames")
    compare(run(folder, 300, 100), run(folder, 3000, 100))


def cells(folder):
    print("Ten times the cells, at the same density")
    compare(run(folder, 60, 300), run(folder, 60, 3000))


def long(folder):
    print("40,000 small frames")
    run(folder, 40_000, 5)


def cap(folder):
    if sys.platform != "linux":
        print("cap: skipped, only Linux enforces a limit on a process's data")
        return
    print(f"A movie larger than the {CAP:,} MB that the process may allocate")
    run(folder, 700, 30, CAP, radius=12, zoom=3)


def main():
    parts = {part.__name__: part for part in (frames, cells, long, cap)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    with tempfile.TemporaryDirectory() as folder:
        for name in parser.parse_args().parts or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
