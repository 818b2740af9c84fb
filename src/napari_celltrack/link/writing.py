"""From a verdict on detections to the columns of a lineage."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.link.certainty import link_confidence, placement, runners_up
from napari_celltrack.link.detections import NONE, Detections
from napari_celltrack.link.forest import Forest
from napari_celltrack.link.knowledge import Knowledge, steadied
from napari_celltrack.link.layout import apart_in_time
from napari_celltrack.link.outcomes import Outcomes
from napari_celltrack.link.proposal import NEW, UNUSED, Proposal
from napari_celltrack.link.reading import MENDED, YOUTH, Points, Reading
from napari_celltrack.link.verdict import Verdict
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.outline import Outline

OUTLINE_BATCH = 2000  # outlines that are read at a time
# A link that is more likely wrong than right is not made, if a track may as well end there.
LEAST_CONFIDENCE, COULD_END = 0.5, 0.02
UNSWAPPED = 0.9  # that cells come out of a merge as the linker thinks


class Scope(NamedTuple):
    """Which detections have their way in, and which their way out, decided anew."""

    ways_in: Array
    ways_out: Array


def propose(
    reading: Reading, verdict: Verdict, knowledge: Knowledge, scope: Scope | None = None
) -> Proposal:
    """All that follows from a verdict."""
    detections = steadied(reading, knowledge.drift)[0]
    reach = knowledge.each(reading.population, lambda model: model.layout.reach)
    forest = _prune(reading, detections, verdict, knowledge, reach)
    position = forest.position / reading.scene.spacing + knowledge.drift.at(forest.frame)
    position[: len(detections)] = reading.points.position
    forest.remove(_denied(forest, reading, position, reach))

    everyone = np.ones(len(detections), bool)
    ways_in, ways_out = (side[forest.goal] for side in scope or (everyone, everyone))
    ways_in, ways_out = ways_in & (forest.kept | ~forest.added), ways_out & ~forest.added
    cells = np.append(reading.points.cells, np.where(ways_in, NEW, UNUSED)[forest.added])
    proposal = Proposal(reading.version, cells, forest.frame, position)
    proposal.set("kept", ways_in, forest.kept)
    proposal.refer("previous", ways_in, forest.previous)
    outcomes = Outcomes(forest, reading, verdict)
    proposal.set("fate", ways_out, outcomes.fates)
    proposal.set("state", ways_in & outcomes.rounded, outcomes.states)
    add_probabilities(proposal, forest, verdict, reading, knowledge, Scope(ways_in, ways_out))

    new, guessed = proposal.cells == NEW, forest.added & (proposal.cells == NEW)
    proposal.set("interpolated", new, guessed)
    proposal.set(MENDED, guessed, ~guessed)
    proposal.set("population", new, reading.population[forest.goal])
    _reuse(proposal, reading.stale)
    if reading.has_outlines and not reading.from_masks:
        _guess_outlines(proposal, forest, reading, guessed & (proposal.cells == NEW))
    return proposal


def add_probabilities(
    proposal: Proposal,
    forest: Forest,
    verdict: Verdict,
    reading: Reading,
    knowledge: Knowledge,
    scope: Scope,
) -> None:
    """Put the probabilities of some points' ways in and out in a proposal."""
    reach = knowledge.each(reading.population, lambda model: model.layout.reach)
    step = knowledge.each(reading.population, lambda model: model.estimates.steps.scales[0])
    placed = placement(forest, step, reach)
    confidence = link_confidence(forest, verdict, reach)
    confidence *= np.minimum(placed, placed[forest.previous])
    parted, free = reading.parted[forest.goal], reading.detections.previous[forest.goal] < 0
    confidence[parted[forest.previous] & ~parted & free] *= UNSWAPPED
    odds, seen, (ways_in, ways_out) = verdict.odds[forest.goal], ~forest.added, scope
    proposal.set("confidence", ways_in, confidence)
    proposal.set("p_real", ways_in & (ways_out | ~seen), np.where(seen, odds["real"], confidence))
    proposal.set("p_start", ways_in & seen, odds["start"])
    proposal.set("p_end", ways_out, odds["end"])
    # A division belongs to the mother's last point, which may be one that was added.
    dividing = ways_in & ~seen & (forest.n_successors > 1)
    proposal.set("p_division", ways_out | dividing, verdict.odds["division"][forest.like])
    proposal.set(YOUTH, ways_out & ways_in, odds["youth"])
    for name, where, forwards in (
        ("runner_up", ways_in, False),
        ("runner_up_next", ways_out, True),
    ):
        row, p = runners_up(verdict, forwards)
        proposal.set(f"p_{name}", where, p[forest.goal])
        proposal.refer(f"_{name}", where, row[forest.goal])


def _prune(
    reading: Reading, detections: Detections, verdict: Verdict, knowledge: Knowledge, reach: Array
) -> Forest:
    """The forest without unlikely links and strays."""
    separation = knowledge.each(reading.population, lambda m: m.estimates.divisions.separation)
    forest, decision = Forest.filled(detections, verdict, separation), verdict.decision
    confidence = link_confidence(forest, verdict, reach)
    best = np.zeros(len(detections))
    np.fmax.at(best, forest.goal, confidence)
    previous = decision["previous"]
    single = np.bincount(previous + 1, minlength=len(previous) + 1)[previous + 1] == 1
    could_end = np.minimum(verdict.odds["end"][previous], verdict.odds["start"]) > COULD_END
    previous[(best < LEAST_CONFIDENCE) & single & could_end & (detections.previous < 0)] = NONE
    verdict.drop_strays(detections, reading.scene.frames, knowledge.settings.shortest_track)
    decision["kept"] |= reading.from_masks & (detections.real >= 0)
    return Forest.filled(detections, verdict, separation)


def _denied(forest: Forest, reading: Reading, position: Array, reach: Array) -> Array:
    """Added points at which the user has said that there is no cell."""
    added, denied = np.flatnonzero(forest.added), reading.denied
    if not len(denied):
        return added[:0]
    spacing, span = reading.scene.spacing, reach.max()
    tree = KDTree(apart_in_time(denied.position * spacing, denied.frame, span))
    distance = tree.query(apart_in_time(position[added] * spacing, forest.frame[added], span))[0]
    return added[distance < reach[forest.goal[added]]]


def _reuse(proposal: Proposal, stale: Points) -> None:
    """Let what an earlier linking made keep its id if it is made again, and remove the rest."""

    def keys(frame: Array, position: Array) -> Iterator[tuple[float, ...]]:
        return map(tuple, np.column_stack([frame, position]).tolist())

    ids = dict(zip(keys(stale.frame, stale.position), stale.cells.tolist(), strict=True))
    new = proposal.cells == NEW
    proposal.cells[new] = [
        ids.pop(k, NEW) for k in keys(proposal.frame[new], proposal.position[new])
    ]
    proposal.remove_cells(np.setdiff1d(stale.cells, proposal.cells))


def _guess_outlines(proposal: Proposal, forest: Forest, reading: Reading, where: Array) -> None:
    """Give points in gaps the outline of the detection that they look most like."""
    rows, shape = np.flatnonzero(where), reading.scene.frame_shape or ()
    for batch in np.array_split(rows, len(rows) // OUTLINE_BATCH + 1):
        like = forest.like[batch]
        shifts = np.round(proposal.position[batch] - reading.points.position[like]).astype(int)
        models = reading.outlines(like)
        for row, shift, model in zip(batch.tolist(), shifts, models, strict=True):
            if model and (moved := Outline.of_pixels(model.pixels + shift, shape)):
                proposal.outlines[row] = moved
