"""What each module adds, on simulated phase contrast: Table 3 of Li et al. 2008.

    python benchmarks/modules.py [--seeds N]

Each movie is detected once by each detector, and all rows follow those same detections. The
true cells, as masks, show what is left to gain when detection is perfect.
"""

import argparse
import logging
from collections.abc import Iterator

import pandas as pd

from napari_celltrack.io.movies import movie_of_array
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.table import to_table
from napari_celltrack.pipeline.run import Run
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import DetectSettings, LevelSetSettings, MotionSettings, Settings
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

# As the paper's sets A and B: cells that creep, and a crowd that moves most of a radius a frame.
MOVIES = {
    "calm": {"shape": (384, 384), "cells": 60, "radius": 10, "speed": 2.5},
    "crowded": {"shape": (320, 320), "cells": 100, "radius": 8, "speed": 6.0},
}
FRAMES = 50
FIRST_SEED = 101  # no constant was chosen on these movies
FIGURES = ["valid", "div_f1", "tra"]


def arms() -> Iterator[tuple[str, str, dict]]:
    for name, kind, use_linker in [
        ("Kalman", "kalman", False),
        ("IMM", "imm", False),
        ("IMM + linker", "imm", True),
    ]:
        for enabled in (False, True):
            yield (
                name,
                "with" if enabled else "without",
                {
                    "tracker": "level-set",
                    "use_linker": use_linker,
                    "level_set": LevelSetSettings(enabled=enabled),
                    "motion": MotionSettings(filter=kind),
                },
            )
    yield "linker alone", "without", {"tracker": "none"}


def detected(movie: Movie, detect: DetectSettings) -> tuple[Input, DetectSettings]:
    """The movie with its detections, for any tracker to follow, and the settings as estimated."""
    run = Run(Input(movie), Settings(tracker="none", detect=detect))
    run.follow()
    return Input(movie, detections=run.project.lineage), run.settings.detect


def measure(settings: SimulationSettings) -> Iterator[dict]:
    simulation = simulate(settings)
    movie, true_cells = movie_of_array(simulation.images), movie_of_array(simulation.labels)
    for method in ("histograms", "network", "true cells"):
        detect = DetectSettings(cells="phase", radius=settings.radius)
        given = Input(movie, masks=true_cells)
        if method != "true cells":
            given, detect = detected(movie, detect.model_copy(update={"phase_method": method}))
        for name, level_set, choices in arms():
            if given.masks and level_set == "with":
                continue  # it leaves masks as they are
            lineage = Run(given, Settings(detect=detect, **choices)).finish().lineage
            figures = score(to_table(lineage), simulation.truth, settings.radius)
            yield {"detector": method, "modules": name, "level set": level_set, **figures}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2, help="movies of each kind")
    parser.add_argument("--data", help="not needed: the movies are simulated")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    logging.disable(logging.WARNING)

    for name, kind in MOVIES.items():
        movies = (SimulationSettings(frames=FRAMES, seed=seed, **kind) for seed in seeds)
        rows = pd.DataFrame([row for movie in movies for row in measure(movie)])
        means = rows.groupby(["detector", "modules", "level set"], sort=False)[FIGURES].mean()
        print(f"\n{name}: mean of {len(seeds)} movies\n{means.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
