"""Find the hypotheses of the next frame that matter, by block Gibbs sampling (section IV-B)."""

from typing import NamedTuple

import numpy as np
from numba import njit

from napari_celltrack.model.arrays import Array
from napari_celltrack.track.glmb.grouping import UNLIKELY, Grouping
from napari_celltrack.track.glmb.hypotheses import Hypotheses, starts
from napari_celltrack.track.glmb.tracks import scrambled

DEPTH = -np.log(UNLIKELY)  # how far below the best a hypothesis may lie
# The chain runs on the square roots of the weights, so that it gets from one good association
# to another through the poor ones between. What it finds is weighed exactly.
TEMPER = 0.5
LUCK = 10007  # random numbers for a frame: a prime, so that no two sweeps read the same run
SWEEPS = 0.06  # for each hypothesis wanted and each track of the likeliest parent; others get fewer


class Table(NamedTuple):
    """The options of all tracks. Those of track i are ``bounds[i]:bounds[i + 1]``."""

    bounds: Array
    first: Array
    second: Array
    log_weights: Array
    chances: Array
    promise: Array
    keys: Array


class _Priors(NamedTuple):
    """The pieces' hypotheses, with their tracks, and how they are likely to fare in this frame."""

    bounds: Array
    tracks: Array
    log_weights: Array
    outlook: Array


def truncate(
    pieces: Hypotheses, parts: Array, grouping: Grouping, n_hypotheses: int, seed: int
) -> Hypotheses:
    """The heaviest children of each group, whose rows are options.

    A group's parents are the products of the hypotheses of its `pieces`: see `Hypotheses.split`.
    """
    options, n_tracks = grouping.options, len(grouping.parts)
    bounds = starts(options.tracks, n_tracks)
    chances, keys = np.exp(TEMPER * options.log_weights), scrambled(np.arange(len(options.tracks)))
    table = Table(
        bounds, options.first, options.second, options.log_weights, chances, grouping.promise, keys
    )
    outlook = np.log(np.bincount(options.tracks, np.exp(grouping.promise), n_tracks))
    outlook = np.log(pieces.weights) + pieces.sums(outlook)
    priors = _Priors(
        starts(pieces.holders, len(outlook)), pieces.rows, np.log(pieces.weights), outlook
    )
    luck = np.random.default_rng(seed).random(LUCK)
    taken = np.zeros(len(grouping.owners) + 1, np.bool_)
    groups, weights, holders, rows = _all_children(
        starts(parts), starts(pieces.groups), priors, table, taken, luck, n_hypotheses
    )
    return Hypotheses(groups, np.ones(len(groups)), holders, rows).reweighted(weights)


@njit(cache=True, nogil=True)
def _all_children(
    by_group: Array,
    by_piece: Array,
    priors: _Priors,
    table: Table,
    taken: Array,
    luck: Array,
    n: int,
) -> tuple[Array, Array, Array, Array]:
    """The n heaviest children of each group, as `Hypotheses` with log weights."""
    # An empty list gets its type in numba from a sample item.
    groups, weights, holders, rows = [0][:0], [0.0][:0], [0][:0], [0][:0]
    for group in range(len(by_group) - 1):
        parents = _parents(by_piece[by_group[group] : by_group[group + 1] + 1], priors.outlook, n)
        log_weights, candidates = _children(parents, priors, table, taken, luck, n)
        for c in _best(log_weights, n):
            sample, changed, option = candidates[c]
            for i, own in enumerate(sample):
                holders.append(len(groups))
                rows.append(option if i == changed else own)
            groups.append(group)
            weights.append(log_weights[c])
    return np.array(groups), np.array(weights), np.array(holders), np.array(rows)


