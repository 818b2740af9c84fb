"""How much a cell resembles itself a frame later, and daughters their mother and each other."""

from dataclasses import dataclass

import numpy as np

from napari_celltrack.link.detections import LASTING
from napari_celltrack.link.history import History
from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.link.statistics import fit_log_scale, fit_student, log_student, pull, ridge
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array

Student = tuple[float, float]  # centre and scale

# First guesses for log area, log brightness and eccentricity.
SPREAD = (0.4, 0.3, 0.15)  # between cells
CHANGE = (0.15, 0.1, 0.1)  # from one frame to the next
INHERITANCE = ((-0.6, 0.3), (0.0, 0.3), (0.0, 0.2))  # from a mother to her daughters' mean
ASYMMETRY = (0.25, 0.15, 0.15)  # between sisters
STEADIEST = -1.5  # log of the least share of `CHANGE`; a pixel more or less must not part a track
N_CIRCUMSTANCES = 9
FLAWED = 0.01  # the share of outlines whose looks say nothing
TRUST = 0.8  # the looks go together, so their evidence does not simply add up


@dataclass(frozen=True)
class Change:
    """A Student-t for the change in one look along a link.

    Attributes
    ----------
    centre, scale
        Weights of the `_circumstances` in its centre, and in the log of its scale over `CHANGE`.
        A newborn grows, and a cell whose outline is unsteady may well change again.
    """

    centre: list[float]
    scale: list[float]

    def errors(
        self, window: Window, history: History, k: int, source: Array, target: Array
    ) -> tuple[Array, Array]:
        """How far each change in look `k` is from the expected one, and that error's variance."""
        weights = np.transpose([self.centre, self.scale])
        before, after = _circumstances(history, k)
        before, after = before @ weights[: before.shape[1]], after @ weights[before.shape[1] :]
        centre, scale = (before.take(source, 0) + after.take(target, 0)).T
        look, blur = window.looks[:, k], np.sqrt(window.time[target] - window.time[source])
        variance = (CHANGE[k] * np.exp(scale.clip(STEADIEST, 3))) ** 2
        return look[target] - look[source] - centre, variance * blur

    def refit(
        self, window: Window, history: History, k: int, source: Array, target: Array, weight: Array
    ) -> "Change":
        before, after = _circumstances(history, k)
        features, fitted = np.column_stack([before[source], after[target]]), self
        for _ in range(3):
            error, variance = fitted.errors(window, history, k, source, target)
            weight, error = weight * np.isfinite(error), np.nan_to_num(error)
            counts = weight * pull(error**2, variance, 1) / variance
            centre = ridge(features, error + features @ fitted.centre, counts, 5 / CHANGE[k] ** 2)
            scale = fit_log_scale(features, features @ fitted.scale, error**2, variance, weight, 1)
            fitted = Change(centre.tolist(), scale.tolist())
        return fitted


@dataclass(frozen=True)
class Likeness:
    """A distribution for each of the lasting looks. See the first guesses above."""

    spread: list[Student]
    change: list[Change]
    inheritance: list[Student]
    asymmetry: list[Student]

    @classmethod
    def guess(cls) -> "Likeness":
        spread, asymmetry = ([(0.0, scale) for scale in v] for v in (SPREAD, ASYMMETRY))
        steady = Change([0.0] * N_CIRCUMSTANCES, [0.0] * N_CIRCUMSTANCES)
        return cls(spread, [steady] * len(CHANGE), list(INHERITANCE), asymmetry)

    def weigh_links(self, window: Window, history: History, source: Array, target: Array) -> Array:
        """Log-likelihood of each target's looks if it is its source, against being any cell."""
        total = np.zeros(len(source))
        for k, look in _known_looks(window):
            error, variance = self.change[k].errors(window, history, k, source, target)
            any_cell = _log_density(look, self.spread[k])[target]
            total += np.nan_to_num(log_student(error**2, variance, 1) - any_cell)
        return _cautious(total)

    def weigh_daughter(self, window: Window, source: Array, target: Array) -> Array:
        """The same for one daughter alone, by which to shortlist them."""
        total = np.zeros(len(source))
        for k, look in _known_looks(window):
            (centre, scale), (_, apart) = self.inheritance[k], self.asymmetry[k]
            alone = _log_density(look[target] - look[source], (centre, np.hypot(scale, apart / 2)))
            total += np.nan_to_num(alone - _log_density(look, self.spread[k])[target])
        return _unless_cut(_cautious(total), window, source, target)

    def weigh_divisions(self, window: Window, mother: Array, daughters: Array) -> Array:
        """The same for two daughters."""
        total = np.zeros(len(mother))
        for k, look in _known_looks(window):
            one, other = look[daughters.T]
            ratio = _log_density((one + other) / 2 - look[mother], self.inheritance[k])
            ratio += _log_density(one - other, self.asymmetry[k])
            total += np.nan_to_num(
                ratio - _log_density(look[daughters], self.spread[k]).sum(axis=1)
            )
        return _unless_cut(_cautious(total), window, mother, *daughters.T)

    def refit(
        self, window: Window, history: History, hypotheses: Hypotheses, beliefs: Values
    ) -> "Likeness":
        h, guess, fitted = hypotheses, Likeness.guess(), Likeness.guess()
        links = (beliefs.link > 0.01) & (window.clock[h.target] - window.clock[h.source] == 1)
        divisions = beliefs.division > 0.01
        weight = beliefs.division[divisions]
        for k, look in _known_looks(window):
            fitted.spread[k] = fit_student(look, 1 - beliefs.false, guess.spread[k], 10)
            fitted.change[k] = self.change[k].refit(
                window, history, k, h.source[links], h.target[links], beliefs.link[links]
            )
            one, other = look[h.daughters[divisions].T]
            inherited = (one + other) / 2 - look[h.mother[divisions]]
            fitted.inheritance[k] = fit_student(inherited, weight, guess.inheritance[k], 5)
            fitted.asymmetry[k] = fit_student(one - other, weight, guess.asymmetry[k], 5, True)
        return fitted


def _known_looks(window: Window) -> list[tuple[int, Array]]:
    """The lasting looks that differ between this movie's cells."""
    spread = window.layout.spread[LASTING]
    return [(k, window.looks[:, k]) for k in range(len(spread)) if spread[k] > 1e-4]


def _circumstances(history: History, k: int) -> tuple[Array, Array]:
    """What tells of a change in look `k`, at a link's source and at its target."""
    before, after = (
        [side.division, side.unrest, 1 - side.known, side.change[:, k] * 3]
        for side in (history.past, history.future)
    )
    return np.column_stack([np.ones(len(before[0])), *before]), np.column_stack(after)


def _log_density(values: Array, student: Student) -> Array:
    centre, scale = student
    return log_student((values - centre) ** 2, scale**2, 1)


def _unless_cut(log_ratio: Array, window: Window, *family: Array) -> Array:
    """The frame's edge makes slivers of any cells, so there rare looks are no sign of kinship."""
    cut = np.any([window.half_out[rows] for rows in family], axis=0)
    return np.where(cut, log_ratio.clip(max=0), log_ratio)


def _cautious(log_ratio: Array) -> Array:
    return TRUST * np.log(FLAWED + (1 - FLAWED) * np.exp(log_ratio))
