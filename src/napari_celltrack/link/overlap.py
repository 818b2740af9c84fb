"""What outlines tell that positions and sizes do not."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.link.statistics import log_student, squares
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array

PLACE = 0.6  # weight of the log overlap; the step has told much of it already
SHAPE = 8.0  # log-likelihood per unit of overlap, once one outline is moved onto the other
CONTENDS = -7.0  # shapes are compared only for pairs that are within this of the best
UNLIKE = 0.2  # by how much less the others are taken to fit
REDRAWN = 0.05  # the share of outlines that gain or lose a part
CONSERVED = 3.0  # how much less likely a cell ends or is missed under an outline, as a log
SAMPLE = 2000  # links from which the usual overlaps are taken


class Weighed(NamedTuple):
    """The log-likelihood of each pair, and what to add to that of an end at each detection."""

    links: Array
    ends: Array


@dataclass(frozen=True)
class Overlap:
    """A cell's usual intersection over union with itself a frame later.

    Attributes
    ----------
    place, shape
        As the outlines lie, and with one moved onto the other.
    """

    place: float = 0.4
    shape: float = 0.7

    def weigh(self, window: Window, source: Array, target: Array, alike: Array) -> Weighed:
        """Add the outlines' evidence to that of steps and looks, which is `alike`."""
        masks, ends = window.masks, np.zeros(len(window))
        if masks is None:
            return Weighed(alike, ends)
        best = np.full(len(window), -np.inf)
        np.maximum.at(best, target, alike)
        rows = np.flatnonzero(alike > best[target] + CONTENDS)
        shape = np.full(len(source), -UNLIKE)
        shape[rows] = masks.likeness(source[rows], target[rows]) - self.shape
        shared = masks.shared(source, target)
        place = np.log((masks.over_union(shared, source, target) + 0.1) / (self.place + 0.1))
        alike = alike + np.nan_to_num(PLACE * place + SHAPE * shape)

        # An outline that gains or loses a part jumps and changes its looks, all at once. It is
        # still the same cell if much of it lies where it lay.
        rows = np.flatnonzero(shared)
        earlier, later = source[rows], target[rows]
        cover = shared[rows] / np.minimum(masks.size[earlier], masks.size[later])
        step = squares(window.position[later] - window.position[earlier])
        jump = log_student(step, window.layout.radius**2 / 2, window.layout.ndim)
        alike[rows] = np.logaddexp(alike[rows], np.log(REDRAWN * cover**2) + jump)

        direct = window.clock[target] - window.clock[source] == 1
        ends[np.bincount(source, direct * shared, len(window)) > masks.size / 2] = -CONSERVED
        return Weighed(alike + ends[source] * ~direct, ends)

    def refit(self, window: Window, hypotheses: Hypotheses, beliefs: Values) -> "Overlap":
        h, masks = hypotheses, window.masks
        next_frame = window.clock[h.target] - window.clock[h.source] == 1
        links = np.flatnonzero((beliefs.link > 0.5) & next_frame)
        if masks is None or not len(links):
            return self
        links = links[:: -(-len(links) // SAMPLE)]
        source, target = h.source[links], h.target[links]
        place = masks.over_union(masks.shared(source, target), source, target)
        if not (known := np.isfinite(place)).any():
            return self
        return Overlap(
            float(place[known].mean()), float(masks.likeness(source, target)[known].mean())
        )
