"""Which tracker gives the best lineage for its time, alone and ahead of the linker.

    python benchmarks/tracker_choice.py [--data FOLDER] [--ctc FOLDER] [--no-link] [INPUT ...]

Each movie is detected once. The seconds are those of all that follows, on one CPU.
"""

import argparse
import logging
import time
from functools import partial
from pathlib import Path

import pandas as pd
from modules import detected

from napari_celltrack.api.inputs import gather
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.table import to_table
from napari_celltrack.pipeline.run import Run
from napari_celltrack.settings import DetectSettings, Settings
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

TRACKERS = ["none", "level-set", "gated", "map", "glmb"]
CROWD = {"frames": 40, "shape": (320, 320), "cells": 100, "radius": 8, "speed": 3, "seed": 201}


def simulated(look, folders):
    made = simulate(SimulationSettings(look=look, **CROWD))
    return *detected(gather(made.images).movie, DetectSettings()), made.truth, CROWD["radius"]


def real(option, path, radius, folders):
    folder = getattr(folders, option)
    if folder is None or not (folder / path).exists():
        raise FileNotFoundError(f"it needs --{option} with {path} in it")
    given, detect = gather(folder / path), DetectSettings()
    if given.movie is not None:
        given, detect = detected(given.movie, detect)
    return given, detect, pd.read_csv((folder / path).parent / "truth.csv"), radius


INPUTS = {
    "phase": partial(simulated, "phase"),
    "fluorescence": partial(simulated, "fluorescence"),
    "c2c12-movie": partial(real, "data", "movies/c2c12/images", 15),
    "c2c12-noisy": partial(real, "data", "points/c2c12/noisy.csv", 10),
    "tcells": partial(real, "data", "points/tcells/detections.csv", 5),
    "rfs-3": partial(real, "data", "points/rfs/scenario-3.csv", 25),
    "hela-01": partial(real, "ctc", "hela-01/images", 12),
    "gowt1-01": partial(real, "ctc", "gowt1-01/images", 25),
    "u373-02": partial(real, "ctc", "u373-02/images", 30),
}


def compare(given, detect, truth, radius, link):
    for tracker in TRACKERS if link else TRACKERS[1:]:
        start = time.process_time()
        project = Run(given, Settings(tracker=tracker, use_linker=link, detect=detect)).finish()
        seconds = time.process_time() - start
        figures = score(to_table(project.lineage), truth, radius)
        yield {"tracker": tracker, "s": round(seconds, 1)} | {
            name: figures[name] for name in ("tra", "div_f1", "valid")
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*", help=f"any of {', '.join(INPUTS)}; all by default")
    parser.add_argument("--data", type=Path, help="the data folder")
    parser.add_argument("--ctc", type=Path, help="the unpacked Cell Tracking Challenge movies")
    parser.add_argument("--no-link", action="store_true", help="each tracker's own result")
    arguments = parser.parse_args()
    if unknown := set(arguments.inputs) - set(INPUTS):
        parser.error(f"no such input: {', '.join(unknown)}")
    logging.disable(logging.WARNING)
    for name in arguments.inputs or INPUTS:
        try:
            rows = pd.DataFrame(compare(*INPUTS[name](arguments), not arguments.no_link))
            print(f"\n{name}\n{rows.round(3).to_string(index=False)}", flush=True)
        except FileNotFoundError as reason:
            print(f"{name}: skipped, {reason}")


if __name__ == "__main__":
    main()
