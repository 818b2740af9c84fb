"""From raw movie to lineages: against a watershed with laptrack, and at the size of Li's movies.

python benchmarks/speed.py [bright] [phase] [--laptrack PYTHON] [--ctc FOLDER]

Times are of the clock on the wall, with compiled code in its cache.
"""

import argparse
import logging
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile
from peers import run_peer
from scipy import ndimage
from skimage import feature, filters, measure, segmentation

from napari_celltrack import Settings
from napari_celltrack.detect.network_maps import run_network
from napari_celltrack.io.movies import open_movie
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.table import to_table
from napari_celltrack.pipeline.files import track_to_file
from napari_celltrack.pipeline.run import Run
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

NUCLEI = SimulationSettings(look="fluorescence", frames=90, shape=(700, 1100), cells=90, radius=13)
CROWD = SimulationSettings(frames=24, shape=(1024, 1280), cells=3000, radius=7, speed=1.5)
PAPER = 90  # frames an hour, in Li et al. 2008
NETWORK_FLOPS = 29_744  # for each pixel: twice the multiplications of its convolutions


def timed(work, *arguments, **options):
    start = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - start


def watershed_points(path, radius):
    """The centroids by the usual recipe of scikit-image, which is told the cells' radius."""
    movie, tables = open_movie(path), []
    for t in range(movie.n_frames):
        smooth = filters.gaussian(movie.frame(t), radius / 6)
        inside = smooth > filters.threshold_li(smooth)
        depth = ndimage.distance_transform_edt(inside)
        peaks = feature.peak_local_max(depth, round(radius), threshold_abs=radius / 3)
        seeds = np.zeros(inside.shape, np.int32)
        seeds[tuple(peaks.T)] = np.arange(len(peaks)) + 1
        labels = segmentation.watershed(-depth, seeds, mask=inside)
        y, x = measure.regionprops_table(labels, properties=["centroid"]).values()
        tables.append(pd.DataFrame({"t": t, "y": y, "x": x}))
    return pd.concat(tables, ignore_index=True)


def race(name, path, truth, radius, laptrack, folder):
    out = folder / "tracks.csv"
    track_to_file(Input(open_movie(path), frames=slice(6)), Settings(), out, overwrite=True)
    _, ours = timed(track_to_file, Input(open_movie(path)), Settings(), out, overwrite=True)
    command = [sys.executable, "-m", "napari_celltrack", "track", path, "--out", out, "--overwrite"]
    _, started = timed(subprocess.run, command, check=True, capture_output=True)

    points, segmenting = timed(watershed_points, path, radius)
    (tracks, linking), peer_started = timed(run_peer, laptrack, "laptrack", points, 2 * radius)
    theirs, theirs_started = segmenting + linking, segmenting + peer_started
    print(f"{name:<22}{'seconds':>9}{'with start-up':>15}{'tra':>8}")
    for who, table, seconds, whole in (
        ("Celltrack", pd.read_csv(out), ours, started),
        ("watershed, laptrack", tracks, theirs, theirs_started),
    ):
        print(f"  {who:<20}{seconds:9.1f}{whole:15.1f}{score(table, truth, radius)['tra']:8.3f}")
    print(f"  {'ratio':<20}{ours / theirs:9.2f}{started / theirs_started:15.2f}", flush=True)


def bright(arguments, folder):
    if arguments.laptrack is None:
        print("bright: skipped, it needs --laptrack")
        return
    made, path = simulate(NUCLEI), folder / "nuclei.tif"
    tifffile.imwrite(path, made.images, metadata={"axes": "TYX"})
    race("simulated nuclei", path, made.truth, NUCLEI.radius, arguments.laptrack, folder)
    if arguments.ctc is not None:
        hela = arguments.ctc / "hela-01"
        truth = pd.read_csv(hela / "truth.csv")
        race("hela-01", hela / "images", truth, 12, arguments.laptrack, folder)


def phase(arguments, folder):
    made, path = simulate(CROWD), folder / "crowd.tif"
    tifffile.imwrite(path, made.images, metadata={"axes": "TYX"})
    Run(Input(open_movie(path), frames=slice(3)), Settings()).finish()

    tasks, last = Counter(), ["", time.perf_counter()]

    def progress(task, done, total):
        tasks[last[0]] += time.perf_counter() - last[1]
        last[:] = task, time.perf_counter()

    run = Run(Input(open_movie(path)), Settings(), progress)
    run.project.save_as(folder / "crowd.celltrack")
    with run.finish(progress) as project:
        progress("", 0, 0)
        figures = score(to_table(project.lineage), made.truth, CROWD.radius)
    rate = 3600 * CROWD.frames / tasks.total()
    print(f"{len(made.truth) // CROWD.frames:,} cells in 1280 × 1024, {CROWD.frames} frames")
    print(f"  {rate:,.0f} frames an hour, {rate / PAPER:.0f} times the paper's")
    print(f"  det_f1 {figures['det_f1']:.3f}, link_f1 {figures['link_f1']:.3f}")
    for task, seconds in tasks.items():
        if task:
            print(f"  {task:<44}{seconds / tasks.total():4.0%}")
    _, detecting = timed(run.source.cells, 0, made.images[0])
    print(f"  Following, by frame: {tasks['Following cells'] / CROWD.frames:.2f} s")
    print(f"  Detecting one frame alone: {detecting:.2f} s")
    network_rate()


def network_rate():
    image = np.random.default_rng(0).normal(size=(992, 992)).astype(np.float32)
    square = np.ones((2048, 2048), np.float32)
    network = 1024**2 * NETWORK_FLOPS / min(timed(run_network, image)[1] for _ in range(4))
    product = 2 * 2048**3 / min(timed(np.matmul, square, square)[1] for _ in range(4))
    print(
        f"  The network: {network / 1e9:.0f} GFLOP/s, {network / product:.0%} of a matrix product"
    )


def main():
    parts = {"bright": bright, "phase": phase}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="bright, phase; both by default")
    parser.add_argument("--laptrack", metavar="PYTHON", help="of an environment with laptrack")
    parser.add_argument("--ctc", type=Path, help="the unpacked Cell Tracking Challenge movies")
    arguments = parser.parse_args()
    logging.getLogger("napari_celltrack").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.parts or parts:
            parts[name](arguments, Path(folder))


if __name__ == "__main__":
    main()
