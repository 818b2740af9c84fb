"""Accuracy from the raw images, with no setting given.

python benchmarks/detection.py [--data FOLDER] [--ctc FOLDER] [PART ...]
"""

import argparse
import logging
import tempfile
import time
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pandas as pd
from skimage import transform

from napari_celltrack import Settings, track_cells
from napari_celltrack.detect.teaching import Example, teach
from napari_celltrack.io.lessons import write_lesson
from napari_celltrack.io.movies import open_movie
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.messages import no_progress
from napari_celltrack.pipeline.simulated import write_simulation
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

HELD_OUT = range(5, 41, 5)  # the stills that training/examples.py leaves out
FIGURES = ("det_precision", "det_recall", "det_f1", "link_f1", "div_f1", "tra")
SIMULATED = {
    "phase contrast": {"look": "phase", "frames": 20},
    "nuclei": {"look": "fluorescence", "frames": 18, "cells": 90, "radius": 8},
    "bright in phase contrast": {"look": "bright", "frames": 18, "cells": 120, "radius": 6},
    "3D nuclei, voxels 4 deep": {
        "look": "fluorescence",
        "frames": 10,
        "shape": (16, 256, 256),
        "voxel_depth": 4,
        "cells": 120,
        "radius": 8,
    },
    "rings": {"look": "ring", "frames": 18, "shape": (384, 384), "cells": 200, "radius": 5},
}


def report(name, movie, truth, reach, zoom=1.0, depth=1.0, **options):
    """Track a movie that is `zoom` times the truth's size, and print its figures."""
    with track_cells(movie, **options) as result:
        table, chosen = result.table(), result.settings.detect
    table[["y", "x"]] = (table[["y", "x"]] + 0.5) / zoom - 0.5
    figures = score(table, truth, reach, depth)
    shown = "".join(f"{figures[name]:14.3f}" for name in FIGURES[: 6 if truth["t"].any() else 3])
    print(f"{name:<34}{chosen.cells:<7}{chosen.radius:6.1f}{shown}", flush=True)
    return figures["det_f1"]


def count(name, movie, **options):
    with track_cells(movie, **options) as result:
        table, chosen = result.table(), result.settings.detect
    counts, mothers = table.groupby("t").size(), table["parent_id"][table["parent_id"] > 0]
    print(
        f"{name:<34}{chosen.cells:<7}{chosen.radius:6.1f}   {counts.iloc[0]} cells at first, "
        f"{counts.iloc[-1]} at last, {mothers.nunique()} divisions"
    )


def needed(folder, option, inside):
    if folder is None or not (folder / inside).exists():
        raise FileNotFoundError(f"it needs {option} with {inside} in it")
    return folder / inside


def compare_taught(name, movie, truth, reach, scratch):
    """Teach from the centres in the first frame, and score on the other frames."""
    first, rest = truth[truth["t"] == 0], truth[truth["t"] > 0]
    rest = rest.assign(parent_id=rest["parent_id"] * rest["parent_id"].isin(rest["track_id"]))
    start = time.process_time()
    example = Example(movie[0], first[["y", "x"]].to_numpy())
    lesson = teach([example], Settings().detect, np.ones(2))
    seconds = time.process_time() - start
    write_lesson(lesson.snapshot(), scratch / "cells.lesson", overwrite=True)
    report(f"{name}, untaught", movie, rest, reach, frames=slice(1, None))
    taught = {"frames": slice(1, None), "lesson": scratch / "cells.lesson"}
    report(f"{name}, taught in {seconds:.0f} s", movie, rest, reach, **taught)


def frames_of(folder):
    movie = open_movie(folder / "images")
    return np.stack([movie.frame(t) for t in range(movie.n_frames)])


def simulated(given):
    for name, settings in SIMULATED.items():
        settings = SimulationSettings(seed=21, **settings)
        movie = write_simulation(settings, given.scratch, True, no_progress)
        truth, depth = pd.read_csv(given.scratch / "truth.csv"), settings.voxel_depth
        report(name, movie, truth, settings.radius, depth=depth)


def teaching(given):
    made = simulate(SimulationSettings(frames=8, shape=(384, 384), cells=50, radius=10, seed=21))
    compare_taught("negative phase", 255 - made.images, made.truth, 10, given.scratch)


def c2c12(given):
    folder = needed(given.data, "--data", "movies/c2c12")
    report("c2c12", folder / "images", pd.read_csv(folder / "truth.csv"), 15)


def rescaled(given):
    folder = needed(given.data, "--data", "movies/c2c12")
    movie, truth = frames_of(folder), pd.read_csv(folder / "truth.csv")
    report("c2c12, brightness × 20 + 900", movie.astype(np.uint16) * 20 + 900, truth, 15)
    for zoom in (0.5, 2):
        frames = [transform.rescale(frame, zoom, preserve_range=True) for frame in movie]
        report(f"c2c12, size × {zoom}", np.round(frames).astype(np.uint8), truth, 15, zoom)


def stills(given):
    folder, scores = needed(given.data, "--data", "stills"), []
    for number in HELD_OUT:
        cells = Cells.from_labels(iio.imread(folder / f"{number:02}-masks.png"))
        truth = pd.DataFrame(cells.positions, columns=["y", "x"])
        truth = truth.assign(track_id=truth.index + 1, t=0, parent_id=0)
        name = f"still {number} (radius {np.sqrt(np.median(cells.features['area']) / np.pi):.1f})"
        scores.append(report(name, folder / f"{number:02}-image.png", truth, 20))
    print(f"held-out stills: mean det_f1 {np.mean(scores):.3f}")


def mda(given):
    count("mda-mb-231", needed(given.data, "--data", "movies/mda-mb-231/images"))


def nuclei(given):
    for name, reach in (("hela-01", 12), ("gowt1-01", 25), ("sim-01", 20)):
        folder = needed(given.ctc, "--ctc", name)
        report(name, folder / "images", pd.read_csv(folder / "truth.csv"), reach)


def psc(given):
    count("psc-01", needed(given.ctc, "--ctc", "psc-01/images"), frames=slice(150, 251))


def u373(given):
    folder = needed(given.ctc, "--ctc", "u373-02")
    truth = pd.read_csv(folder / "truth.csv")
    compare_taught("u373-02", frames_of(folder), truth, 30, given.scratch)


def main():
    quick, slow = (simulated, teaching, c2c12, stills), (rescaled, mda, nuclei, psc, u373)
    parts = {part.__name__: part for part in quick + slow}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; else the first four")
    parser.add_argument("--data", type=Path, help="the data folder")
    parser.add_argument("--ctc", type=Path, help="the unpacked Cell Tracking Challenge movies")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    logging.getLogger("napari_celltrack").setLevel(logging.ERROR)
    print(f"{'movie':<34}{'kind':<7}radius" + "".join(f"{name:>14}" for name in FIGURES))
    with tempfile.TemporaryDirectory() as scratch:
        given.scratch = Path(scratch)
        for part in [parts[name] for name in given.parts] or quick:
            try:
                part(given)
            except FileNotFoundError as reason:
                print(f"{part.__name__}: skipped, {reason}")


if __name__ == "__main__":
    main()
