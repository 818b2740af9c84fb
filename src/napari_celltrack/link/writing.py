"""From a verdict on detections to the columns of a lineage."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.link.certainty import link_confidence, runners_up
from napari_celltrack.link.detections import NONE, Detections, Look
from napari_celltrack.link.forest import Forest
from napari_celltrack.link.knowledge import Knowledge
from napari_celltrack.link.layout import apart_in_time
from napari_celltrack.link.proposal import Proposal
from napari_celltrack.link.reading import YOUTH, Points, Reading
from napari_celltrack.link.verdict import Verdict
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.outline import Outline

OUTLINE_BATCH = 2000  # outlines that are read at a time


@dataclass(frozen=True)
class Scope:
    """Which detections have their way in, and which their way out, decided anew."""

    ways_in: Array
    ways_out: Array

    @classmethod
    def all(cls, n: int) -> "Scope":
        return cls(np.ones(n, bool), np.ones(n, bool))


def propose(
    lineage: Lineage,
    reading: Reading,
    detections: Detections,
    verdict: Verdict,
    knowledge: Knowledge,
    scope: Scope,
) -> Proposal:
    """All that follows from a verdict. Only outlines are read from the lineage."""
    if reading.from_masks:
        verdict.decision["kept"] |= detections.real >= 0
    separation = knowledge.each(reading.population, lambda m: m.estimates.divisions.separation)
    forest = Forest.filled(detections, verdict, separation)
    position = forest.position / reading.scene.spacing + knowledge.drift.at(forest.frame)
    position[: len(detections)] = reading.points.position
    reach = knowledge.each(reading.population, lambda model: model.layout.reach)
    forest.remove(_denied(forest, reading, position, reach))

    ways_in = scope.ways_in[forest.goal] & (forest.kept | ~forest.added)
    added = forest.added & ways_in
    cells = np.append(reading.points.cells, np.full(forest.added.sum(), Proposal.UNUSED))
    cells[added] = _same_as_before(forest.frame[added], position[added], reading.stale)
    removed = np.setdiff1d(reading.stale.cells, cells)
    proposal = Proposal(reading.version, cells, forest.frame, position, removed=removed)
    proposal.set("kept", ways_in, forest.kept)
    proposal.refer("previous", ways_in, forest.previous)
    proposal.set("interpolated", added, added)
    proposal.set("population", added, reading.population[forest.goal])
    ways_out = scope.ways_out[forest.goal] & ~forest.added
    proposal.set("fate", ways_out, _fates(forest, reading, verdict))
    add_probabilities(proposal, forest, verdict, reach, ways_in, ways_out)
    if not reading.from_masks and reading.scene.frame_shape is not None:
        _add_outlines(proposal, lineage, forest, np.flatnonzero(cells == NONE))
    return proposal


def add_probabilities(
    proposal: Proposal,
    forest: Forest,
    verdict: Verdict,
    reach: Array,
    ways_in: Array,
    ways_out: Array,
) -> None:
    """Put the probabilities of these points' ways in, and of those ones' ways out, in a proposal."""
    confidence = link_confidence(forest, verdict, reach)
    odds, seen = verdict.odds[forest.goal], ~forest.added
    proposal.set("confidence", ways_in, confidence)
    proposal.set("p_real", ways_in & (ways_out | ~seen), np.where(seen, odds["real"], confidence))
    proposal.set("p_start", ways_in & seen, odds["start"])
    proposal.set("p_end", ways_out, odds["end"])
    # The division belongs to the mother's last point, which may be one that was added.
    dividing = ways_in & forest.added & (forest.n_successors > 1)
    proposal.set("p_division", ways_out | dividing, verdict.odds["division"][forest.like])
    proposal.set(YOUTH, ways_out & ways_in, odds["youth"])
    for name, where, forwards in (
        ("runner_up", ways_in, False),
        ("runner_up_next", ways_out, True),
    ):
        row, p = runners_up(verdict, forwards)
        proposal.set(f"p_{name}", where, p[forest.goal])
        proposal.refer(f"_{name}", where, row[forest.goal])


def _denied(forest: Forest, reading: Reading, position: Array, reach: Array) -> Array:
    """Added points at which the user has said that there is no cell."""
    added, denied = np.flatnonzero(forest.added), reading.denied
    if not len(denied):
        return added[:0]
    spacing, span = reading.scene.spacing, reach.max()
    tree = KDTree(apart_in_time(denied.position * spacing, denied.frame, span))
    distance = tree.query(apart_in_time(position[added] * spacing, forest.frame[added], span))[0]
    return added[distance < reach[forest.goal[added]]]


def _same_as_before(frame: Array, position: Array, stale: Points) -> Array:
    """For each added point, the id of the one that an earlier linking put there, or `NONE`."""
    ids = dict(zip(_keys(stale.frame, stale.position), stale.cells.tolist(), strict=True))
    return np.array([ids.pop(key, NONE) for key in _keys(frame, position)], np.int64)


def _keys(frame: Array, position: Array) -> Iterator[tuple[float, ...]]:
    return map(tuple, np.column_stack([frame, position]).tolist())


def _fates(forest: Forest, reading: Reading, verdict: Verdict) -> Array:
    """Read on a track's last cell: pinned, proposed by a tracker, or judged here."""
    dying = reading.detections.looks[:, Look.DYING] > 0
    judged = np.select([verdict.odds["leaving"], dying], [Fate.LEFT, Fate.DIED], Fate.LOST)
    judged[reading.detections.frame >= reading.scene.frames.stop - 1] = Fate.LOST
    fate = np.where(reading.detections.closed | reading.detections.gone, reading.fate, judged)
    ends = forest.kept & (forest.n_successors == 0)
    return np.where(ends, fate[forest.goal], Fate.LOST).astype(np.uint8)


def _add_outlines(proposal: Proposal, lineage: Lineage, forest: Forest, rows: Array) -> None:
    """Give points in gaps the outline of the detection that they look most like."""
    shape = lineage.scene.frame_shape or ()
    for batch in np.array_split(rows, len(rows) // OUTLINE_BATCH + 1):
        like = forest.like[batch]
        shifts = np.round(proposal.position[batch] - proposal.position[like]).astype(int)
        models = lineage.outlines(proposal.cells[like])
        for row, shift, model in zip(batch.tolist(), shifts, models, strict=True):
            if model and (moved := Outline.of_pixels(model.pixels + shift, shape)):
                proposal.outlines[row] = moved
