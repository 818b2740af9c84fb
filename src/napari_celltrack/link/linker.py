"""Link a lineage's detections into tracks and families, or judge the links that it has."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from napari_celltrack.link.census import Census, take_census
from napari_celltrack.link.detections import NONE, Look
from napari_celltrack.link.forest import Forest
from napari_celltrack.link.knowledge import Knowledge, Model, steadied
from napari_celltrack.link.layout import survey
from napari_celltrack.link.mending import imagine, mend
from napari_celltrack.link.passes import Pass
from napari_celltrack.link.proposal import Proposal
from napari_celltrack.link.reading import PROPOSED_FATE, Reading, are_detections, read
from napari_celltrack.link.verdict import PAIR, Verdict
from napari_celltrack.link.writing import Scope, add_probabilities, propose
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress, notify
from napari_celltrack.motion.drift import Drift
from napari_celltrack.settings.link import LinkSettings


def link_lineage(
    lineage: Lineage, settings: LinkSettings, progress: Progress = no_progress
) -> None:
    """Decide anew which detections are cells and how they are linked, in one edit.

    All detections count, rejected ones too, and the user's pins are obeyed. Until the edit, the
    lineage is neither locked nor changed.
    """
    if (proposed := _propose(lineage, settings, progress)) is None:
        return
    proposal, knowledge = proposed
    _commit(lineage, proposal, knowledge, "Link")
    if not knowledge.proven:
        notify(
            "The detections are so crowded that the linker stopped at its limit. "
            "The tracks are valid, but not proven to be the best."
        )


def assess_lineage(
    lineage: Lineage, settings: LinkSettings, progress: Progress = no_progress
) -> None:
    """Give the links that a lineage has their probabilities and runners-up, and change none."""
    with lineage.lock:
        cells = lineage.cells()
        reading = read(lineage, cells, np.ones(len(cells), bool))
        points = reading.points
        previous = points.rows_of(lineage["previous"][points.cells])
    if not len(points):
        return
    reading = replace(reading, detections=replace(reading.detections, proposed=previous))
    knowledge = Knowledge({}, _drift(reading, settings, progress), settings)
    verdict, knowledge = _judge(reading, knowledge, progress)
    verdict.decision["previous"] = previous
    everyone = np.ones(len(points), bool)
    forest = Forest.of(steadied(reading, knowledge.drift)[0], everyone, previous)
    proposal = Proposal(reading.version, points.cells, points.frame, points.position)
    add_probabilities(proposal, forest, verdict, reading, knowledge, Scope(everyone, everyone))
    _commit(lineage, proposal, knowledge, "Assess the links")


def _propose(
    lineage: Lineage, settings: LinkSettings, progress: Progress
) -> tuple[Proposal, Knowledge] | None:
    """Apart from the edit, so that a long movie's working arrays are freed before that is made."""
    with lineage.lock:
        cells = np.flatnonzero(lineage["frame"] >= 0)
        found = read(lineage, cells, are_detections(lineage, cells, remend=True))
    if not len(found.points):
        return None
    knowledge = Knowledge({}, _drift(found, settings, progress), settings)
    census = Census.of_singles(len(found.points))
    if found.has_outlines and (settings.mend_outlines or found.from_masks):
        census, knowledge = _count(found, knowledge, progress)
    mending = (imagine if found.from_masks else mend)(found, census, knowledge.drift)
    verdict, knowledge = _judge(mending.after, knowledge, progress)

    proposal = propose(mending.after, verdict, knowledge)
    mending.record(proposal)
    if PROPOSED_FATE not in lineage.columns:
        told = np.where(found.detections.gone, found.fate, Fate.LOST).astype(np.uint8)
        proposal.set_cells(PROPOSED_FATE, found.points.cells, told)
    return proposal, knowledge


def _drift(reading: Reading, settings: LinkSettings, progress: Progress) -> Drift:
    scene, points = reading.scene, reading.points
    likely = ~(reading.detections.looks[:, Look.CELL] < 0)
    if not settings.remove_drift or not likely.any():
        return Drift.from_records({}, scene.ndim)
    progress("Measuring the stage's drift", 0, 1)
    return Drift.of_points(points.frame[likely], points.position[likely], scene.spacing)


def _judge(
    reading: Reading, so_far: Knowledge, progress: Progress, *, draft: bool = False
) -> tuple[Verdict, Knowledge]:
    """The verdict on each population, and what was learnt on the way."""
    scene, (detections, moved) = reading.scene, steadied(reading, so_far.drift)
    if detections.frame[0] == detections.frame[-1]:  # time has nothing to say
        alone = np.where(detections.looks[:, Look.CELL] < 0, -1, 1)
        detections = replace(detections, real=np.where(detections.real, detections.real, alone))
    size = None if scene.frame_shape is None else (np.array(scene.frame_shape) - 1) * scene.spacing

    verdict, pairs, models = Verdict.blank(len(detections)), [np.empty(0, PAIR)], {}
    for population, rows in _populations(reading):
        members = detections if len(rows) == len(detections) else detections.take(rows)
        everyone = np.ones(len(rows), bool)
        layout = survey(members, moved.at(members.frame), size)
        masks_of = reading.masks_of(rows, so_far.drift) if reading.has_outlines else None
        first = so_far.models[population].estimates if so_far.models else None
        way = Pass(members, layout, moved, so_far.settings, masks_of, progress)
        found, estimates = way.link(first, draft=draft)
        pairs.append(verdict.adopt(found, rows, everyone, everyone))
        models[population] = Model(layout, estimates)
    verdict.pairs = np.concatenate(pairs)
    return verdict, replace(so_far, models=models, proven=verdict.proven)


def _count(reading: Reading, so_far: Knowledge, progress: Progress) -> tuple[Census, Knowledge]:
    """The census along a draft of the tracks. What the user has pinned or kept stays as it is."""
    draft, knowledge = _judge(reading, so_far, progress, draft=True)
    draft = replace(draft, pairs=np.empty(0, PAIR))  # the census needs only the decisions
    detections, drift = steadied(reading, knowledge.drift)[0], knowledge.drift
    census, fixed = Census.of_singles(len(detections)), reading.mended | (detections.real > 0)
    for _, rows in _populations(reading):
        progress("Looking for cells that were merged or cut", 0, 1)
        masks_of = reading.masks_of(rows, drift)
        found = take_census(
            detections.take(rows),
            draft.take(rows),
            masks_of,
            fixed[rows],
            curated=reading.from_masks,
        )
        census.holds[rows] = found.holds
        census.host[rows] = np.append(rows, NONE)[found.host]
        census.feeders.update({rows[k]: rows[v].tolist() for k, v in found.feeders.items()})
    return census, knowledge


def _populations(reading: Reading) -> Iterator[tuple[int, Array]]:
    for population in np.flatnonzero(np.bincount(reading.population)).tolist():
        yield population, np.flatnonzero(reading.population == population)


def _commit(lineage: Lineage, proposal: Proposal, knowledge: Knowledge, title: str) -> None:
    proposal.records = knowledge.to_records()
    with lineage.edit(title) as editor:
        if not proposal.apply(editor):
            raise CelltrackError(
                "The tracks were changed while they were being linked. Link again."
            )
