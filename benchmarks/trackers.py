"""The gated, MAP and GLMB trackers by themselves, on the tests of their papers.

python benchmarks/trackers.py [--data FOLDER] [PART ...]
"""

import argparse
import logging
import time
from pathlib import Path

import numpy as np
import pandas as pd

from napari_celltrack import track_cells
from napari_celltrack.measure.accuracy import score
from napari_celltrack.measure.ospa import ospa, ospa2
from napari_celltrack.settings import Settings
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.culture import Culture
from napari_celltrack.simulate.microscope import Microscope
from napari_celltrack.simulate.shapes import cover
from napari_celltrack.simulate.style import Optics, usual_cell_line
from napari_celltrack.simulate.truth import Register

TRIALS = 8  # of each variant of the GLMB filter; the paper ran 100
LONG = 10  # frames: half of the T-cell movie


def follow(given, tracker, **settings):
    """The tracker's own tracks, and the CPU seconds that the whole run took."""
    start = time.process_time()
    with track_cells(given, tracker=tracker, link=False, settings=Settings(**settings)) as result:
        return result.table(), time.process_time() - start


def show(title, rows):
    print(f"\n{title}\n{pd.DataFrame(rows).round(3).to_string(index=False)}", flush=True)


def points(data, name):
    if data is None or not (data / "points" / name).exists():
        raise FileNotFoundError(f"it needs --data with points/{name} in it")
    return pd.read_csv(data / "points" / name)


def some(figures, *names):
    return {name: figures[name] for name in names}


def gates(data):
    detections, truth = points(data, "tcells/detections.csv"), points(data, "tcells/truth.csv")
    rows = []
    for kind in ("imm", "kalman"):
        for gate in ("adaptive", "fixed"):
            table, _ = follow(detections, "gated", gated={"gate": gate}, motion={"filter": kind})
            lengths = table.groupby("track_id").size()
            seen = score(table[~table["interpolated"]], truth, 5)
            rows.append(
                {"filter": kind, "gate": gate, "tracks": len(lengths), "long": sum(lengths > LONG)}
                | some(score(table, truth, 5), "link_precision", "link_recall", "link_f1")
                | {"precision, gaps open": seen["link_precision"]}
            )
    show("gated, on T cells in 3D", rows)


def myoblasts(data):
    table, seconds = follow(points(data, "c2c12/clean.csv"), "map")
    figures = score(table, points(data, "c2c12/truth.csv"), 10)
    show("map, on C2C12", [some(figures, "link_f1", "div_f1", "valid", "tra") | {"s": seconds}])


def grow_well(seed):
    """Images and truth of two founders' families, in a round well that they cannot leave."""
    settings = SimulationSettings(
        look="ring", shape=(160, 160), cells=2, radius=5, speed=1, cycle_time=30, death_rate=0
    )
    life, light = np.random.default_rng(seed).spawn(2)
    culture = Culture(settings, usual_cell_line("ring"), life)
    culture.cells = culture.cells[:2]
    culture.cells["position"] = [(65, 65), (95, 95)]
    microscope, register = Microscope(culture, Optics(), light), Register(culture)
    images, truth = [], []
    for t in range(110):
        covered = cover(culture)
        images.append(microscope.picture(covered))
        truth.append(register.record(t, covered)[1])
        culture.step()
        out = culture.cells["position"] - 80
        culture.cells["position"] = 80 + out / np.maximum(np.hypot(*out.T) / 65, 1)[:, None]
    return np.array(images), pd.concat(truth, ignore_index=True)


def wells(data):
    rows = []
    for seed in range(1, 7):
        images, truth = grow_well(seed)
        table, _ = follow(images, "map", detect={"cells": "ring"})
        counts = {"true tracks": truth["track_id"].nunique(), "tracks": table["track_id"].nunique()}
        figures = some(score(table, truth, 5), "div_f1", "valid", "trees", "tra")
        rows.append({"seed": seed} | counts | figures)
    show("map with the ring detector, from the pixels of simulated wells", rows)


