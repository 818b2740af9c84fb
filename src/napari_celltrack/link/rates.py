"""How often a detection is false, and how often a cell enters, ends, divides or is missed.

Each is a logistic regression on what is known of the detection. Its prior says what the
detector's probabilities and the border usually mean; the movie says what they mean here.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from napari_celltrack.link.detections import Look
from napari_celltrack.link.history import History
from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.link.statistics import fit_odds
from napari_celltrack.link.window import BRIGHTNESS_SPREAD, Window
from napari_celltrack.model.arrays import Array

Prior = dict[str, tuple[float, float]]  # mean and deviation of each clue's weight in the log-odds

_SHAPE: Prior = dict.fromkeys(("area", "odd area", "brightness", "eccentricity"), (0.0, 0.5))
_TREND: Prior = dict.fromkeys(("growth", "brightening", "rounding", "pace"), (0.0, 0.5))


def _border(when: str) -> Prior:
    return {f"{edge} {when}": (0.0, 2.5) for edge in ("side", "margin", "face", "depth")}


PRIORS: dict[str, Prior] = {
    "false": {"base": (-3.0, 2.0), "cell": (-1.0, 0.4), "mitotic": (0.0, 1.0), **_SHAPE},
    "start": {"base": (-5.5, 1.5), "frame before": (4.0, 1.0), "cell": (0.0, 0.3)}
    | _border("before")
    | _SHAPE,
    "end": {"base": (-5.5, 1.5), "frame after": (4.0, 1.0), "cell": (0.0, 0.3)}
    | {"dying": (0.7, 0.4), "gone": (2.0, 1.0)}
    | _border("after")
    | _SHAPE,
    "divide": {"base": (-5.0, 1.5), "mitotic": (0.8, 0.7), "cell": (0.0, 0.2)}
    | {"mitotic before": (0.3, 0.5)}
    | _SHAPE
    | _TREND,
    "miss": {"base": (-3.0, 2.0), "cell": (-0.2, 0.3), "room": (0.0, 1.0), "mitotic": (0.0, 0.3)}
    | {"side after": (0.0, 1.0), "face after": (0.0, 1.0)}
    | _SHAPE,
}
YOUNG = 0.05  # first guess at how much rarer a division is before the least age
# Newborns touch, so one is missed this many times as often as other cells. But not above a limit,
# or any newcomer would be someone's daughter.
NEWBORN, NEWBORN_MOST = 15, 0.12
HIDING = 0.15  # first guess at the share of gaps that may last for any time


class Chances(NamedTuple):
    """Probabilities for each detection, one array for each of `PRIORS`."""

    false: Array
    start: Array
    end: Array
    divide: Array
    miss: Array


@dataclass(frozen=True)
class Rates:
    """What the movie has shown of these rates.

    Attributes
    ----------
    weights
        Of the clues, for each of `PRIORS`.
    means
        Mean probability of each, per cell and frame (per detection, for "false").
    scattered
        The share of false detections that lie anywhere, and not among the cells.
    missed_again, hiding
        A gap goes on with the first probability, but this share of gaps lasts for any time.
    young
        The factor on the probability of a division that comes before the least age.
    late
        How much less likely a mother is to be missed just before she divides.
    divided
        The share of all cells' detections, however young, that a division follows.
    """

    weights: dict[str, dict[str, float]]
    means: dict[str, float]
    scattered: float = 0.5
    missed_again: float = 0.3
    hiding: float = HIDING
    young: float = 1.0
    late: float = 1.0
    divided: float = 0.0

    @classmethod
    def guess(cls, clues: dict[str, Array]) -> "Rates":
        weights = {name: {k: mean for k, (mean, _) in p.items()} for name, p in PRIORS.items()}
        chances = cls(weights, {}).chances(clues)
        return cls(weights, {name: float(p.mean()) for name, p in chances._asdict().items()})

    @property
    def sister_missed(self) -> float:
        """The probability, beyond that of any miss, that a daughter goes unseen for a moment."""
        return min(NEWBORN * self.means["miss"], NEWBORN_MOST)

    def chances(self, clues: dict[str, Array]) -> Chances:
        odds = {
            name: sum(weight * clues[k] for k, weight in weights.items() if k in clues)
            for name, weights in self.weights.items()
        }
        return Chances(**{name: expit(np.clip(v, -14, 5)) for name, v in odds.items()})

    def leaving(self, clues: dict[str, Array]) -> Array:
        """Whether a track that ended at each detection would mostly owe that to the border.

        It would if the cell touches the edge of an image, or if ends are seen to gather there.
        """
        inside = {name: values for name, values in clues.items() if not name.endswith(" after")}
        at_edge = clues.get("frame after", 0) > np.exp(-1)
        return at_edge | (self.chances(clues).end > 3 * self.chances(inside).end)

    def gaps(self, longest: int) -> Array:
        """The probability that a gap is 0, 1, ... `longest` frames long, if there is one."""
        brief = (1 - self.missed_again) * self.missed_again ** np.arange(longest)
        return np.append(0, (1 - self.hiding) * brief + self.hiding / max(longest, 1))

    def unseen(self, miss: Array | float, frames: Array, longest: int) -> Array:
        """The probability that a cell is missed in each of so many frames."""
        at_least = np.append(self.gaps(longest)[::-1].cumsum()[::-1], 0)
        return np.where(frames <= 0, 1, miss * at_least[frames.clip(0, longest + 1)])

    def false_density(self, window: Window, chances: Chances) -> Array:
        """Of false detections at each place and with each look, relative to cells' looks."""
        share = self.means["false"]
        where = self.scattered * window.density + (1 - self.scattered) * window.crowding
        return share * where * np.exp(logit(chances.false) - logit(share))

    def cell_density(self, window: Window) -> Array:
        return (1 - self.means["false"]) * (window.density + window.crowding) / 2

    def refit(
        self,
        window: Window,
        clues: dict[str, Array],
        hypotheses: Hypotheses,
        beliefs: Values,
        youth: Array,
        longest: int,
    ) -> "Rates":
        h, chances, real = hypotheses, self.chances(clues), 1 - beliefs.false
        gap = window.clock[h.target] - window.clock[h.source] - 1
        divides = h.total(h.mother, beliefs.division)
        # Near the window's ends, a cell may only seem to start or end because it is missed.
        before = self.unseen(self.means["miss"], window.elapsed, longest)
        after = self.unseen(chances.miss, window.remaining, longest)
        starts = beliefs.start * chances.start / (chances.start + (1 - chances.start) * before)
        ends = beliefs.end * chances.end / (chances.end + (1 - chances.end) * after)
        goes_on = (real - beliefs.end).clip(0)
        counts = {
            "false": (beliefs.false, np.ones(len(window))),
            "start": (starts, real),
            "end": (ends, real),
            "divide": (divides, divides + (goes_on - divides) * (1 - youth * (1 - self.young))),
            "miss": (h.total(h.source, beliefs.link * (gap > 0)), h.total(h.source, beliefs.link)),
        }
        weights = {name: self._refit_odds(name, clues, *counts[name]) for name in PRIORS}
        fitted = Rates(weights, {}).chances(clues)._asdict()
        means = {
            name: float(np.average(fitted[name], weights=counts[name][1] + 1e-9)) for name in PRIORS
        }

        anywhere = self.scattered * window.density
        scattered = beliefs.false @ (anywhere / (anywhere + (1 - self.scattered) * window.crowding))
        expected = (youth * goes_on) @ fitted["divide"]
        # Among outlines, divisions in quick succession are clumps that come apart.
        oftenest = YOUNG / 10 if window.masks is not None else 1
        late = beliefs.division @ (h.delay > 0)
        return Rates(
            weights,
            means,
            float((scattered + 1) / (beliefs.false.sum() + 2)),
            *self._refit_gaps(np.bincount(gap, beliefs.link, longest + 1)[: longest + 1]),
            young=float(min((youth @ divides + 2 * YOUNG) / (expected + 2), oftenest)),
            late=float(min((late + 1) / (divides.sum() * means["miss"] + 1), 3)),
            divided=float(divides.sum() / max(real.sum(), 1)),
        )

    def _refit_odds(
        self, name: str, clues: dict[str, Array], events: Array, trials: Array
    ) -> dict[str, float]:
        known = [k for k in PRIORS[name] if k in clues]
        fitted = fit_odds(
            np.stack([clues[k] for k in known]).T,
            events,
            trials,
            np.transpose([PRIORS[name][k] for k in known]),
            np.array([self.weights[name][k] for k in known]),
        )
        return self.weights[name] | dict(zip(known, fitted.tolist(), strict=True))

    def _refit_gaps(self, counts: Array) -> tuple[float, float]:
        longest = len(counts) - 1
        hidden = counts[1:] * self.hiding / max(longest, 1) / self.gaps(longest)[1:]
        brief = counts[1:] - hidden
        again = brief @ np.arange(longest)
        return (
            float((again + 1) / (again + brief.sum() + 3)),
            float((hidden.sum() + 10 * HIDING) / (counts[1:].sum() + 10)),
        )


