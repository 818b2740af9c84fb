"""Normal, mitotic or dying, by the three nearest examples (Li et al. 2008, section 3.5)."""

from dataclasses import dataclass
from importlib.resources import files

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import State

MAJORITY = 2  # of three neighbours
PRIOR = np.array([0.95, 0.04, 0.01])  # of each State, for a cell that is like no example
UNLIKE = 4.0  # Mahalanobis distance at which the examples and the prior count the same
SAME = 0.5  # and below which it no longer matters how near an example is
OVERRULED = 2.0  # Mahalanobis distance within which the user's example displaces one of ours
LEAST_SPREAD = 0.05  # of any look: a column that hardly varies must not decide alone


@dataclass(frozen=True)
class StateExamples:
    """Cells whose `State` is known, each with its row of `looks_of`."""

    looks: Array
    states: Array

    @classmethod
    def built_in(cls, kind: str) -> "StateExamples":
        """Simulated cells of a kind, made by ``training/state_examples.py``."""
        path = files("napari_celltrack.detect") / "state_examples.npz"
        with path.open("rb") as file, np.load(file) as arrays:
            return cls(arrays[f"{kind}_looks"].astype(float), arrays[f"{kind}_states"])


class StateClassifier:
    """Votes among the nearest examples, by the Mahalanobis distance of the spread within states.

    The user's examples are too few to measure that spread or to outvote ours. So each counts
    twice, and removes those of ours nearby that disagree with it.
    """

    def __init__(self, examples: StateExamples, taught: StateExamples | None = None) -> None:
        looks, states = examples.looks, examples.states
        within = np.vstack([looks[states == s] - looks[states == s].mean(0) for s in set(states)])
        covariance = np.cov(within.T) + LEAST_SPREAD**2 * np.eye(looks.shape[1])
        self.whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T
        points = looks @ self.whiten
        self.is_taught = taught is not None
        if taught is not None:
            theirs = taught.looks @ self.whiten
            distance, nearest = KDTree(theirs).query(points)
            stays = (distance > OVERRULED) | (taught.states[nearest] == states)
            points = np.vstack([points[stays], theirs, theirs])
            states = np.concatenate([states[stays], taught.states, taught.states])
        self.trees = [KDTree(points[states == state]) for state in State]

    def probabilities(self, looks: Array) -> Array:
        """A row for each cell and a column for each `State`.

        The state with two of the three nearest examples is the one whose second example is
        nearest. That distance also tells how dense each state's examples are, and so how sure
        the vote is.
        """
        points = looks @ self.whiten
        distance = np.hstack([tree.query(points, [MAJORITY])[0] for tree in self.trees])
        density = (np.hypot(distance, SAME) / UNLIKE) ** -points.shape[1] + PRIOR
        return density / density.sum(axis=1, keepdims=True)
