"""Link a lineage's detections into tracks and families, or judge the links that it has."""

from dataclasses import replace

import numpy as np

from napari_celltrack.link.detections import Detections, Look
from napari_celltrack.link.forest import Forest
from napari_celltrack.link.knowledge import Knowledge, Model, steadied
from napari_celltrack.link.layout import survey
from napari_celltrack.link.passes import link_movie
from napari_celltrack.link.proposal import Proposal
from napari_celltrack.link.reading import PROPOSED_FATE, Reading, are_detections, read
from napari_celltrack.link.verdict import PAIR, Verdict
from napari_celltrack.link.writing import Scope, add_probabilities, propose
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
    with lineage.lock:
        cells = np.flatnonzero(lineage["frame"] >= 0)
        reading = read(lineage, cells, are_detections(lineage, cells, remend=True))
    if not len(reading.points):
        return
    detections, verdict, knowledge = _judge(reading, settings, progress)
    proposal = propose(reading, detections, verdict, knowledge, lineage.outlines)
    if PROPOSED_FATE not in lineage.columns:
        told = np.where(detections.gone, reading.fate, Fate.LOST).astype(np.uint8)
        proposal.set_cells(PROPOSED_FATE, reading.points.cells, told)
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
    detections, verdict, knowledge = _judge(reading, settings, progress)
    verdict.decision["previous"] = previous
    everyone = np.ones(len(points), bool)
    forest = Forest.of(detections, everyone, previous)
    proposal = Proposal(reading.version, points.cells, points.frame, points.position)
    add_probabilities(
        proposal, forest, verdict, reading, knowledge, Scope(everyone, everyone.copy())
    )
    _commit(lineage, proposal, knowledge, "Assess the links")


def _judge(
    reading: Reading, settings: LinkSettings, progress: Progress
) -> tuple[Detections, Verdict, Knowledge]:
    """The detections without drift, the verdict on them, and what was learnt on the way."""
    scene, given = reading.scene, reading.detections
    likely = ~(given.looks[:, Look.CELL] < 0)
    if given.frame[0] == given.frame[-1]:  # time has nothing to say
        given = replace(given, real=np.where(given.real == 0, np.where(likely, 1, -1), given.real))
    drift = Drift.from_records({}, scene.ndim)
    if settings.remove_drift and likely.any():
        progress("Measuring the stage's drift", 0, 1)
        drift = Drift.of_points(given.frame[likely], reading.points.position[likely], scene.spacing)
    detections, moved = steadied(given, drift, scene.spacing)
    size = None if scene.frame_shape is None else (np.array(scene.frame_shape) - 1) * scene.spacing

    verdict, pairs, models = Verdict.blank(len(detections)), [np.empty(0, PAIR)], {}
    for population in np.unique(reading.population).tolist():
        rows = np.flatnonzero(reading.population == population)
        members, everyone = detections.take(rows), np.ones(len(rows), bool)
        layout = survey(members, moved.at(members.frame), size)
        found, estimates = link_movie(members, layout, moved, settings, progress)
        pairs.append(verdict.adopt(found, rows, everyone, everyone))
        models[population] = Model(layout, estimates)
    verdict.pairs = np.concatenate(pairs)
    return detections, verdict, Knowledge(models, drift, settings, verdict.proven)


def _commit(lineage: Lineage, proposal: Proposal, knowledge: Knowledge, title: str) -> None:
    proposal.records = knowledge.to_records()
    with lineage.edit(title) as editor:
        if not proposal.apply(editor):
            raise CelltrackError(
                "The tracks were changed while they were being linked. Link again."
            )
