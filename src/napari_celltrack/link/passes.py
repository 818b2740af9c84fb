"""Linking a whole movie: learn from a stretch of it, then decide one window after another."""

from dataclasses import replace
from itertools import count

import numpy as np

from napari_celltrack.link.detections import NONE, Detections, rows_among
from napari_celltrack.link.estimates import Estimates
from napari_celltrack.link.inference import infer
from napari_celltrack.link.layout import Layout
from napari_celltrack.link.verdict import Verdict
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import Progress
from napari_celltrack.motion.drift import Drift
from napari_celltrack.settings.link import LinkSettings

WINDOW = 60_000  # detections that are decided at a time, if that is frames enough
FEWEST_FRAMES = 12  # to learn from
ROUNDS = (9, 24)  # of learning; a small movie can afford more
WORK = 250_000  # detections times rounds of learning
SETTLING = 4  # rounds in a window, once the estimates are known


def link_movie(
    detections: Detections, layout: Layout, drift: Drift, settings: LinkSettings, progress: Progress
) -> tuple[Verdict, Estimates]:
    """Decide on each detection. Time is linear in the movie's length."""
    rows = np.arange(len(detections))
    clock = np.searchsorted(layout.frames, detections.frame)
    margin = settings.longest_gap + 2
    length = max(FEWEST_FRAMES, int(WINDOW / layout.count))
    sample = np.abs(clock - clock[len(rows) // 2]) <= length / 2
    sample |= len(rows) <= WINDOW

    window = Window(detections.take(rows[sample]), layout, drift)
    rounds, done = int(np.clip(WORK / len(window), *ROUNDS)), count(1)
    inference = infer(
        window,
        Estimates.guess(window),
        settings,
        rounds,
        learn=True,
        tick=lambda: progress("Learning how the cells behave", next(done), rounds),
    )
    if sample.all():
        return Verdict.of(window, inference), inference.estimates
    estimates = inference.estimates
    del window, inference

    # Each window is bound by the decisions before it. That makes it too sure of the frames that
    # come next, so the probabilities are taken a margin later than the decisions.
    verdict, pairs = Verdict.blank(len(rows)), []
    context = max(margin, min(int(estimates.least_age), length))
    length = max(length, 2 * margin)
    for start in range(0, len(layout.frames), length):
        progress("Linking", start, len(layout.frames))
        stop = start + length
        part = rows[slice(*np.searchsorted(clock, [start - context, stop + 2 * margin]))]
        part = part[(clock[part] >= start) | verdict.decision["kept"][part]]
        bound = _bound(detections, part, verdict, clock[part] - start, margin)
        window = Window(bound, layout, drift)
        found = Verdict.of(window, infer(window, estimates, settings, SETTLING, learn=False))
        decided = (clock[part] >= start) & (clock[part] < stop)
        believed = (clock[part] >= (start and start + margin)) & (clock[part] < stop + margin)
        pairs.append(verdict.adopt(found, part, decided, believed))
    verdict.pairs = np.concatenate(pairs)
    return verdict, estimates


def _bound(
    detections: Detections, rows: Array, verdict: Verdict, clock: Array, margin: int
) -> Detections:
    """These rows, of which those before 0 on the clock are bound to what was decided."""
    part, decided = detections.take(rows), clock < 0
    previous = verdict.decision["previous"][rows]
    previous = np.where(previous < 0, NONE, rows_among(rows, previous))
    return replace(
        part,
        previous=np.where(decided, previous, part.previous),
        real=np.where(decided, 1, part.real),
        closed=part.closed | (clock < -margin),
    )
