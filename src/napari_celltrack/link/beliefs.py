"""The probability of each hypothesis, by loopy belief propagation (Williams and Lau 2014).

Each pair of detections is a variable, used or not, and each detection is a factor. A detection's
factor holds its links and its divisions together: were they variables of their own, a link and
the divisions that extend it would form loops of two, and each would be far too sure of itself.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.model.arrays import Array

_TINY, _HUGE = 1e-60, 1e60  # bounds on messages, of which three are multiplied
_CANCELLED = 1e-9  # a difference this much smaller than its terms is mostly rounding
_SETTLED = 1.02  # a message that changes by less than this factor wakes no neighbour


class Beliefs(NamedTuple):
    """The probability of each hypothesis, and the log-likelihood of all lineages together."""

    values: Values
    evidence: float


def propagate(hypotheses: Hypotheses, sweeps: int) -> Beliefs:
    """Pass messages through the detections, forwards and backwards in turn."""
    h, w = hypotheses, hypotheses.weights
    # Every lineage explains each detection once, so a factor on all its ways in changes nothing.
    scale = np.maximum(w.false, w.start)
    np.maximum.at(scale, h.target, w.link)
    false, start, end = np.exp(w.false - scale), np.exp(w.start - scale), np.exp(w.end)
    link = np.exp(w.link - scale[h.target])
    division = np.exp(w.division - scale[h.daughters].sum(axis=1))
    false, start, end = (v.clip(_TINY) for v in (false, start, end))

    bounds = np.arange(h.n_detections + 1)
    arriving = np.argsort(h.target, kind="stable")
    firsts = np.stack(
        [np.searchsorted(r, bounds) for r in (h.target[arriving], h.source, h.mother)]
    )
    sisters = np.ascontiguousarray(h.sisters)
    forward, backward = _pass_messages(
        false, start, end, link, division, h.source, h.target, sisters, arriving, firsts, sweeps
    )

    link, division = link * backward, division * backward[h.sisters].prod(axis=1)
    ways_in = start + h.total(h.target, forward)
    ways_out = end + h.total(h.source, link) + h.total(h.mother, division)
    total = false + ways_in * ways_out
    share = ways_in / total
    values = Values(
        false / total,
        start * ways_out / total,
        end * share,
        link * share[h.source],
        division * share[h.mother],
    )
    # Bethe's approximation: each pair has been counted by both of its detections.
    evidence = np.log(total).sum() - np.log1p(forward * backward).sum() + scale.sum()
    return Beliefs(values, float(evidence))


@njit(cache=True, nogil=True)
def _pass_messages(
    false: Array,
    start: Array,
    end: Array,
    link: Array,
    division: Array,
    source: Array,
    target: Array,
    sisters: Array,
    arriving: Array,
    firsts: Array,
    sweeps: int,
) -> tuple[Array, Array]:
    """Each pair's odds, as its source sees them (forward) and as its target does (backward).

    With F a detection's weight as a false one, and I and O the sums over its ways in and out,
    it tells a way in ``O / (F + O × the other ways in)``, and likewise a way out.
    """
    n = len(false)
    forward, backward, gain = link.copy(), np.ones(len(link)), link.copy()
    awake = np.ones(n, np.bool_)
    for sweep in range(sweeps):
        for turn in range(n):
            i = turn if sweep % 2 else n - 1 - turn
            if not awake[i]:
                continue
            awake[i] = False
            ins = range(firsts[0, i], firsts[0, i + 1])
            outs = range(firsts[1, i], firsts[1, i + 1])
            divisions = range(firsts[2, i], firsts[2, i + 1])

            ways_in, ways_out = start[i], end[i]
            for k in ins:
                ways_in += forward[arriving[k]]
            for pair in outs:
                gain[pair] = link[pair]
                ways_out += link[pair] * backward[pair]
            for d in divisions:
                a, b = sisters[d, 0], sisters[d, 1]
                gain[a] += division[d] * backward[b]
                gain[b] += division[d] * backward[a]
                ways_out += division[d] * backward[a] * backward[b]

            for k in ins:
                pair = arriving[k]
                others = ways_in - forward[pair]
                if others < _CANCELLED * ways_in:
                    others = start[i]
                    for rival in ins:
                        others += forward[arriving[rival]] * (rival != k)
                odds = min(max(ways_out / (false[i] + others * ways_out), _TINY), _HUGE)
                if not backward[pair] / _SETTLED < odds < backward[pair] * _SETTLED:
                    awake[source[pair]] = True
                    backward[pair] = odds
            for pair in outs:
                others = ways_out - gain[pair] * backward[pair]
                if others < _CANCELLED * ways_out:
                    others = end[i]
                    for rival in outs:
                        others += link[rival] * backward[rival] * (rival != pair)
                    for d in divisions:
                        a, b = sisters[d, 0], sisters[d, 1]
                        if a != pair and b != pair:
                            others += division[d] * backward[a] * backward[b]
                odds = min(max(ways_in * gain[pair] / (false[i] + ways_in * others), _TINY), _HUGE)
                if not forward[pair] / _SETTLED < odds < forward[pair] * _SETTLED:
                    awake[target[pair]] = True
                    forward[pair] = odds
    return forward, backward
