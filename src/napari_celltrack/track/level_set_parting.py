"""Keep apart the cells that the detector merged."""

import numpy as np

from napari_celltrack.level_set.contours import share_out
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.outline import Outline
from napari_celltrack.track.compiler import Verdict
from napari_celltrack.track.compiler_odds import Pairs

LEAST_SEEN = 2  # frames in which a cell must have been found by itself
CREDIT = 3  # frames for which it is then kept apart, for each of those
LEAST_KEPT = 0.35  # share of its own area that its contour must still have in the detection
LEAST_SIZE = 0.35  # × the frame's median area: anything smaller may be a piece of a cell
LEAST_GROWN = 0.4  # share of the newcomers' area by which the detection must have grown


def sharers(tracks: Array, verdict: Verdict, overlap: Pairs, area: Array) -> Pairs:
    """The detections that hold several known cells, and the tracks of those.

    A detector also cuts single cells into pieces, and keeping those apart would make its slip
    last. So each sharer must have been a credible cell, have no other detection to go to, and
    have added her area to this one.
    """
    continued, divided = verdict
    taken = np.full(len(tracks), -1)
    taken[continued.tracks] = continued.cells
    track = tracks[overlap.tracks]
    credible = (track["seen"] >= LEAST_SEEN) | np.isfinite(track["since_birth"])
    credible &= (track["shared"] < CREDIT * track["seen"]) & (track["p_cell"] >= 0.5)
    credible &= track["area"] >= LEAST_SIZE * np.median(area)
    free = (taken[overlap.tracks] < 0) | (taken[overlap.tracks] == overlap.cells)
    free &= ~np.isin(overlap.tracks, divided.tracks) & ~np.isin(overlap.cells, divided.cells)
    claims = overlap.take(credible & free & (overlap.values >= LEAST_KEPT * track["area"]))
    claims = claims.take(np.argsort(-claims.values, kind="stable"))
    claims = claims.take(np.unique(claims.tracks, return_index=True)[1])  # each one's largest

    own = tracks["area"][claims.tracks]
    largest = np.zeros(len(area))
    np.maximum.at(largest, claims.cells, own)
    newcomers = np.bincount(claims.cells, own, len(area)) - largest
    merged = (newcomers > 0) & (area >= largest + LEAST_GROWN * newcomers)
    # A detection that goes to a track from elsewhere is not the sharers' to part.
    merged[continued.cells] &= np.isin(continued.tracks, claims.tracks)
    return claims.take(merged[claims.cells])


def part(
    detected: Cells, image: Array | None, contours: Array, merged: Pairs, verdict: Verdict
) -> tuple[Cells, Array, Verdict]:
    """Replace each merged detection by its parts, which come last.

    Returns the frame's cells, which of them are parts, and the verdict on them.
    """
    assert detected.outlines is not None
    merged = merged.take(np.lexsort((merged.tracks, merged.cells)))
    wholes, firsts = np.unique(merged.cells, return_index=True)
    parts = Cells.joined(
        [
            _parts(detected.outlines[cell], image, contours, tracks + 1)
            for cell, tracks in zip(wholes, np.split(merged.tracks, firsts[1:]), strict=True)
        ]
    )
    parts.features = {
        name: parts.features.get(name, values[merged.cells]).astype(values.dtype)
        for name, values in detected.features.items()
    }
    stays = ~np.isin(np.arange(len(detected)), wholes)
    row = np.cumsum(stays) - 1
    continued, divided = (
        pairs._replace(cells=row[pairs.cells]).take(stays[pairs.cells]) for pairs in verdict
    )
    added = merged._replace(cells=stays.sum() + np.arange(len(parts)))
    continued = Pairs(*map(np.concatenate, zip(continued, added, strict=True)))
    cells = Cells.joined([detected.take(stays), parts])
    return cells, np.arange(len(cells)) >= stays.sum(), Verdict(continued, divided)


def _parts(whole: Outline, image: Array | None, contours: Array, labels: Array) -> Cells:
    """A cell for each of these contours, which are in rising order."""
    crop = contours[whole.box]
    own = np.where(np.isin(crop, labels), np.searchsorted(labels, crop) + 1, 0)
    parts = Cells.from_labels(
        share_out(whole.mask, own), None if image is None else image[whole.box]
    )
    outlines = [
        outline._replace(corner=tuple(np.add(outline.corner, whole.corner).tolist()))
        for outline in parts.outlines or []
    ]
    return Cells(parts.positions + whole.corner, outlines, parts.features)
