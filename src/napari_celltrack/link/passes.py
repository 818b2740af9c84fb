"""Linking a whole movie: learn from a stretch of it, then decide one window after another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from napari_celltrack.link.detections import NONE, Detections, rows_among
from napari_celltrack.link.estimates import Estimates
from napari_celltrack.link.inference import infer
from napari_celltrack.link.layout import Layout
from napari_celltrack.link.masks import MasksOf
from napari_celltrack.link.verdict import Verdict
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import Progress
from napari_celltrack.motion.drift import Drift
from napari_celltrack.settings.link import LinkSettings

WINDOW = 30_000  # detections that are decided at a time, if that is frames enough
FEWEST_FRAMES = 24  # of a window; half as many are learnt from
LAG = 4  # frames by which a decision must be past before it is no longer in question
ROUNDS = (9, 20)  # of learning at most; a small movie can afford more
WORK = 150_000  # detections times rounds of learning
SETTLING, DRAFTING = 4, 2  # rounds in a window once the estimates are known, and in a draft


@dataclass(frozen=True)
class Pass:
    """One way through the detections of a population. Its time is linear in their number."""

    detections: Detections
    layout: Layout
    drift: Drift
    settings: LinkSettings
    masks_of: MasksOf | None
    progress: Progress

    def link(self, first: Estimates | None, *, draft: bool = False) -> tuple[Verdict, Estimates]:
        """Decide on each detection, starting from these estimates. A draft is quick and rough."""
        rows = np.arange(len(self.detections))
        clock = np.searchsorted(self.layout.frames, self.detections.frame)
        spans = list(_spans(clock))
        if len(spans) > 1:
            half = max(FEWEST_FRAMES / 2, WINDOW / self.layout.count) / 2
            rows = rows[np.abs(clock - clock[len(rows) // 2]) <= half]
        window = self._window(self.detections.take(rows), rows)
        rounds = DRAFTING + 1 if draft else int(np.clip(WORK / len(window), *ROUNDS))
        task, done = "Drafting the tracks" if draft else "Learning how the cells behave", count(1)
        inference = infer(
            window,
            first or Estimates.guess(window),
            self.settings,
            rounds,
            learn=True,
            draft=draft,
            tick=lambda: self.progress(task, min(next(done), rounds), rounds),
        )
        estimates = inference.estimates
        if len(spans) == 1:
            return Verdict.of(window, inference), estimates
        del window, inference
        return self._in_windows(clock, spans, estimates, draft), estimates

    def _in_windows(
        self, clock: Array, spans: list[tuple[int, int]], estimates: Estimates, draft: bool
    ) -> Verdict:
        """Each window is bound by the decisions before it.

        That makes it too sure of the frames that come next, so the probabilities are taken a
        `LAG` later than the decisions.
        """
        verdict, pairs, reach = Verdict.blank(len(clock)), [], self.settings.longest_gap + 1
        rounds = DRAFTING if draft else SETTLING
        # Cells' last divisions are looked for too, as far back as is cheap.
        context = max(reach, LAG, int(min(estimates.least_age, WINDOW / 2 / self.layout.count)))
        for start, stop in spans:
            self.progress("Drafting the tracks" if draft else "Linking", start, spans[-1][1])
            rows = np.arange(*np.searchsorted(clock, [start - context, stop + 2 * LAG]))
            rows = rows[(clock[rows] >= start) | verdict.decision["kept"][rows]]
            now = clock[rows]
            window = self._window(_bound(self.detections, rows, verdict, now - start, reach), rows)
            inference = infer(window, estimates, self.settings, rounds, learn=False, draft=draft)
            decided = (now >= start) & (now < stop)
            believed = (now >= (start and start + LAG)) & (now < stop + LAG)
            pairs.append(verdict.adopt(Verdict.of(window, inference), rows, decided, believed))
            del window, inference  # or two windows' hypotheses would be in memory
        verdict.pairs = np.concatenate(pairs)
        # A cell that seemed to end in its own window may have been found again in the next.
        odds, onward = verdict.odds, verdict.pairs
        goes_on = np.bincount(onward["source"], onward["p"], len(clock)) - odds["division"]
        odds["end"] = np.minimum(odds["end"], (odds["real"] - goes_on).clip(0))
        return verdict

    def _window(self, detections: Detections, rows: Array) -> Window:
        masks = self.masks_of(rows) if self.masks_of else None
        return Window(detections, self.layout, self.drift, masks)


def _spans(clock: Array) -> Iterator[tuple[int, int]]:
    """Start and stop of each window on the clock. A short rest goes with the last."""
    start, end = 0, int(clock[-1]) + 1
    while start < end:
        first = int(np.searchsorted(clock, start))
        stop = max(start + FEWEST_FRAMES, int(clock[min(first + WINDOW, len(clock) - 1)]) + 1)
        stop = end if end - stop <= (stop - start) / 3 else stop
        yield start, stop
        start = stop


def _bound(
    detections: Detections, rows: Array, verdict: Verdict, clock: Array, reach: int
) -> Detections:
    """These rows, of which those before 0 on the clock are bound to what was decided."""
    part, decided = detections.take(rows), clock < 0
    previous = verdict.decision["previous"][rows]
    previous = np.where(previous < 0, NONE, rows_among(rows, previous))
    goes_on = np.bincount(previous + 1, minlength=len(rows) + 1)[1:] > 0
    return replace(
        part,
        previous=np.where(decided, previous, part.previous),
        real=np.where(decided, 1, part.real),
        closed=part.closed | (clock < -np.where(goes_on, LAG, reach)),
    )
