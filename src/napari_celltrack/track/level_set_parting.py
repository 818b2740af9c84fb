"""Keep apart the cells that the detector merged."""

import numpy as np
from scipy.special import logit

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.matching import Pairs
from napari_celltrack.track.compiler import Verdict

LEAST_KEPT = 0.35  # share of her own area that a cell's contour must have in the detection
LEAST_GROWN = 0.4  # share of the newcomers' area by which the detection must have grown
# A detection is as likely two cells as one at this size, in typical areas, if the newcomer was seen
# by herself for this many frames, with this `p_cell`.
EVEN_SIZE, EVEN_SEEN, EVEN_P_CELL = 1.5, 4, 0.85
SIZE_WEIGHT = 4.0  # log-odds for each unit of log size
SUREST = 0.9  # detectors are as sure of half a nucleus as of a whole one


def sharers(tracks: Array, verdict: Verdict, overlap: Pairs, area: Array) -> Pairs:
    """The detections that hold several known cells, and the tracks of those.

    A detector also cuts single cells into pieces, and keeping those apart would make its slip
    last. So each sharer must have no other detection to go to, be a credible cell, and have added
    her area to this one.
    """
    claims = _claims(tracks, verdict, overlap)
    if not len(claims.tracks):
        return claims
    size = area[claims.cells] / _typical_area(tracks)
    claims = claims.take(_odds_of_own_cell(tracks[claims.tracks], size) > 0)

    own = tracks["area"][claims.tracks]
    largest = np.zeros(len(area))
    np.maximum.at(largest, claims.cells, own)
    newcomers = np.bincount(claims.cells, own, len(area)) - largest
    merged = (newcomers > 0) & (area >= largest + LEAST_GROWN * newcomers)
    # A detection that goes to some other track is not the sharers' to part.
    continued = verdict.continued
    merged[continued.cells] &= np.isin(continued.tracks, claims.tracks)
    return claims.take(merged[claims.cells])


def _claims(tracks: Array, verdict: Verdict, overlap: Pairs) -> Pairs:
    """The detection in which each contour has settled, unless its track goes to another."""
    continued, divided = verdict
    taken = np.full(len(tracks), -1)
    taken[continued.tracks] = continued.cells
    free = (taken[overlap.tracks] < 0) | (taken[overlap.tracks] == overlap.cells)
    free &= ~np.isin(overlap.tracks, divided.tracks) & ~np.isin(overlap.cells, divided.cells)
    claims = overlap.take(free & (overlap.values >= LEAST_KEPT * tracks["area"][overlap.tracks]))
    claims = claims.take(np.argsort(-claims.values, kind="stable"))
    return claims.take(np.unique(claims.tracks, return_index=True)[1])


def _typical_area(tracks: Array) -> float:
    sure = tracks["p_cell"] >= min(0.5, tracks["p_cell"].max())
    return float(np.nanmedian(tracks["area"][sure]))


def _odds_of_own_cell(tracks: Array, size: Array) -> Array:
    """Log-odds against being a piece of another cell. They fade while she is not seen alone."""
    history = np.log(tracks["seen"] / (EVEN_SEEN + tracks["shared"]))
    belief = logit(np.minimum(tracks["p_cell"], SUREST)) - logit(EVEN_P_CELL)
    return SIZE_WEIGHT * np.log(size / EVEN_SIZE) + history + belief


def part(
    detected: Cells,
    image: Array | None,
    found: Array,
    contours: Array,
    merged: Pairs,
    verdict: Verdict,
) -> tuple[Cells, Array, Verdict]:
    """Replace each merged detection by its parts, which come last.

    `found` and `contours` are label images of the detections and the tracks. Returns the frame's
    cells, which of them are parts, and the verdict on them.
    """
    merged = merged.take(np.lexsort((merged.tracks, merged.cells)))
    parts = Cells.from_labels(_shared_out(found, contours, merged), image)
    parts.features = {
        name: parts.features.get(name, values[merged.cells]).astype(values.dtype)
        for name, values in detected.features.items()
    }
    stays = ~np.isin(np.arange(len(detected)), merged.cells)
    row = np.cumsum(stays) - 1
    continued, divided = (
        pairs._replace(cells=row[pairs.cells]).take(stays[pairs.cells]) for pairs in verdict
    )
    added = merged._replace(cells=stays.sum() + np.arange(len(parts)))
    continued = Pairs(*map(np.concatenate, zip(continued, added, strict=True)))
    cells = Cells.joined([detected.take(stays), parts])
    return cells, np.arange(len(cells)) >= stays.sum(), Verdict(continued, divided)


def _shared_out(found: Array, contours: Array, merged: Pairs) -> Array:
    """Labels for the pairs in `merged`: each contour, grown until its detection is full."""
    y, x = np.nonzero(np.isin(np.arange(found.max() + 1), merged.cells + 1)[found])
    cell, pair = found[y, x] - 1, np.zeros(contours.max() + 1, np.int32)
    pair[merged.tracks + 1] = np.arange(len(merged.tracks)) + 1
    owner = np.r_[-1, merged.cells]  # the detection of each label
    labels = np.zeros(np.add(found.shape, 2), np.int32)  # with a margin, so all have neighbours
    taken = pair[contours[y, x]]
    taken *= owner[taken] == cell
    while taken.any():
        labels[y + 1, x + 1] = taken
        y, x, cell = y[taken == 0], x[taken == 0], cell[taken == 0]
        around = labels[[y, y + 2, y + 1, y + 1], [x + 1, x + 1, x, x + 2]]
        taken = (around * (owner[around] == cell)).max(axis=0)
    labels[y + 1, x + 1] = merged.cells.searchsorted(cell) + 1  # pieces that no contour reaches
    return labels[1:-1, 1:-1]