@njit(cache=True, nogil=True)
def _parents(bounds: Array, outlook: Array, n: int) -> Array:
    """The n most promising ways to take one hypothesis from each piece, the best first."""
    chosen, scores = np.empty((1, len(bounds) - 1), np.int64), [0.0]
    for piece in range(len(bounds) - 1):
        first, width = bounds[piece], bounds[piece + 1] - bounds[piece]
        sums = [scores[i // width] + outlook[first + i % width] for i in range(len(scores) * width)]
        best = _best(sums, n)
        before, chosen = chosen, np.empty((len(best), len(bounds) - 1), np.int64)
        for row, i in enumerate(best):
            for earlier in range(piece):
                chosen[row, earlier] = before[i // width, earlier]
            chosen[row, piece] = first + i % width
        scores = [sums[i] for i in best]
    return chosen


@njit(cache=True, nogil=True)
def _best(log_weights: list[float], n: int) -> list[int]:
    """Which are the highest, in falling order: at most n, and none more than `DEPTH` below."""
    least = max(log_weights) - DEPTH
    near = [i for i in range(len(log_weights)) if log_weights[i] > least]
    return [near[k] for k in np.argsort(np.array([-log_weights[i] for i in near]))[:n]]


@njit(cache=True, nogil=True)
def sweep(table: Table, tracks: Array, state: Array, taken: Array, luck: Array, at: int) -> None:
    """One pass of algorithm 1: each track draws anew among the options that are free (eq. 57).

    `state` holds each track's option, and `taken` marks their detections. Its last element,
    which -1 points at, stays false. `luck` holds uniform numbers, read from `at` on.
    """
    for i, track in enumerate(tracks):
        _mark(table, state[i], taken, False)
        total = 0.0
        for option in range(table.bounds[track], table.bounds[track + 1]):
            if _is_free(table, option, taken):
                total += table.chances[option]
        left = total * luck[(at + i) % len(luck)]
        for option in range(table.bounds[track], table.bounds[track + 1]):
            if left >= 0 and _is_free(table, option, taken):
                state[i] = option
                left -= table.chances[option]
        _mark(table, state[i], taken, True)


@njit(cache=True, nogil=True)
def _children(
    parents: Array, priors: _Priors, table: Table, taken: Array, luck: Array, n: int
) -> tuple[list[float], list[tuple[Array, int, int]]]:
    """Children of one group, with their log weights: each a sample, one track and its new option.

    Every association that differs from a sample in one track is a candidate too. The sampler
    has weighed those anyway, and they hold the rare ones that it would seldom draw.
    """
    sampled, listed = {np.uint64(1)}, {np.uint64(1)}
    log_weights, candidates = [0.0][:0], [(np.empty(0, np.int64), 0, 0)][:0]
    highest, best_outlook, at = -np.inf, np.nan, 0
    for parent in parents:
        tracks, prior, outlook = _joined(parent, priors)
        best_outlook = outlook if np.isnan(best_outlook) else best_outlook
        state = _most_promising(table, tracks, taken)
        if not len(tracks):
            log_weights.append(prior)
            candidates.append((state, -1, 0))
            highest = max(highest, prior)
        for _ in range(1 + int(SWEEPS * n * len(tracks) * np.exp((outlook - best_outlook) / 2))):
            key, weight = np.uint64(0), prior
            for option in state:
                key, weight = key + table.keys[option], weight + table.log_weights[option]
            if key not in sampled:
                sampled.add(key)
                sample = state.copy()
                for i, own in enumerate(sample):
                    _mark(table, own, taken, False)
                    for option in range(table.bounds[tracks[i]], table.bounds[tracks[i] + 1]):
                        other = weight - table.log_weights[own] + table.log_weights[option]
                        name = key - table.keys[own] + table.keys[option]
                        possible = other > highest - DEPTH and _is_free(table, option, taken)
                        if possible and name not in listed:
                            listed.add(name)
                            log_weights.append(other)
                            candidates.append((sample, i, option))
                            highest = max(highest, other)
                    _mark(table, own, taken, True)
            sweep(table, tracks, state, taken, luck, at)
            at += len(tracks)
        for option in state:
            _mark(table, option, taken, False)
    return log_weights, candidates


@njit(cache=True, nogil=True)
def _joined(parent: Array, priors: _Priors) -> tuple[Array, float, float]:
    """The tracks, log weight and outlook of one hypothesis from each piece."""
    tracks, log_weight, outlook = [0][:0], 0.0, 0.0
    for h in parent:
        log_weight, outlook = log_weight + priors.log_weights[h], outlook + priors.outlook[h]
        for entry in range(priors.bounds[h], priors.bounds[h + 1]):
            tracks.append(priors.tracks[entry])
    return np.array(tracks), log_weight, outlook


@njit(cache=True, nogil=True)
def _most_promising(table: Table, tracks: Array, taken: Array) -> Array:
    """Where the chain starts: each track in turn takes its most promising free option."""
    state = np.empty(len(tracks), np.int64)
    for i, track in enumerate(tracks):
        state[i] = table.bounds[track]  # dying, which takes nothing
        for option in range(table.bounds[track], table.bounds[track + 1]):
            if table.promise[option] > table.promise[state[i]] and _is_free(table, option, taken):
                state[i] = option
        _mark(table, state[i], taken, True)
    return state


@njit(cache=True, nogil=True, inline="always")
def _is_free(table: Table, option: int, taken: Array) -> bool:
    return not (taken[table.first[option]] or taken[table.second[option]])


@njit(cache=True, nogil=True, inline="always")
def _mark(table: Table, option: int, taken: Array, value: bool) -> None:
    taken[table.first[option]] = taken[table.second[option]] = value
    taken[-1] = False
