"""Make the built-in examples of normal, mitotic and dying cells, from simulations alone.

    python training/state_examples.py

Each example is a cell as the detector outlines it, with the state that it truly has.
"""

from importlib.resources import files

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.detect.choose import estimate
from napari_celltrack.detect.example import values_at
from napari_celltrack.detect.looks import LOOKS, looks_of
from napari_celltrack.detect.methods import make_method
from napari_celltrack.detect.state import StateClassifier, StateExamples
from napari_celltrack.model.columns import State
from napari_celltrack.settings.detect import DetectSettings
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

FLAT = np.ones(2)
# For each kind of cells, its movies: look, radius, and the percentile where the camera saturates.
MOVIES = {
    "phase": [("phase", 9, 100), ("phase", 12, 100), ("phase", 10, 99)],
    "bright": [
        ("fluorescence", 7, 100),
        ("fluorescence", 11, 99),
        ("bright", 9, 100),
        ("bright", 6, 96),
    ],
    "ring": [("ring", 4, 100), ("ring", 7, 100)],
}
# Rare states are kept rare, or every odd normal cell would have them for neighbours.
MOST = {State.NORMAL: 2500, State.MITOTIC: 200, State.DYING: 40}
# Real cells vary more than simulated ones: this is added to each look of the normal ones.
VARIETY = (0.2, 0.05, 0.05, 0.15, 0.0)
SPINDLES = 0.5  # the usual elongation above which a movie shows whole cells, not nuclei


def examples_of(kind, look, radius, saturation, seed):
    """The looks and true states of the cells that are found in one simulated movie."""
    movie = simulate(
        SimulationSettings(
            look=look,
            radius=radius,
            shape=(28 * radius, 28 * radius),
            cells=45,
            frames=30,
            cycle_time=45,
            death_rate=0.006,
            noise=1 + seed % 3,
            seed=seed,
        )
    )
    images = np.minimum(movie.images, np.percentile(movie.images, saturation))
    samples = list(images[::10])
    settings = estimate(samples, DetectSettings(cells=kind), FLAT)
    method = make_method(samples, settings, FLAT)
    for t, (image, true_labels) in enumerate(zip(images, movie.labels, strict=True)):
        cells = method.detect(image)
        looks = looks_of(cells, cells.labels(image.shape), image, settings.radius, FLAT)
        truth = movie.truth[movie.truth.t == t].set_index("track_id").state
        for row, track in zip(looks, values_at(true_labels, cells.positions), strict=True):
            if track:
                yield row, State[truth[track].upper()]


def telling(looks, states):
    """Leave out the rare examples amid normal ones: cells in which nothing shows yet."""
    points = looks @ StateClassifier(StateExamples(looks, states)).whiten
    _, nearest = KDTree(points).query(points, 9)
    return (states == State.NORMAL) | ((states[nearest] != State.NORMAL).mean(axis=1) > 0.5)


def condensed(looks, random):
    """Simulated chromatin is a smooth bar. Most real ones are lumpy, and seen from any side."""
    looks[:, LOOKS.index("elongation")] *= random.uniform(0.2, 1, len(looks))
    looks[:, LOOKS.index("texture")] += random.uniform(0.1, 0.5, len(looks))
    return looks


def main():
    random, arrays = np.random.default_rng(0), {}
    for kind, movies in MOVIES.items():
        found = [e for seed, m in enumerate(movies, 100) for e in examples_of(kind, *m, seed)]
        looks, states = map(np.array, zip(*found, strict=True))
        usable, normal = telling(looks, states), states == State.NORMAL
        looks[normal] += random.normal(0, VARIETY, looks[normal].shape)
        if kind == "bright":
            nuclei = looks[:, LOOKS.index("usual elongation")] < SPINDLES
            dividing = nuclei & (states == State.MITOTIC) & (random.random(len(states)) < 0.6)
            looks[dividing] = condensed(looks[dividing], random)
        kept = np.concatenate(
            [
                random.permutation(np.flatnonzero(usable & (states == s)))[:n]
                for s, n in MOST.items()
            ]
        )
        arrays[f"{kind}_looks"] = looks[kept].astype(np.float16)
        arrays[f"{kind}_states"] = states[kept].astype(np.uint8)
        print(kind, "found", np.bincount(states), "kept", np.bincount(states[kept]))
    np.savez_compressed(str(files("napari_celltrack.detect") / "state_examples.npz"), **arrays)


if __name__ == "__main__":
    main()
