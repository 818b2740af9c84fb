"""All that may have happened to some detections, and how likely each thing is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_celltrack.model.arrays import Array

RULED_OUT = -100.0
"""Added to the log-likelihood of what a rule forbids, so that any set of rules has an answer."""


@dataclass(frozen=True)
class Values:
    """A number for each hypothesis.

    A detection is `false`, or has one way in and one way out. It comes in by a `start` or along
    a pair, and goes out by an `end`, a `link` along one pair or a `division` along two.
    """

    false: Array
    start: Array
    end: Array
    link: Array
    division: Array

    def flat(self) -> Array:
        return np.concatenate([self.false, self.start, self.end, self.link, self.division])

    def shaped(self, flat: Array) -> "Values":
        """Undo `flat`."""
        sizes = [len(self.false)] * 3 + [len(self.link)]
        return Values(*np.split(flat, np.cumsum(sizes)))


@dataclass(frozen=True)
class Hypotheses:
    """The hypotheses about some detections.

    Attributes
    ----------
    source, target
        The earlier and the later detection of each pair, sorted by source and then target.
    sisters
        The two pairs of each division, sorted.
    delay
        Frames for which the mother of each division went on unseen.
    weights
        Log-likelihoods. That of a lineage is the sum over its hypotheses.
    """

    source: Array
    target: Array
    sisters: Array
    delay: Array
    weights: Values

    @property
    def n_detections(self) -> int:
        return len(self.weights.false)

    @cached_property
    def mother(self) -> Array:
        return self.source[self.sisters[:, 0]]

    @cached_property
    def daughters(self) -> Array:
        return self.target[self.sisters]

    def total(self, rows: Array, values: Array) -> Array:
        """The sum of the values that belong to each detection."""
        return np.bincount(rows, values, self.n_detections).astype(float)

    def births(self, beliefs: Values) -> Array:
        """For each pair, the probability that it leads from a mother to a daughter."""
        return np.bincount(self.sisters.ravel(), beliefs.division.repeat(2), len(self.source))

    def follows(self, beliefs: Values) -> Array:
        """For each pair, the probability that it is used, by a link or by a division."""
        return beliefs.link + self.births(beliefs)


def best_of(group: Array, values: Array, n_groups: int) -> Array:
    """For each group, the row of its highest value, or -1 if it has no row."""
    highest = np.full(n_groups, -np.inf)
    np.maximum.at(highest, group, values)
    best = np.full(n_groups, -1)
    rows = np.flatnonzero(values == highest[group])[::-1]
    best[group[rows]] = rows
    return best


def pick(values: Array, rows: Array, otherwise: float) -> Array:
    """The values in these rows, with `otherwise` for a row of -1."""
    return np.append(values, otherwise)[rows]
