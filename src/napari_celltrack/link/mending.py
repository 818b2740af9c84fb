"""Part the detections that hold several cells, and join the pieces of one."""

from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from itertools import chain
from math import log
from typing import NamedTuple

import numpy as np

from napari_celltrack.link.census import Census
from napari_celltrack.link.detections import NONE, Look
from napari_celltrack.link.parting import Part, part
from napari_celltrack.link.proposal import NEW, Proposal
from napari_celltrack.link.reading import MENDED, MENDING, STRAY, Points, Reading
from napari_celltrack.model.arrays import Array, distinct
from napari_celltrack.motion.drift import Drift

DOUBT = "_doubt"


class Doubt(IntEnum):
    """What is probably wrong with a mask that the user brought, in the column `DOUBT`."""

    NONE = 0
    MERGED = 1  # it holds two cells
    FRAGMENT = 2  # it is a part of a cell


class Mending(NamedTuple):
    """A reading as it was and as it is now, with the old row that each new one comes from."""

    before: Reading
    after: Reading
    origin: Array
    census: Census

    def record(self, proposal: Proposal) -> None:
        """Add the mending to what was proposed for the new reading."""
        if self.before.has_outlines:
            (self._note_doubts if self.before.from_masks else self._substitute)(proposal)

    def _note_doubts(self, proposal: Proposal) -> None:
        """A mask stays whole, and the other cells in it become points without outlines."""
        faults = [self.census.holds > 1, self.census.host >= 0]
        doubt = np.select(faults, [Doubt.MERGED, Doubt.FRAGMENT], Doubt.NONE).astype(np.uint8)
        proposal.set_cells(DOUBT, self.before.points.cells, doubt)
        hidden = np.flatnonzero(self.after.points.cells == NEW)
        proposal.set_rows("interpolated", hidden, np.ones(len(hidden), bool))

    def _substitute(self, proposal: Proposal) -> None:
        """Put the new cells in the place of the faulty ones, which stay on record as rejected."""
        ids, (count, host, _) = self.before.points.cells, self.census
        made = np.array(list(self.after.made), int)
        number = np.where(host >= 0, ids[host], NONE)  # a mending goes by its host's id
        number[self.origin[made]] = ids[self.origin[made]]
        proposal.remove_cells(ids[number >= 0])
        proposal.set_cells(MENDING, self.before.stale.cells, NONE)
        proposal.set_cells(MENDING, ids[~self.before.mended], number[~self.before.mended])
        proposal.set_cells(STRAY, ids, (count == 0) & (host < 0))
        proposal.outlines.update(self.after.made)
        proposal.copies.update(zip(made.tolist(), ids[self.origin[made]].tolist(), strict=True))
        looks, volume = self.after.detections.looks[made], self.after.scene.spacing.prod()
        proposal.set_rows(MENDING, made, number[self.origin[made]])
        proposal.set_rows(MENDED, made, np.ones(len(made), bool))
        proposal.set_rows("area", made, np.rint(np.exp(looks[:, Look.AREA]) / volume))
        proposal.set_rows("eccentricity", made, looks[:, Look.ECCENTRICITY])


def imagine(reading: Reading, census: Census, drift: Drift) -> Mending:
    """For the user's masks, which are all real: mend them only for as long as they are linked."""
    only_merged = Census(census.holds.clip(1), np.full(len(census.host), NONE), census.feeders)
    _, after, origin, _ = mend(reading, only_merged, drift)
    cells = np.where(np.diff(origin, prepend=-1) > 0, reading.points.cells[origin], NEW)
    # A piece goes its own way beside its cell, and is no daughter of it.
    detections = replace(after.detections, aloof=census.host[origin] >= 0)
    after = replace(after, points=replace(after.points, cells=cells), detections=detections)
    return Mending(reading, after, origin, census)


def mend(reading: Reading, census: Census, drift: Drift) -> Mending:
    """Give each cell of the census a detection of its own."""
    count, host, _ = census
    shares = dict(_shares(reading, census, drift))
    if not shares and count.all():
        return Mending(reading, reading, np.arange(len(count)), census)
    copies = (host < 0).astype(int)
    copies[list(shares)] = [len(parts) for parts in shares.values()]
    origin = np.repeat(np.arange(len(count)), copies)
    made = np.flatnonzero(np.isin(origin, list(shares)))
    parts = dict(zip(made.tolist(), chain(*shares.values()), strict=True))

    given, spacing = reading.detections.take(origin), reading.scene.spacing
    cells, position = reading.points.cells[origin], reading.points.position[origin]
    cells[made] = NEW
    for row, one in parts.items():
        position[row] = one.centre
        given.looks[row, Look.AREA] = log(one.area * spacing.prod())
        given.looks[row, Look.ECCENTRICITY] = one.eccentricity
    parted = np.append(copies[origin] > 1, False)
    detections = replace(
        given,
        position=position * spacing,
        proposed=np.where(parted[:-1] | parted[given.proposed], NONE, given.proposed),
        real=np.where(count[origin] == 0, -1, given.real),
    )
    after = replace(
        reading,
        points=Points(cells, given.frame, position),
        detections=detections,
        population=reading.population[origin],
        fate=reading.fate[origin],
        mended=reading.mended[origin] | (cells == NEW),
        parted=reading.parted[origin] | parted[:-1],
        made={row: one.outline for row, one in parts.items()},
    )
    return Mending(reading, after, origin, census)


def _shares(reading: Reading, census: Census, drift: Drift) -> Iterator[tuple[int, list[Part]]]:
    """The rows that change, in order, each with its cells."""
    (count, host, feeders), spacing = census, reading.scene.spacing
    pieces = np.flatnonzero(host >= 0)
    groups = {row: [row] for row in distinct(np.flatnonzero(count > 1), host[pieces]).tolist()}
    for piece in pieces.tolist():
        groups[host[piece]].append(piece)
    rows = list(chain(*groups.values()))
    outlines = dict(zip(rows, reading.outlines(np.array(rows, int)), strict=True))

    position, offsets = reading.points.position, drift.at(reading.points.frame)
    centres: dict[int, list[Array]] = {}
    for row, group in groups.items():
        if not (known := [outline.pixels.T for r in group if (outline := outlines[r])]):
            continue
        pixels = np.concatenate(known, axis=1)
        seeds = [
            centre + offsets[row] - offsets[feeder]
            for feeder in feeders.get(row, [])
            for centre in centres.get(feeder, [position[feeder]])
        ]
        parts = part(pixels, seeds, count[row], spacing) if count[row] > 1 else [Part.of(pixels)]
        centres[row] = [one.centre for one in parts]
        yield row, parts