def clutter(data):
    truth, rows = points(data, "rfs/truth.csv"), []
    for scenario, paper in {1: 0.746, 3: 0.632, 5: 0.141}.items():
        detections = points(data, f"rfs/scenario-{scenario}.csv")
        for variant in ("update", "prediction"):
            table, seconds = follow(detections, "glmb", glmb={"variant": variant})
            rows.append(
                {"scenario": scenario, "variant": variant, "paper's best tra": paper}
                | some(score(table, truth, 25), "tra", "div_f1")
                | {"ospa2": ospa2(table, truth, 25).mean(), "s": seconds}
            )
    show("glmb, on the detections of section V-B", rows)


def detect_among_clutter(truth, random):
    """Section V-A. We read its Beta distributions as a mean and a standard deviation of 0.1."""

    def looks(normal, mitotic):
        means = np.array([normal, mitotic])
        count = means * (1 - means) / 0.1**2 - 1
        alpha = random.beta(means * count, (1 - means) * count)
        return alpha[1] / alpha.sum(axis=0)

    last = truth["t"] == truth.groupby("track_id")["t"].transform("max")
    dividing = last & truth["track_id"].isin(truth["parent_id"])
    cells = truth[["t"]].join(truth[["y", "x"]] + random.normal(0, 2, (len(truth), 2)))
    cells["p_mitotic"] = looks(np.where(dividing, 0.2, 0.9), np.where(dividing, 0.9, 0.2))
    frames = np.arange(truth["t"].max() + 1)
    t = frames.repeat(random.poisson(30, len(frames)))
    false = pd.DataFrame(random.uniform(0, 1000, (len(t), 2)), columns=["y", "x"])
    false = false.assign(t=t, p_mitotic=looks(np.full(len(t), 0.4), np.full(len(t), 0.1)))
    return pd.concat([cells[random.random(len(cells)) < 0.9], false], ignore_index=True)


def variants(data):
    truth, rows = points(data, "rfs/small-truth.csv"), []
    for seed in range(TRIALS):
        detections = detect_among_clutter(truth, np.random.default_rng(seed))
        for variant in ("prediction", "update", "exact"):
            known = {"variant": variant, "clutter": 30, "detection": 0.9}
            table, seconds = follow(detections, "glmb", glmb=known)
            errors = {f.__name__: f(table, truth, 25).mean() for f in (ospa, ospa2)}
            figures = some(score(table, truth, 25), "div_f1")
            rows.append({"variant": variant} | errors | figures | {"s": seconds})
    trials = pd.DataFrame(rows).groupby("variant", sort=False)
    means = trials.mean().assign(**{"± ospa2": trials["ospa2"].sem()})
    show(f"glmb, as in section V-A: mean of {TRIALS} trials", means.reset_index())


def growth(data):
    """Wandering cells at one density, a tenth of them missed and as many false."""
    random, rows = np.random.default_rng(0), []
    for tracker in ("level-set", "gated", "map", "glmb"):
        row = {"tracker": tracker}
        for n in (10, 300, 3000):  # the first only loads the code
            side = 40 * np.sqrt(n)
            paths = random.uniform(0, side, (n, 2)) + random.normal(0, 2, (12, n, 2)).cumsum(axis=0)
            false = random.random((12, n)) < 0.1
            paths[false] = random.uniform(0, side, (false.sum(), 2))
            table = pd.DataFrame(paths.reshape(-1, 2), columns=["y", "x"])
            row[f"s for {n} cells"] = follow(table.assign(t=np.arange(12).repeat(n)), tracker)[1]
        del row["s for 10 cells"]
        rows.append(row | {"ratio": row["s for 3000 cells"] / row["s for 300 cells"]})
    show("Ten times the cells, over 12 frames", rows)


def main():
    parts = {part.__name__: part for part in (gates, myoblasts, wells, clutter, variants, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--data", type=Path, help="the data folder")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    logging.disable(logging.WARNING)
    for name in arguments.parts or parts:
        try:
            parts[name](arguments.data)
        except FileNotFoundError as reason:
            print(f"{name}: skipped, {reason}")


if __name__ == "__main__":
    main()
