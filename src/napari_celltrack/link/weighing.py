"""From candidate pairs to hypotheses, each with its log-likelihood."""

import numpy as np

from napari_celltrack.link.candidates import sister_pairs
from napari_celltrack.link.detections import FREE
from napari_celltrack.link.estimates import Estimates
from napari_celltrack.link.history import History
from napari_celltrack.link.hypotheses import RULED_OUT, Hypotheses, Values
from napari_celltrack.link.overlap import Weighed
from napari_celltrack.link.rates import gather_clues
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array
from napari_celltrack.settings.link import LinkSettings

HOPELESS = -9.0  # log-likelihood, against how its detections are explained now, to be dropped at
ROUGH = -3.0  # more allowance for divisions that have not been weighed in full
OUTSIDE = 2  # frames for which a cell on the edge of the images may go unseen
PROPOSED = 1.5  # what a tracker's word adds to a link; it saw the pixels, but also the distances


class Scales:
    """Weighs hypotheses about one window under one set of estimates."""

    def __init__(
        self,
        window: Window,
        estimates: Estimates,
        history: History,
        youth: Array,
        settings: LinkSettings,
    ) -> None:
        self.window, self.estimates, self.history = window, estimates, history
        self.settings, self.rates = settings, estimates.rates
        self.chances = self.rates.chances(gather_clues(window, history))
        if settings.least_age is None:
            self.divide = self.chances.divide * (1 - youth * (1 - self.rates.young))
        else:  # the user's word is as good as a rule
            self.divide = self.chances.divide * (1 - youth).clip(1e-3) ** 4
        self.stays = np.log1p(-self.chances.end)

    def hypotheses(self, pairs: Array, prices: Array | None) -> tuple[Hypotheses, Array]:
        """The hypotheses that stand a chance, and by how much each pair clears that bar.

        `prices` are the log-likelihoods with which the last beliefs explained each detection.
        """
        source, target = np.divmod(pairs, len(self.window))
        link, ends = self._links(source, target)
        false, start, end = self._alone(ends)
        best = np.maximum(false, start)
        np.maximum.at(best, target, link)
        prices = best if prices is None else np.minimum(prices, best)

        forced = self.window.detections.previous[target] == source
        daughter = self.estimates.divisions.weigh_daughter(
            self.window, self.estimates.steps, source, target
        )
        # The prices hold the looks. Without them here, unusual daughters could never afford theirs.
        daughter += self.estimates.likeness.weigh_daughter(self.window, source, target).clip(0)
        promise = daughter + self._gaps(source, target) - prices[target]
        promise = np.where(forced, -RULED_OUT, promise)
        least = HOPELESS + ROUGH - np.log(2 * self.divide)
        if not self.settings.divisions:
            least = np.full(len(least), -1.5 * RULED_OUT)  # reached by two pinned daughters only
        sisters, delay = self._timings(source, target, sister_pairs(source, promise, least))
        division = self._divisions(source[sisters[:, 0]], target[sisters], delay)
        hopeful = division - prices[target[sisters]].sum(axis=1) > HOPELESS
        hopeful |= forced[sisters].all(axis=1)
        order = np.flatnonzero(hopeful)[np.argsort(sisters[hopeful, 0], kind="stable")]

        kept = forced | (link - prices[target] > HOPELESS)
        kept[sisters[order]] = True
        weights = Values(false, start, end, link[kept], division[order])
        row = np.cumsum(kept) - 1
        margin = np.maximum(link - prices[target], promise - least[source] + HOPELESS) - HOPELESS
        hypotheses = Hypotheses(
            source[kept], target[kept], row[sisters[order]], delay[order], weights
        )
        return hypotheses, np.where(kept, np.inf, margin)

    def _alone(self, ends: Array) -> tuple[Array, Array, Array]:
        """Weights of each detection as a false one, as a start and as an end."""
        window, rates, chances = self.window, self.rates, self.chances
        given, longest = window.detections, self.settings.longest_gap
        before = rates.unseen(rates.means["miss"], window.elapsed, longest)
        after = rates.unseen(chances.miss, window.remaining, longest)
        false = np.log(rates.false_density(window, chances))
        start = np.log((chances.start + (1 - chances.start) * before) * rates.cell_density(window))
        end = np.log(chances.end + (1 - chances.end) * after)
        return (
            false + RULED_OUT * (given.real > 0),
            start + RULED_OUT * ((given.previous >= 0) | (given.real < 0)),
            np.where(given.closed, 0, end + ends),
        )

    def _links(self, source: Array, target: Array) -> Weighed:
        window, estimates = self.window, self.estimates
        alike = estimates.steps.weigh(window, self.history, source, target)
        alike += estimates.likeness.weigh_links(window, self.history, source, target)
        alike, ends = estimates.overlap.weigh(window, source, target, alike)
        goes_on = (self.stays + np.log1p(-self.divide))[source] + self._gaps(source, target)
        proposed = PROPOSED * (window.detections.proposed[target] == source)
        return Weighed(goes_on + alike + proposed, ends)

    def _gaps(self, source: Array, target: Array, born: Array | None = None) -> Array:
        """Log probability that a cell, or her second daughter, is next seen in a target's frame."""
        clock, miss = self.window.clock, self.chances.miss
        gap = clock[target] - (clock[source] if born is None else born) - 1
        lengths = np.log(self.rates.gaps(max(self.settings.longest_gap, 1)).clip(1e-12))
        missed = np.log(miss)[source] + lengths[gap.clip(max=len(lengths) - 1)]
        if born is not None:
            missed = np.logaddexp(missed, np.log(self.rates.sister_missed) - gap * np.log(2))
        return np.where(gap == 0, np.log1p(-miss)[source], missed)

    def _timings(self, source: Array, target: Array, sisters: Array) -> tuple[Array, Array]:
        """Where both daughters come after a gap, the mother divided at its start or at its end."""
        clock, frame = self.window.clock, self.window.detections.frame
        mother, first = source[sisters[:, 0]], target[sisters[:, 0]]
        late = clock[first] - clock[mother] > 1
        delay = np.append(np.zeros(len(sisters), int), (frame[first] - frame[mother] - 1)[late])
        return np.concatenate([sisters, sisters[late]]), delay

    def _divisions(self, mother: Array, daughters: Array, delay: Array) -> Array:
        window, estimates, rates = self.window, self.estimates, self.rates
        first, second = daughters.T
        late = delay > 0
        born = np.where(late, window.clock[first] - 1, window.clock[mother])
        # A mother who divided unseen need not have looked mitotic when she was last seen.
        ready = self.divide / self.chances.divide
        unseen = rates.late * ready * np.sqrt(rates.means["divide"] * self.chances.divide)
        return (
            self.stays[mother]
            + np.log(np.where(late, (unseen * (1 - self.divide))[mother], self.divide[mother]))
            + self._gaps(mother, first)
            + self._gaps(mother, second, born)
            + estimates.divisions.weigh(window, estimates.steps, mother, daughters, delay)
            + estimates.likeness.weigh_divisions(window, mother, daughters)
            + PROPOSED * (window.detections.proposed[daughters] == mother[:, None]).mean(axis=1)
        )


