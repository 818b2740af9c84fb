"""The doubt that belief propagation misses: two tracks that may have changed places.

Two sources and two targets form a loop. Where no track is likely to start or end, messages go
round it until the better pairing is certain, however slightly better it is. The odds of such an
exchange are easy to work out exactly.
"""

from dataclasses import replace

import numpy as np

from napari_celltrack.link.detections import NONE, rows_among
from napari_celltrack.link.hypotheses import Hypotheses, Values, pick
from napari_celltrack.model.arrays import Array


def admit_exchanges(hypotheses: Hypotheses, beliefs: Values, chosen: Values) -> Values:
    """Beliefs in which each exchange between two chosen ways out is as likely as its odds say."""
    h = hypotheses
    weight, belief, taken = (np.append(v.link, v.division) for v in (h.weights, beliefs, chosen))
    old, new = _exchanges(h, taken)
    odds = np.exp((weight[new].sum(axis=1) - weight[old].sum(axis=1)).clip(max=0))
    rivals = np.bincount(old.ravel(), odds.repeat(2), len(belief))[old].max(axis=1)
    due = belief[old].min(axis=1) * odds / (1 + rivals)
    owed = (due - belief[new].min(axis=1)).clip(0).repeat(2)
    belief = belief + np.bincount(new.ravel(), owed, len(belief))
    belief -= np.bincount(old.ravel(), owed, len(belief))
    link, division = np.split(belief.clip(0, 1), [len(h.source)])
    return replace(beliefs, link=link, division=division)


def _exchanges(h: Hypotheses, taken: Array) -> tuple[Array, Array]:
    """Rows of two taken ways out (links, then divisions), and of two that could replace them."""
    n = h.n_detections
    source = np.append(h.source, h.mother)
    targets = np.concatenate(
        [np.column_stack([np.full(len(h.source), NONE), h.target]), h.daughters]
    )
    way_out, way_in = np.full(n, NONE), np.full(n + 1, NONE)
    way_out[source[taken]] = way_in[targets[taken].T] = np.flatnonzero(taken)
    way_in[NONE] = NONE

    # A way that is not taken displaces its source's, and one other whose target it wants.
    own = way_out[source]
    other = np.where(way_in[targets] == own[:, None], NONE, way_in[targets]).max(axis=1)
    rows = np.flatnonzero((own >= 0) & (pick(source, other, NONE) > source))
    old = np.column_stack([own[rows], other[rows]])
    held = targets[old].reshape(-1, 4)
    wanted = held[:, :, None] == targets[rows, None]
    left = np.sort(np.where(wanted.any(axis=2), NONE, held), axis=1)
    closed = (wanted.any(axis=1) | (targets[rows] == NONE)).all(axis=1) & (left[:, 1] == NONE)

    def keys(source: Array, targets: Array) -> Array:
        return np.ravel_multi_index((source, *(targets.T + 1)), (n, n + 1, n + 1))

    known = keys(source, targets)
    order = np.argsort(known, kind="stable")
    partner = pick(order, rows_among(known[order], keys(source[old[:, 1]], left[:, 2:])), NONE)
    found = closed & (partner >= 0)
    return old[found], np.column_stack([rows, partner])[found]
