"""Part the detections that hold several cells, and join the pieces of one."""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from napari_celltrack.link.census import Census
from napari_celltrack.link.detections import NONE, Look
from napari_celltrack.link.proposal import NEW, Proposal
from napari_celltrack.link.reading import MENDED, MENDING, STRAY, Points, Reading
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.outline import Outline
from napari_celltrack.motion.drift import Drift

DOUBT = "_doubt"
SETTLING = 2  # rounds of k-means; with more, two cells forget which way they lay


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
        """Put the new cells in the place of the faulty ones, which stay on record as rejected."""
        ids, (count, host, _) = self.before.points.cells, self.census
        made = np.array(list(self.after.made), int)
        number = np.where(host >= 0, ids[host], NONE)  # a mending goes by its host's id
        number[self.origin[made]] = ids[self.origin[made]]
        if not self.before.has_outlines:
            return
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


def doubts(census: Census) -> Array:
    """The `Doubt` about each detection."""
    faults = [census.count > 1, census.host >= 0]
    return np.select(faults, [Doubt.MERGED, Doubt.FRAGMENT], Doubt.NONE).astype(np.uint8)


def mend(reading: Reading, census: Census, drift: Drift) -> Mending:
    """Give each cell of the census a detection of its own."""
    count, host, _ = census
    shares = _shares(reading, census, drift.at(reading.points.frame))
    if not shares and count.all():
        return Mending(reading, reading, np.arange(len(count)), census)
    copies = (host < 0).astype(int)
    copies[list(shares)] = [len(parts) for parts in shares.values()]
    origin = np.repeat(np.arange(len(count)), copies)
    made = np.flatnonzero(np.isin(origin, list(shares)))
    pixels = [part for parts in shares.values() for part in parts]

    given, spacing = reading.detections.take(origin), reading.scene.spacing
    cells, position = reading.points.cells[origin], reading.points.position[origin]
    cells[made] = NEW
    outlines = {}
    for row, part in zip(made.tolist(), pixels, strict=True):
        outline = Outline.of_pixels(part, reading.scene.frame_shape or ())
        assert outline is not None
        outlines[row], position[row] = outline, part.mean(axis=0)
        given.looks[row, [Look.AREA, Look.ECCENTRICITY]] = (
            np.log(len(part) * spacing.prod()),
            _eccentricity(part - position[row]),
        )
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
        made=outlines,
    )
    return Mending(reading, after, origin, census)


def _shares(reading: Reading, census: Census, offsets: Array) -> dict[int, list[Array]]:
    """The pixels of each cell in the detections that change, by their rising rows."""
    count, host, feeders = census
    groups = {row: [row] for row in np.union1d(np.flatnonzero(count > 1), host[host >= 0]).tolist()}
    for piece in np.flatnonzero(host >= 0).tolist():
        groups[host[piece]].append(piece)
    rows = [row for group in groups.values() for row in group]
    outlines = dict(zip(rows, reading.outlines(np.array(rows, int)), strict=True))

    spacing, shares = reading.scene.spacing, {}
    centres: dict[int, list[Array]] = {}  # on the dish
    for row, group in groups.items():
        if not (known := [outline.pixels for r in group if (outline := outlines[r])]):
            continue
        pixels = np.concatenate(known)
        shares[row] = [pixels]
        if count[row] > 1:
            seeds = [
                centre
                for feeder in feeders[row]
                for centre in centres.get(
                    feeder, [reading.points.position[feeder] - offsets[feeder]]
                )
            ]
            seeds_here = (np.reshape(seeds, (-1, len(spacing))) + offsets[row]) * spacing
            which = _part(pixels * spacing, seeds_here, count[row])
            shares[row] = [pixels[which == k] for k in np.unique(which)]
            centres[row] = [part.mean(axis=0) - offsets[row] for part in shares[row]]
    return shares


def _part(pixels: Array, seeds: Array, count: int) -> Array:
    """The cell that each pixel goes to, given where some cells were a frame before (k-means)."""
    middle = pixels.mean(axis=0)
    if len(seeds) >= count:
        seeds = seeds[np.argsort(((seeds - middle) ** 2).sum(axis=1))[:count]]
        seeds = seeds - seeds.mean(axis=0) + middle
    else:  # in a row along the long axis
        variances, axes = np.linalg.eigh((pixels - middle).T @ (pixels - middle) / len(pixels))
        seeds = middle + np.outer(np.linspace(-1, 1, count), axes[:, -1] * variances[-1] ** 0.5)
    for _ in range(SETTLING):
        which = ((seeds**2).sum(axis=1) - 2 * pixels @ seeds.T).argmin(axis=1)
        members = which == np.arange(count)[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        seeds = np.where(sizes > 0, members @ pixels / sizes.clip(1), seeds)
    return which


def _eccentricity(around: Array) -> float:
    """As `Shapes.eccentricity`, of pixels around their middle."""
    flat = around[:, -2:]
    minor, major = np.linalg.eigvalsh(flat.T @ flat / len(flat) + np.eye(2) / 12)
    return float(np.sqrt(1 - minor / major))
