"""Fit the weights that turn a candidate's evidence into p_cell, for detect/network_cells.py."""

import argparse
from pathlib import Path

import numpy as np
from examples import Example, simulated, stills
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.linear_model import LogisticRegression

from napari_celltrack.detect.network_cells import find_candidates
from napari_celltrack.detect.network_input import RADIUS
from napari_celltrack.detect.network_maps import run_network
from napari_celltrack.model.arrays import Array

SCENES = 40
SEED = 1  # not the training's, so that these scenes are new to the network
NEAR = 0.8 * RADIUS


def judged(example: Example) -> tuple[Array, Array]:
    """The evidence of each candidate, and whether it is the best match of a true cell."""
    found = find_candidates(run_network(example.image))
    distance = cdist(found.positions, example.centres[example.centres.any(axis=1)])
    cost = np.where(distance < NEAR, distance - RADIUS * found.evidence[:, :1], 1e6)
    rows, cells = linear_sum_assignment(cost)
    right = np.isin(np.arange(len(distance)), rows[distance[rows, cells] < NEAR])
    known = example.known[tuple(np.rint(found.positions).astype(int).T)]
    return found.evidence[known], right[known]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stills", type=Path, help="folder of NN-image.png and NN-masks.png")
    rng = np.random.default_rng(SEED)
    examples = stills(parser.parse_args().stills) + [simulated(rng) for _ in range(SCENES)]
    evidence, right = map(np.concatenate, zip(*map(judged, examples), strict=True))
    fit = LogisticRegression(C=100, max_iter=1000).fit(evidence, right)
    print(f"WEIGHTS = np.array({fit.coef_[0].round(2).tolist()})")
    print(f"BIAS = {fit.intercept_[0]:.2f}")


if __name__ == "__main__":
    main()
