"""The probabilities that users see."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit, fdtr, logit

from napari_celltrack.link.detections import FOLLOWED, NONE
from napari_celltrack.link.forest import Forest
from napari_celltrack.link.hypotheses import best_of, pick
from napari_celltrack.link.layout import apart_in_time, span_of
from napari_celltrack.link.reading import SUREST
from napari_celltrack.link.verdict import Verdict
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.pins import pinned

STRAYING = 7  # degrees of freedom of the Student-t by which an unseen cell leaves the straight line


def link_confidence(forest: Forest, verdict: Verdict, reach: Array) -> Array:
    """For each point, the probability that it and the point before it are on one cell's line.

    That is more than the probability of the very link. Whether a faint detection on the way is
    the cell or the cell was missed there, the track is right. So each pair that runs along a
    stretch of the forest, within `reach` of it, adds its probability to all links on the way.
    """
    stands_for = _stand_ins(forest, reach)
    source, target, p = (verdict.pairs[name] for name in ("source", "target", "p"))
    start, end = forest.position[source], forest.position[target]
    first, last = forest.frame[source], forest.frame[target]

    def on_course(pair: Array, point: Array) -> Array:
        share = (forest.frame[point] - first[pair]) / (last - first)[pair]
        course = start[pair] + share[:, None] * (end - start)[pair]
        close = np.linalg.norm(course - forest.position[point], axis=1) < reach[source[pair]]
        return close | (forest.goal[point] == target[pair]) | (point == source[pair])

    pair = np.flatnonzero((stands_for[source] >= 0) & (stands_for[target] >= 0))
    point, arrived, crossings = stands_for[target[pair]], np.zeros(len(p), bool), []
    while len(pair):
        linked = forest.previous[point] >= 0
        pair, point = pair[linked], point[linked]
        before = forest.previous[point]
        near = on_course(pair, point) & on_course(pair, before)
        crossings.append((pair[near], point[near]))
        arrived[pair[before == stands_for[source[pair]]]] = True
        further = forest.frame[before] > first[pair]
        pair, point = pair[further], before[further]
    confidence = np.zeros(len(forest))
    for pair, point in crossings:
        confidence += np.bincount(point, (p * arrived)[pair], len(forest))
    return np.where(forest.previous >= 0, confidence.clip(0, 1), np.nan)


def placement(forest: Forest, step: Array, reach: Array) -> Array:
    """The probability that the cell is within reach of each point: less, deep in a gap."""
    rows = np.flatnonzero(forest.added & forest.kept)
    earlier, later = forest.previous[rows], forest.goal[rows]
    while (guessed := earlier >= forest.n_detections).any():
        earlier = np.where(guessed, forest.previous[earlier], earlier)
    since, until = (
        forest.frame[rows] - forest.frame[earlier],
        forest.frame[later] - forest.frame[rows],
    )
    speed = np.linalg.norm(forest.position[later] - forest.position[earlier], axis=1) / (
        since + until
    )
    # A random walk that is tied at both ends, and is as lively as the cell is fast.
    variance = (step[later] ** 2 + speed**2 / 4) * since * until / (since + until)
    ndim, placed = forest.position.shape[1], np.ones(len(forest))
    placed[rows] = fdtr(ndim, STRAYING, reach[later] ** 2 / variance / ndim)
    return placed


def runners_up(verdict: Verdict, forwards: bool) -> tuple[Array, Array]:
    """For each detection, the likeliest thing before it (or after it) that was not chosen.

    Returns its row, or `NONE` for no cell at all, and its probability.
    """
    n, previous, pairs = len(verdict.odds), verdict.decision["previous"], verdict.pairs
    others = pairs[previous[pairs["target"]] != pairs["source"]]
    near, far = (
        others[name] for name in (("source", "target") if forwards else ("target", "source"))
    )
    best = best_of(near, others["p"], n)
    row, p = pick(far, best, NONE), pick(others["p"], best, 0)
    linked = np.isin(np.arange(n), previous) if forwards else previous >= 0
    nothing = verdict.odds["end" if forwards else "start"] * linked
    return np.where(nothing > p, NONE, row), np.maximum(nothing, p)


def update_track_confidence(editor: Editor, near: Array | None = None) -> None:
    """Work out the probability that a track is right throughout, for all or for these cells'."""
    lineage = editor.lineage
    if "p_real" not in lineage.columns:
        return
    editor.settle(np.inf)
    track = lineage["track"]
    cells = lineage.cells() if near is None else np.flatnonzero(np.isin(track, track[near]))
    cells = cells[lineage["kept"][cells]]
    previous = lineage["previous"][cells]
    # Each link is judged given the cell before it, or one doubt would count in every frame.
    given = np.nan_to_num(lineage["p_real"][previous], nan=1).clip(1e-3)
    link = np.where(previous < 0, lineage["p_real"][cells], lineage["confidence"][cells] / given)
    link = np.where(lineage["interpolated"][cells], 1, np.nan_to_num(link, nan=1))
    cut_short = np.where(previous < 0, lineage["p_runner_up"][cells], 0)
    cut_short += np.where(lineage.n_successors[cells] == 0, lineage["p_runner_up_next"][cells], 0)
    right = link.clip(1e-9, 1) * (1 - np.nan_to_num(cut_short)).clip(1e-9, 1)
    row = np.unique(track[cells], return_inverse=True)[1]
    whole = np.exp(np.bincount(row, np.log(right)))
    if "p_cell" in lineage.columns:
        # Dirt is followed as surely as a cell. Only the detector can tell, and it errs alike in
        # every frame, so its odds are averaged and not multiplied.
        odds = logit(np.nan_to_num(lineage["p_cell"][cells], nan=1).clip(1 - SUREST, SUREST))
        weight = ~lineage["interpolated"][cells] + 1e-9
        odds = np.bincount(row, odds * weight) / np.bincount(row, weight)
        whole *= np.where(np.bincount(row, pinned(lineage, cells)), 1, expit(odds + FOLLOWED))
    editor.set("track_confidence", cells, whole[row].astype(np.float32))


def _stand_ins(forest: Forest, reach: Array) -> Array:
    """For each detection, itself if it was kept, or else the nearest point within reach."""
    rows = np.arange(forest.n_detections)
    stands_for = np.where(forest.kept[rows], rows, NONE)
    kept, rejected = np.flatnonzero(forest.kept), rows[~forest.kept[rows]]
    span = max(span_of(forest.position), reach.max())
    points = apart_in_time(forest.position, forest.frame, span)
    tree = KDTree(points[kept], balanced_tree=False)
    distance, nearest = tree.query(points[rejected], distance_upper_bound=reach.max())
    near = distance < reach[rejected]
    stands_for[rejected[near]] = kept[nearest[near]]
    return stands_for
