"""Where daughters appear: on either side of where their mother was."""

from dataclasses import dataclass
from math import gamma, log, pi

import numpy as np

from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.link.layout import Layout
from napari_celltrack.link.statistics import fit_student, log_student, pull, squares
from napari_celltrack.link.steps import Steps
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array

STRENGTH = 3.0  # divisions that the first guess counts for
ODD = 0.03  # the share of divisions that are as loose as the first guess, whatever the rest do


@dataclass(frozen=True)
class Divisions:
    """The geometry of a division.

    Attributes
    ----------
    offset
        Scale, along one axis, of the step from the mother to the point between her daughters.
    separation, spread
        The daughters' typical distance, and the scale of its logarithm.
    """

    offset: float
    separation: float
    spread: float

    @classmethod
    def guess(cls, layout: Layout) -> "Divisions":
        separation = 2 * layout.radius or float(np.sqrt(2 * layout.step * layout.spacing))
        separation = max(separation, 3 * layout.step, layout.spacing / 5 * (not layout.radius))
        return cls(max(1.5 * layout.step, separation / 4), separation, 0.5)

    def weigh_daughter(self, window: Window, steps: Steps, source: Array, target: Array) -> Array:
        """A loose log density for one daughter alone, by which to shortlist them."""
        ndim = window.layout.ndim
        distance = squares(window.position.take(target, 0) - window.position.take(source, 0))
        wander = _wander(window, steps, window.time[target] - window.time[source] - 1)
        return log_student(distance, self.offset**2 + self.separation**2 / 4 / ndim + wander, ndim)

    def weigh(
        self, window: Window, steps: Steps, mother: Array, daughters: Array, delay: Array
    ) -> Array:
        """Log density of the two daughters' positions, in either order."""
        shape = _Shape(window, steps, mother, daughters, delay)
        loose = Divisions.guess(window.layout)
        return np.logaddexp(log(1 - ODD) + shape.weigh(self), log(ODD) + shape.weigh(loose))

    def refit(
        self, window: Window, steps: Steps, hypotheses: Hypotheses, beliefs: Values
    ) -> "Divisions":
        h, likely, ndim = hypotheses, beliefs.division > 0.01, window.layout.ndim
        shape = _Shape(window, steps, h.mother[likely], h.daughters[likely], h.delay[likely])
        guess = Divisions.guess(window.layout)
        # Only divisions that were seen without a gap show their geometry unblurred.
        weight = beliefs.division[likely] * (shape.drift == 0)
        # The more divisions there are, the less a loose guess should blur a sharp pattern.
        strength = STRENGTH / (1 + weight.sum() / 10)
        offset = self.offset
        for _ in range(4):
            scatter = weight * pull(shape.offset, offset**2, ndim) @ shape.offset / ndim
            offset = np.sqrt((scatter + strength * guess.offset**2) / (weight.sum() + strength))
        centre, spread = fit_student(
            np.log(shape.distance), weight, (log(guess.separation), guess.spread), strength
        )
        return Divisions(float(offset), float(np.exp(centre)), spread)


class _Shape:
    """Measurements of some divisions, and the variance that unseen frames add to them."""

    def __init__(
        self, window: Window, steps: Steps, mother: Array, daughters: Array, delay: Array
    ) -> None:
        self.ndim = window.layout.ndim
        one, other = (window.position.take(rows, 0) for rows in daughters.T)
        self.offset = squares((one + other) / 2 - window.position.take(mother, 0))
        self.distance = np.sqrt(squares(one - other)).clip(window.layout.least_step / 10)
        waited = delay / window.layout.stride
        unseen = window.time[daughters] - (window.time[mother] + waited + 1)[:, None]
        self.parting = _wander(window, steps, unseen).sum(axis=1)
        self.drift = _wander(window, steps, waited) + self.parting / 4

    def weigh(self, model: Divisions) -> Array:
        ndim = self.ndim
        typical = model.separation**2 + (ndim - 1) * self.parting
        error = (np.log(self.distance) - np.log(typical) / 2) ** 2
        along = log_student(error, model.spread**2 + self.parting / typical, 1)
        sphere = 2 * pi ** (ndim / 2) / gamma(ndim / 2)
        around = np.log(sphere / 2 * np.maximum(self.distance, np.sqrt(typical) / 2) ** ndim)
        return log_student(self.offset, model.offset**2 + self.drift, ndim) + along - around


def _wander(window: Window, steps: Steps, time: Array) -> Array:
    """Variance, along one axis, of where a cell has got to after being unseen for a time."""
    frames = np.round(time * window.layout.stride).astype(int).clip(0)
    times = np.arange(frames.max(initial=0) + 1) / window.layout.stride
    one = max(steps.typical**2 / window.layout.ndim, steps.scales[0] ** 2)
    growth = (steps.scale(times.clip(1)) / steps.scales[0]) ** 2
    return (one * growth * times.clip(max=1))[frames]
