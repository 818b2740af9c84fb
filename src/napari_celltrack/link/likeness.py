"""How much a cell resembles itself a frame later, and daughters their mother and each other."""

from dataclasses import dataclass

import numpy as np

from napari_celltrack.link.detections import LASTING
from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.link.statistics import fit_student, log_student
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array

Student = tuple[float, float]  # centre and scale

# First guesses for log area, log brightness and eccentricity.
SPREAD = (0.4, 0.3, 0.15)  # between cells
CHANGE = (0.15, 0.1, 0.1)  # from one frame to the next
INHERITANCE = ((-0.6, 0.3), (0.0, 0.3), (0.0, 0.2))  # from a mother to her daughters' mean
ASYMMETRY = (0.25, 0.15, 0.15)  # between sisters
FLAWED = 0.02  # the share of outlines whose looks say nothing
TRUST = 0.8  # the looks go together, so their evidence does not simply add up


@dataclass(frozen=True)
class Likeness:
    """A Student-t for each of the lasting looks. See the first guesses above."""

    spread: list[Student]
    change: list[Student]
    inheritance: list[Student]
    asymmetry: list[Student]

    @classmethod
    def guess(cls) -> "Likeness":
        spread, change, asymmetry = ([(0.0, s) for s in v] for v in (SPREAD, CHANGE, ASYMMETRY))
        return cls(spread, change, list(INHERITANCE), asymmetry)

    def weigh_links(self, window: Window, source: Array, target: Array) -> Array:
        """Log-likelihood of each target's looks if it is its source, against being any cell."""
        total = np.zeros(len(source))
        blur = np.sqrt(window.time[target] - window.time[source])
        for k, look in _known_looks(window):
            any_cell = _log_density(look, self.spread[k])
            same = _log_density(look[target] - look[source], self.change[k], blur)
            total += _cautious(same - any_cell[target])
        return total

    def weigh_divisions(self, window: Window, mother: Array, daughters: Array) -> Array:
        """The same for two daughters."""
        total = np.zeros(len(mother))
        for k, look in _known_looks(window):
            one, other = look[daughters.T]
            ratio = _log_density((one + other) / 2 - look[mother], self.inheritance[k])
            ratio += _log_density(one - other, self.asymmetry[k])
            total += _cautious(ratio - _log_density(look[daughters], self.spread[k]).sum(axis=1))
        return total

    def refit(self, window: Window, hypotheses: Hypotheses, beliefs: Values) -> "Likeness":
        h, guess, fitted = hypotheses, Likeness.guess(), Likeness.guess()
        links = (beliefs.link > 0.01) & (window.clock[h.target] - window.clock[h.source] == 1)
        divisions = beliefs.division > 0.01
        weight = beliefs.division[divisions]
        for k, look in _known_looks(window):
            fitted.spread[k] = fit_student(look, 1 - beliefs.false, guess.spread[k], 10)
            change = look[h.target[links]] - look[h.source[links]]
            fitted.change[k] = fit_student(change, beliefs.link[links], guess.change[k], 10, True)
            one, other = look[h.daughters[divisions].T]
            inherited = (one + other) / 2 - look[h.mother[divisions]]
            fitted.inheritance[k] = fit_student(inherited, weight, guess.inheritance[k], 5)
            fitted.asymmetry[k] = fit_student(one - other, weight, guess.asymmetry[k], 5, True)
        return fitted


def _known_looks(window: Window) -> list[tuple[int, Array]]:
    """The lasting looks that differ between this movie's cells."""
    spread = window.layout.spread[LASTING]
    return [(k, window.looks[:, k]) for k in range(len(spread)) if spread[k] > 1e-4]


def _log_density(values: Array, student: Student, blur: Array | float = 1.0) -> Array:
    centre, scale = student
    return log_student((values - centre) ** 2, scale**2 * blur, 1)


def _cautious(log_ratio: Array) -> Array:
    return TRUST * np.log(FLAWED + (1 - FLAWED) * np.exp(np.nan_to_num(log_ratio)))
