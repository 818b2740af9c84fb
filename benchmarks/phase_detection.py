"""Accuracy on phase contrast, from the raw images and with no setting given.

python benchmarks/phase_detection.py [--data FOLDER] [--ctc FOLDER] [PART ...]
"""

import argparse
import logging
import time
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pandas as pd
import tifffile
from skimage import transform
from skimage.segmentation import watershed

from napari_celltrack import track_cells
from napari_celltrack.detect.network import NetworkDetector
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.cells import Cells
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

HELD_OUT = range(5, 41, 5)  # the stills that training/examples.py leaves out


def report(name, movie, truth, match_radius, zoom=1.0):
    """Track a movie that is `zoom` times the truth's size, and print its figures."""
    with track_cells(movie) as result:
        table, radius = result.table(), result.settings.detect.radius
    table[["y", "x"]] = (table[["y", "x"]] + 0.5) / zoom - 0.5
    figures = score(table, truth, match_radius)
    names = ["det_precision", "det_recall", "det_f1", "link_f1"][: 4 if truth["t"].any() else 3]
    shown = "  ".join(f"{name} {figures[name]:.3f}" for name in names)
    print(f"{name:<28}radius {radius:5.1f}  {shown}", flush=True)
    return figures["det_f1"]


def needed(folder, option, inside):
    if folder is None or not (folder / inside).exists():
        raise FileNotFoundError(f"it needs {option} with {inside} in it")
    return folder / inside


def simulated(folders):
    made = simulate(SimulationSettings(seed=1))
    report("simulated", made.images, made.truth, 12)


def c2c12(folders):
    folder = needed(folders.data, "--data", "movies/c2c12")
    movie = np.stack([tifffile.imread(path) for path in sorted(folder.glob("images/*.tif"))])
    truth = pd.read_csv(folder / "truth.csv")
    report("c2c12", movie, truth, 15)
    report("c2c12, brightness × 20 + 900", movie.astype(np.uint16) * 20 + 900, truth, 15)
    for zoom in (0.5, 2):
        frames = [transform.rescale(frame, zoom, preserve_range=True) for frame in movie]
        report(f"c2c12, size × {zoom}", np.round(frames).astype(np.uint8), truth, 15, zoom)


def stills(folders):
    folder, scores = needed(folders.data, "--data", "stills"), []
    for number in HELD_OUT:
        cells = Cells.from_labels(iio.imread(folder / f"{number:02}-masks.png"))
        truth = pd.DataFrame(cells.positions, columns=["y", "x"])
        truth = truth.assign(track_id=truth.index + 1, t=0, parent_id=0)
        name = f"still {number} (radius {np.sqrt(np.median(cells.features['area']) / np.pi):.1f})"
        scores.append(report(name, folder / f"{number:02}-image.png", truth, 20))
    print(f"held-out stills: mean det_f1 {np.mean(scores):.3f}")


def mda(folders):
    with track_cells(needed(folders.data, "--data", "movies/mda-mb-231/images")) as result:
        counts = result.table().groupby("t").size()
    print(f"mda-mb-231: {counts.iloc[0]} cells in the first frame, {counts.iloc[-1]} in the last")


def u373(folders):
    folder = needed(folders.ctc, "--ctc", "u373-02")
    report("u373-02", folder / "images", pd.read_csv(folder / "truth.csv"), 30)


def speed(folders):
    """CPU time of all threads, against a watershed of the same frame."""
    made = simulate(SimulationSettings(frames=1, shape=(1024, 1024), cells=300, radius=18))
    image, detector = made.images[0], NetworkDetector(18)
    seconds = []
    for work in (lambda: detector.detect(image), lambda: watershed(image, made.labels[0])):
        work()
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    ours, baseline = seconds
    print(f"1024 × 1024, radius 18: {ours:.2f} s of CPU, {ours / baseline:.1f} × a watershed")


def main():
    parts = {part.__name__: part for part in (simulated, c2c12, stills, mda, u373, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--data", type=Path, help="the data folder")
    parser.add_argument("--ctc", type=Path, help="the unpacked Cell Tracking Challenge movies")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    logging.getLogger("napari_celltrack").setLevel(logging.ERROR)
    for name in arguments.parts or parts:
        try:
            parts[name](arguments)
        except FileNotFoundError as reason:
            print(f"{name}: skipped, {reason}")


if __name__ == "__main__":
    main()
