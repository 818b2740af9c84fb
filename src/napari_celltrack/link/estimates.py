"""All that the linker learns from a movie."""

from dataclasses import dataclass, field

import numpy as np

from napari_celltrack.link.divisions import Divisions
from napari_celltrack.link.history import History
from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.link.likeness import Likeness
from napari_celltrack.link.overlap import Overlap
from napari_celltrack.link.rates import Rates, gather_clues
from napari_celltrack.link.steps import Steps
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array
from napari_celltrack.settings.link import LinkSettings

LONGEST_YOUTH = 150  # frames; looking farther for the last division costs time and tells little


@dataclass(frozen=True)
class Estimates:
    """The model's parameters.

    Attributes
    ----------
    least_age
        At division, in the units of `Window.time`.
    """

    steps: Steps
    divisions: Divisions
    likeness: Likeness
    rates: Rates
    least_age: float
    overlap: Overlap = field(default_factory=Overlap)

    @classmethod
    def guess(cls, window: Window) -> "Estimates":
        rates = Rates.guess(gather_clues(window, History.blank(window)))
        layout = window.layout
        return cls(Steps.guess(layout), Divisions.guess(layout), Likeness.guess(), rates, 0.0)

    def refit(
        self,
        window: Window,
        history: History,
        youth: Array,
        hypotheses: Hypotheses,
        beliefs: Values,
        settings: LinkSettings,
    ) -> "Estimates":
        """The maximisation step of EM: the parameters that best explain these beliefs."""
        clues = gather_clues(window, history)
        rates = self.rates.refit(window, clues, hypotheses, beliefs, youth, settings.longest_gap)
        # Half the time in which the population would double.
        rate = (beliefs.division.sum() + 1) / ((1 - beliefs.false).sum() + 100)
        least_age = min(0.5 * np.log(2) / rate, LONGEST_YOUTH)
        if settings.least_age is not None:
            least_age = settings.least_age / window.layout.stride
        return Estimates(
            self.steps.refit(window, history, hypotheses, beliefs),
            self.divisions.refit(window, self.steps, hypotheses, beliefs),
            self.likeness.refit(window, history, hypotheses, beliefs),
            rates,
            float(least_age),
            self.overlap.refit(window, hypotheses, beliefs),
        )