def allowed(window: Window, pairs: Array, longest_step: float | None) -> Array:
    """Those of the pairs that no rule forbids."""
    given = window.detections
    source, target = np.divmod(pairs, len(window))
    free = (given.previous[target] == FREE) & ~given.closed[source]
    free &= (given.real[source] >= 0) & (given.real[target] >= 0)
    # Whether the cell that comes in is the one that went out a while ago, nobody can tell.
    away = window.clock[target] - window.clock[source] > OUTSIDE + 1
    free &= ~(away & window.half_out[source] & window.half_out[target])
    free &= given.aloof[source] == given.aloof[target]
    free &= ~np.isin(pairs, given.cuts @ [len(window), 1])
    if longest_step is not None:
        length = np.linalg.norm(given.position[target] - given.position[source], axis=1)
        free &= length <= longest_step * (given.frame[target] - given.frame[source])
    return pairs[free | (given.previous[target] == source)]


def prices_of(hypotheses: Hypotheses, beliefs: Values) -> Array:
    """The mean log-likelihood with which each detection is explained."""
    h, w = hypotheses, hypotheses.weights
    births = h.total(h.daughters.ravel(), (beliefs.division * w.division / 2).repeat(2))
    links = h.total(h.target, beliefs.link * w.link)
    return beliefs.false * w.false + beliefs.start * w.start + links + births
