"""Whether known values come back: published ones of T cells, and those of a simulated culture.

python benchmarks/measurements.py [--data FOLDER]

The simulation's own values are worked out here, from its true tracks and outlines, without any of
the code that is measured.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

import napari_celltrack as celltrack
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

# From celltrackR's vignette (Wortel et al. 2021).
PUBLISHED = {
    "mean speed (µm/s)": 0.14266,
    "MSD at lag 1 (µm²)": 19.26447,
    "MSD at lag 2 (µm²)": 41.45140,
    "MSD at lag 3 (µm²)": 67.85251,
}
CULTURE = SimulationSettings(
    look="fluorescence", frames=90, shape=(300, 300), cells=12, radius=8, cycle_time=35, seed=11
)
EDGE = 150  # the region is all that lies left of this
GAP = 2  # pixels between outlines that are in contact
FIGURES = (
    "divisions",
    "mean cycle time (frames)",
    "mean speed (px/frame)",
    "crossings",
    "contacts",
    "time in contact (frames)",
    "mean contact time (frames)",
)


def t_cells(data):
    tables = celltrack.load(data / "points/tcells/vignette50.csv").measure(pixel_size=1).tables
    ours = [tables["tracks"]["mean_speed"].mean() / 60, *tables["msd"]["msd"][:3]]
    return pd.DataFrame({"published": PUBLISHED.values(), "measured": ours}, list(PUBLISHED))


def true_contacts(labels):
    """The length of each run of frames in which two cells are near each other."""
    gaps = np.maximum(np.abs(np.arange(-GAP - 1, GAP + 2)) - 1, 0)
    near, runs, ended = np.hypot(gaps, gaps[:, None]) <= GAP, {}, []
    for frame in labels:
        pairs = {
            (cell, other)
            for cell in np.unique(frame)[1:]
            for other in np.unique(frame[ndimage.binary_dilation(frame == cell, near)])
            if other > cell
        }
        ended += [length for pair, length in runs.items() if pair not in pairs]
        runs = {pair: runs.get(pair, 0) + 1 for pair in pairs}
    return np.array([*ended, *runs.values()])


def true_figures(movie):
    truth = movie.truth.sort_values(["track_id", "t"])
    tracks = truth.groupby("track_id")
    mothers, born = tracks["parent_id"].first(), tracks["t"].first()
    divided = born.groupby(mothers).min().drop(0)
    cycles = (divided - born[mothers > 0]).dropna()
    steps = tracks[["t", "y", "x"]].diff().dropna()
    side = truth["x"].round() < EDGE
    sides = side.groupby(truth["track_id"])
    before = sides.shift().fillna(truth["parent_id"].map(sides.last()))
    contacts = true_contacts(movie.labels)
    return (
        len(divided),
        cycles.mean(),
        (np.hypot(steps["y"], steps["x"]) / steps["t"]).mean(),
        (before.notna() & (before != side)).sum(),
        len(contacts),
        contacts.sum(),
        contacts.mean(),
    )


def measured_figures(result):
    left = np.indices(CULTURE.shape)[1] < EDGE
    tables = result.measure(regions=left, contacts="within", contact_distance=GAP).tables
    contacts = tables["contacts"]["duration"]
    return (
        tables["frames"]["divisions"].sum(),
        tables["tracks"]["cycle_time"].mean(),
        tables["cells"]["speed"].mean(),
        len(tables["crossings"]),
        len(contacts),
        contacts.sum(),
        contacts.mean(),
    )


def show(table, digits):
    print("| |", " | ".join(table), "|\n" + "|---" * (table.shape[1] + 1) + "|")
    for name, row in table.iterrows():
        print(f"| {name} |", " | ".join(f"{round(value, digits):.10g}" for value in row), "|")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder that holds points/tcells")
    if (data := parser.parse_args().data) is None:
        print("The T cells are skipped: give --data.\n")
    else:
        show(t_cells(data), 5)
    movie = simulate(CULTURE)
    columns = {
        "truth": true_figures(movie),
        "tracked from true outlines": measured_figures(celltrack.track_cells(masks=movie.labels)),
        "tracked from the images": measured_figures(celltrack.track_cells(movie.images)),
    }
    show(pd.DataFrame(columns, FIGURES), 2)


if __name__ == "__main__":
    main()
