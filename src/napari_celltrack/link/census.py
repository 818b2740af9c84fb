"""How many cells each detection holds: none, one, two or three.

A detector's faults last for many frames, so frame by frame they look like a death and a division.
Over a whole run of frames they give themselves away, as cells neither vanish into a neighbour nor
come out of one. So cells are counted along a draft's `Stretches`, as a flow that is conserved
but for entries, ends and divisions. Costs are negative log-likelihoods.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from napari_celltrack.link.detections import FOLLOWED, NONE, Detections, Look
from napari_celltrack.link.hypotheses import best_of, pick
from napari_celltrack.link.masks import MasksOf
from napari_celltrack.link.solve import SECONDS, optimise, tangles
from napari_celltrack.link.stretches import Stretches
from napari_celltrack.link.verdict import Verdict
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.numbering import roots

MOST = 3  # cells in one detection
ENTRY, END, DIVISION = 8.0, 6.0, 4.0
AT_EDGE = 2.0  # an entry or an end at the border, or a merge that lasts until the movie's end
GAP, GAP_FRAME, GAP_COVERED = 0.7, 0.3, 3.0  # a cell that lies under another was hardly missed
GAP_WEAK = 0.7  # more a frame for each doubtful end: there, seeing nothing confirms the doubt
FLOW = 2.0  # of a way between outlines that share nothing
SQUEEZE, LACKING = 1.3, 6.0  # by which merged cells may overlap; per unit of log size beyond that
SURE = 4.0  # log-odds that a detection is a cell, at most, and where the detector gives none
SMALL = 2.5  # by which they fall for a piece that goes back, per unit of log size
# A fault costs these log-odds once, and a share of them for each frame that it lasts.
LASTING_PIECE, LASTING_STRAY = 0.06, 0.5
MERGE, LASTING_MERGE = 2.5, 0.25  # the same for one more cell in a detection of the usual size
CURATED = 2.5  # what it adds to any fault if the user has looked at the outlines


class Census(NamedTuple):
    """Of each detection.

    Attributes
    ----------
    holds
        How many cells it holds.
    host
        For one that holds none, the row of the cell that it is a piece of, or `NONE`.
    feeders
        For each row that holds several, the rows that they come from.
    """

    holds: Array
    host: Array
    feeders: dict[int, list[int]]

    @classmethod
    def of_singles(cls, n: int) -> "Census":
        return cls(np.ones(n, int), np.full(n, NONE), {})


def take_census(
    detections: Detections, draft: Verdict, masks_of: MasksOf, fixed: Array, *, curated: bool
) -> Census:
    """Count the cells. The rows that are `fixed` hold one, and `curated` ones seldom differ."""
    previous = draft.decision["previous"]
    runs = Stretches(detections, previous, masks_of)
    length, area = np.bincount(runs.stretch), detections.looks[:, Look.AREA]
    fixed = fixed | np.isnan(area)
    if fixed.all():
        return Census.of_singles(len(area))
    size = runs.total(np.nan_to_num(area - np.nanmedian(area))) / length
    at_border = runs.total(draft.odds["leaving"]) > length / 2
    size = np.where(at_border, size.clip(0), size)  # there it is small for being cut off
    barred = np.where(runs.total(fixed) > 0, np.inf, CURATED * curated)

    odds = np.nan_to_num(detections.looks[:, Look.CELL], nan=SURE).clip(max=SURE)
    odds = runs.total(odds) / length + np.minimum(size + 1, 0)  # a daughter is not that small
    odds += FOLLOWED
    fleeting = (odds + SMALL * size.clip(-1, 0)) * (
        1 + LASTING_PIECE * length
    ) + barred < ENTRY + END
    # A piece is known by its going back: what parts for good is as likely a daughter.
    goes_back = np.bincount(runs.stretch[runs.source], minlength=len(runs)) > 0
    contacts = runs.contacts(np.flatnonzero(fleeting[runs.stretch]))
    touching = runs.total(np.bincount(contacts[0], minlength=len(area)) > 0) * goes_back
    odds += SMALL * size.clip(-1, 0) * touching / length * (odds > SMALL)
    none = odds * (1 + LASTING_PIECE * touching + LASTING_STRAY * (length - touching))
    faults = [np.where(odds > 0, none, odds * length) + barred]
    for more in range(1, MOST):
        swelling = size - np.log(more)
        lasting = (LASTING_MERGE - 0.3 * swelling).clip(0.08, 0.8)
        faults.append((MERGE - 2 * swelling).clip(1) + lasting * length + barred)

    change, flow = _balance(runs, detections, draft, faults)
    count = 1 + change[runs.stretch]
    several = np.flatnonzero(count > 1)
    feeders = {
        row: [before] * (before >= 0) for row, before in _rows(several, runs.before[several])
    }
    for source, target in _rows(runs.source[flow > 0], runs.target[flow > 0]):
        if target in feeders:
            feeders[target].append(source)
    hosts = _hosts(runs, roots(previous), count, fixed, *contacts)
    return Census(count, hosts, feeders)


def _balance(
    runs: Stretches, detections: Detections, draft: Verdict, faults: list[Array]
) -> tuple[Array, Array]:
    """By how many cells each run differs from one, and how many go along each way.

    The program has three rows for each run: what comes in, what goes out, and that only a cell
    can divide. A fault that costs more than it could ever save is left out, which parts the rest
    into small tangles.
    """
    n, previous, at_border = len(runs), draft.decision["previous"], draft.odds["leaving"]
    way_in, way_out, may_divide = np.arange(3 * n).reshape(3, n)
    opens, closes = runs.clock[runs.first] == 0, runs.clock[runs.last] == runs.clock[-1]
    entry = np.where(at_border[runs.first], AT_EDGE, ENTRY)
    end = np.where(at_border[runs.last] | closes | detections.gone[runs.last], AT_EDGE, END)
    mothers = np.bincount(previous + 1, minlength=len(previous) + 1)[1:][runs.last] > 1
    mitotic = np.nan_to_num(detections.looks[runs.last, Look.MITOTIC] + SURE).clip(0, SURE)

    ways = _ways(runs, detections.looks)

    # For each kind of unknown: its costs, its upper bound, and its rows with their factors.
    kinds: list[tuple[Array, int, list[tuple[Array, int]]]] = [
        (faults[0], 1, [(way_in, 1), (way_out, 1), (may_divide, 1)]),
        *((cost, 1, [(way_in, -1), (way_out, -1)]) for cost in faults[1:]),
        (ways, MOST, [(runs.stretch[runs.target], 1), (n + runs.stretch[runs.source], 1)]),
        (np.where(opens, 0, np.inf), 1, [(way_in, 1)]),
        (np.where(opens, ENTRY, entry), MOST, [(way_in, 1)]),
        (np.where(closes, 0, np.inf), 1, [(way_out, 1)]),
        (end, MOST, [(way_out, 1)]),
        (np.where(mothers, DIVISION - mitotic / 2, np.inf), 1, [(way_out, -1), (may_divide, 1)]),
        (np.zeros(n), 1, [(may_divide, 1)]),
    ]
    needs = sparse.hstack([_columns(entries, 3 * n) for _, _, entries in kinds], format="csc")
    cost = np.concatenate([cost for cost, _, _ in kinds])
    most = np.concatenate([np.full(len(cost), most) for cost, most, _ in kinds])

    values, usable = np.zeros(len(cost), int), np.flatnonzero(cost < ENTRY + END)
    for batch in tangles(abs(needs[:, usable])):
        columns = usable[batch]
        answer, _ = optimise(needs[:, columns], -cost[columns], SECONDS, most[columns])
        if answer is not None:  # or else nothing is mended here
            values[columns] = answer
    none, *more = values[: MOST * n].reshape(MOST, n)
    return sum(more) - none, values[MOST * n :][: len(ways)]


def _ways(runs: Stretches, looks: Array) -> Array:
    """What it costs a cell to go along each way."""
    source, target, direct = runs.source, runs.target, runs.gap == 0
    area, weak = np.exp(looks[:, Look.AREA]), looks[:, Look.CELL] < 0
    # A detection that takes in another cell swells by it, and one that lets a cell go shrinks.
    lacking = np.ones(len(source))
    for whole, part in ((target, source), (source, target)):
        parts = np.bincount(whole, area[part] * direct)[whole] / area[whole]
        lacking = np.maximum(lacking, parts * (np.bincount(whole, direct)[whole] > 1))
    lacking = np.nan_to_num(np.log(lacking.clip(SQUEEZE) / SQUEEZE))
    overlaps = ~np.isnan(runs.cover)
    fitting = overlaps & (lacking < 0.2)
    covered = np.isin(source, source[fitting]) & np.isin(target, target[fitting])
    per_frame = GAP_FRAME + GAP_WEAK * (weak[source].astype(int) + weak[target])
    gaps = ~direct * (GAP + per_frame * runs.gap + GAP_COVERED * covered)
    return np.where(overlaps, FLOW * (1 - runs.cover) + LACKING * lacking, gaps)


def _columns(entries: list[tuple[Array, int]], n_rows: int) -> sparse.csc_array:
    rows = np.column_stack([rows for rows, _ in entries])
    factors = np.tile([float(factor) for _, factor in entries], len(rows))
    starts = np.arange(len(rows) + 1) * len(entries)
    return sparse.csc_array((factors, rows.ravel(), starts), shape=(n_rows, len(rows)))


def _hosts(
    runs: Stretches,
    family: Array,
    count: Array,
    fixed: Array,
    piece: Array,
    neighbour: Array,
    contact: Array,
) -> Array:
    """For each piece, the cell that it touches most among those that it came from or goes to."""
    n = len(count)
    kin = np.concatenate(
        [
            runs.stretch[near] * n + family[far]
            for near, far in ((runs.source, runs.target), (runs.target, runs.source))
        ]
    )
    fits = (count[piece] == 0) & (count[neighbour] > 0) & ~fixed[neighbour]
    fits &= np.isin(runs.stretch[piece] * n + family[neighbour], kin)
    return pick(neighbour[fits], best_of(piece[fits], contact[fits], n), NONE)


def _rows(one: Array, other: Array) -> list[tuple[int, int]]:
    return list(zip(one.tolist(), other.tolist(), strict=True))
