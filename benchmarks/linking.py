"""The linker on public tables of detections: its accuracy, its honesty, and two peers.

python benchmarks/linking.py [accuracy] [changes] [peers] --data FOLDER [--ctc FOLDER]
    [--laptrack PYTHON] [--btrack PYTHON] [--search]

Celltrack gets no option. Each peer gets the link distance that suits it best on each table, which
--search finds anew by scoring its neighbours against the truth (it takes some ten minutes).
Times are seconds of CPU, without imports and files, and with compiled code in its cache.
"""

import argparse
import logging
import time
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from peers import run_peer

from napari_celltrack import track_cells
from napari_celltrack.measure.accuracy import right_links, score

# Detections, truth, and the radius within which a point is right.
TABLES = {
    "c2c12 clean": ("c2c12/clean.csv", "c2c12/truth.csv", 10),
    "c2c12 noisy": ("c2c12/noisy.csv", "c2c12/truth.csv", 10),
    "rfs 1": ("rfs/scenario-1.csv", "rfs/truth.csv", 25),
    "rfs 3": ("rfs/scenario-3.csv", "rfs/truth.csv", 25),
    "rfs 5": ("rfs/scenario-5.csv", "rfs/truth.csv", 25),
    "T cells": ("tcells/detections.csv", "tcells/truth.csv", 5),
}
DISTANCES = (7, 10, 14, 20, 28, 40, 56)  # that --search tries
BEST = {
    "laptrack": dict(zip(TABLES, (40, 20, 14, 14, 20, 20), strict=True)),
    "btrack": dict(zip(TABLES, (28, 20, 14, 20, 10, 20), strict=True)),
}
PATIENCE = 300  # seconds that a peer is given
FIGURES = ["tra", "div_f1", "valid"]
JOLT, JOLT_EVERY = 50, 10


def read(data, name):
    detections, truth, radius = TABLES[name]
    return pd.read_csv(data / "points" / detections), pd.read_csv(data / "points" / truth), radius


def link(**given):
    start = time.process_time()
    result = track_cells(**given)
    seconds = time.process_time() - start
    with result:
        return result.table(), seconds


def figures(tracks, truth, radius):
    scores = score(tracks, truth, radius)
    daughters = tracks.loc[tracks["parent_id"] > 0, "track_id"].nunique()
    return {name: scores[name] for name in FIGURES} | {"divisions": daughters // 2}


def honesty(tracks, truth, radius):
    """How well the links' probabilities tell how many are wrong, and which."""
    wrong = ~right_links(tracks, truth, radius)
    confidence = tracks["confidence"][wrong.index]
    least_sure = confidence.nsmallest(len(confidence) // 20).index
    return {
        "wrong links": wrong.sum(),
        "predicted": round((1 - confidence).sum()),
        "in least sure 5%": round(wrong[least_sure].sum() / max(wrong.sum(), 1), 2),
    }


def accuracy(options):
    for name in TABLES:
        detections, truth, radius = read(options.data, name)
        tracks, _ = link(detections=detections)
        yield {"input": name} | figures(tracks, truth, radius) | honesty(tracks, truth, radius)
    if options.ctc is None or not (hela := options.ctc / "hela-01").is_dir():
        print("Skipping hela-01: give --ctc, the folder of the Cell Tracking Challenge movies.")
        return
    tracks, _ = link(movie=hela / "images", masks=hela / "masks")
    truth = pd.read_csv(hela / "truth.csv")
    yield {"input": "hela-01 masks"} | figures(tracks, truth, 12) | honesty(tracks, truth, 12)


def changes(options):
    """The same cells, written down in other ways."""
    detections, truth, radius = read(options.data, "c2c12 noisy")
    turns = np.random.default_rng(0).uniform(0, 2 * np.pi, truth["t"].max() // JOLT_EVERY + 1)
    stage = JOLT * np.column_stack([np.sin(turns), np.cos(turns)]).cumsum(axis=0)

    def moved(table, factor, stage):
        places = table[["y", "x"]].to_numpy() * factor + stage[table["t"] // JOLT_EVERY]
        return table.assign(y=places[:, 0], x=places[:, 1])

    for name, factor, shifts, order in [
        ("as given", 1, 0 * stage, detections),
        ("times 0.000001", 1e-6, 0 * stage, detections),
        ("times 1,000", 1e3, 0 * stage, detections),
        ("rows shuffled", 1, 0 * stage, detections.sample(frac=1, random_state=0)),
        (f"jolted by {JOLT} px every {JOLT_EVERY} frames", 1, stage, detections),
    ]:
        tracks, _ = link(detections=moved(order, factor, shifts))
        yield {"c2c12 noisy": name} | figures(tracks, moved(truth, factor, shifts), radius * factor)


def peers(options):
    pythons = {peer: python for peer in BEST if (python := getattr(options, peer))}
    for peer in BEST.keys() - pythons.keys():
        print(f"Skipping {peer}: give --{peer}, the Python of an environment that has it.")
    link(detections=read(options.data, "T cells")[0].head(300))  # loads the compiled code
    for name in options.only or TABLES:
        detections, truth, radius = read(options.data, name)
        tracks, seconds = link(detections=detections)
        row = {"input": name, "linker": "Celltrack", "distance": ""}
        yield row | figures(tracks, truth, radius) | {"seconds": round(seconds, 2)}
        for peer, python in pythons.items():
            attempt = cache(partial(try_peer, python, peer, detections, truth, radius))
            distance = BEST[peer][name]
            while options.search and distance != (better := climb(attempt, distance)):
                distance = better
            yield {"input": name, "linker": peer} | attempt(distance)


def try_peer(python, peer, detections, truth, radius, distance):
    tracks, seconds = run_peer(python, peer, detections, distance, PATIENCE)
    if tracks is None:
        return {"distance": distance, "seconds": f"over {PATIENCE}"}
    return {"distance": distance} | figures(tracks, truth, radius) | {"seconds": round(seconds, 2)}


def climb(attempt, distance):
    """The best of a distance and the two beside it."""
    k = DISTANCES.index(distance)
    return max(
        [distance, *DISTANCES[max(k - 1, 0) : k + 2]], key=lambda d: attempt(d).get("tra", 0)
    )


def main():
    parts = {part.__name__: part for part in (accuracy, changes, peers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--ctc", type=Path)
    for peer in BEST:
        parser.add_argument(f"--{peer}", metavar="PYTHON")
    parser.add_argument("--search", action="store_true")
    parser.add_argument("--only", action="append", choices=TABLES, help="a table for the peers")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part called {unknown.pop()}")
    if options.data is None or not (options.data / "points").is_dir():
        print("Skipping: give --data, the folder that holds points/.")
        return
    logging.disable(logging.WARNING)
    for name in options.parts or parts:
        print(pd.DataFrame(parts[name](options)).to_string(index=False, na_rep=""), end="\n\n")


if __name__ == "__main__":
    main()