def gather_clues(window: Window, history: History) -> dict[str, Array]:
    """What is known of each detection, on a scale of about 1, but for clues that say nothing."""
    layout, looks = window.layout, np.nan_to_num(window.looks)
    spread = np.maximum(layout.spread, 0.05)
    spread[Look.BRIGHTNESS] = BRIGHTNESS_SPREAD
    area, brightness, eccentricity = (looks / spread).T[:3].clip(-4, 4)
    growth, brightening, stretching = (history.past.change * 5 / spread[:3]).T.clip(-4, 4)
    clues = {
        "base": np.ones(len(window)),
        "area": area,
        "odd area": area**2 / 4,
        "brightness": brightness,
        "eccentricity": eccentricity,
        "cell": looks[:, Look.CELL],
        "mitotic": looks[:, Look.MITOTIC],
        "mitotic before": history.past.mitotic,
        "dying": looks[:, Look.DYING],
        "gone": window.detections.gone.astype(float),
        "room": np.log(window.room / layout.spacing),
        "growth": growth,
        "brightening": brightening,
        "rounding": -stretching,
        "pace": 2 * history.past.pace,
    }
    for when, border in (("before", window.border_before), ("after", window.border_after)):
        clues |= dict(zip(_border(when), border.T, strict=True))
        # That cells come and go at the edge of an image needs no learning.
        clues[f"frame {when}"] = border[:, 0] * layout.bounded
    return {name: values for name, values in clues.items() if values.any()}
