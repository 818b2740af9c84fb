"""Make the built-in examples of normal, mitotic and dying cells, from simulations alone.

    python training/state_examples.py

Each example is a cell as the detector outlines it, with the state that it truly has.
"""

from importlib.resources import files

import numpy as np

from napari_celltrack.detect.choose import estimate
from napari_celltrack.detect.looks import looks_of
from napari_celltrack.detect.methods import make_method
from napari_celltrack.model.columns import State
from napari_celltrack.settings.detect import DetectSettings
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

FLAT = np.ones(2)
# For each kind of cells, the looks and radii of its movies.
MOVIES = {
    "phase": [("phase", 9), ("phase", 12), ("phase", 10)],
    "bright": [("fluorescence", 7), ("fluorescence", 11), ("bright", 6), ("bright", 9)],
    "ring": [("ring", 4), ("ring", 7)],
}
# Rare states are kept rare, or every odd normal cell would have them for neighbours.
MOST = {State.NORMAL: 1500, State.MITOTIC: 150, State.DYING: 60}


def examples_of(kind, look, radius, seed):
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
    samples = list(movie.images[::10])
    settings = estimate(samples, DetectSettings(cells=kind), FLAT)
    method = make_method(samples, settings, FLAT)
    for t, (image, true_labels) in enumerate(zip(movie.images, movie.labels, strict=True)):
        cells = method.detect(image)
        looks = looks_of(cells, cells.labels(image.shape), image, settings.radius, FLAT)
        truth = movie.truth[movie.truth.t == t].set_index("track_id").state
        for row, track in zip(
            looks, true_labels[*cells.positions.round().astype(int).T], strict=True
        ):
            if track:
                yield row, State[truth[track].upper()]


def main():
    random, arrays = np.random.default_rng(0), {}
    for kind, movies in MOVIES.items():
        found = [e for seed, m in enumerate(movies, 100) for e in examples_of(kind, *m, seed)]
        looks, states = map(np.array, zip(*found, strict=True))
        kept = np.concatenate(
            [random.permutation(np.flatnonzero(states == s))[:most] for s, most in MOST.items()]
        )
        arrays[f"{kind}_looks"] = looks[kept].astype(np.float16)
        arrays[f"{kind}_states"] = states[kept].astype(np.uint8)
        print(kind, "found", np.bincount(states), "kept", np.bincount(states[kept]))
    np.savez_compressed(str(files("napari_celltrack.detect") / "state_examples.npz"), **arrays)


if __name__ == "__main__":
    main()
