"""The table of tracks that the hypotheses share: a row for each label with each of its pasts."""

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.motion.kalman import Belief

HINDSIGHT = 12
"""Frames for which a detection may still be explained otherwise."""


def new_tracks(n: int, ndim: int) -> Array:
    """Rows for living cells of which nothing is known."""
    tracks = np.zeros(
        n,
        [
            ("label", np.int64),  # a first daughter goes on under her mother's
            ("alive", bool),  # a dead cell stays while its detections may be revised
            ("existence", float),  # below 1 only for a detection that no track took
            ("mean", float, (3, ndim)),
            ("covariance", float, (3, 3)),
            ("mitotic", float),  # the probability of that mode
            ("look", np.int64),  # the bin of its p_mitotic, or -1
            ("beta", float, 2),  # hits and misses: the distribution of its detection probability
            ("history", np.int64, HINDSIGHT),  # its last frames' detections, -1 where missed
            ("anchor", np.int64),  # the last detection before those, its own or its mother's
            ("events", np.int64, 2),  # its last two detections; below -1, a division
            ("unseen", np.int64),  # frames since the last detection
            ("age", np.int64),  # frames since it came from nowhere
            ("entered", float, 2),  # the chance that it came in then: inside, and at the border
            ("family", np.int64),  # in the exact filter, its joint density, or -1
            ("member", np.int64),  # and its place in that
        ],
    )
    tracks["alive"], tracks["existence"] = True, 1
    for name in ("look", "history", "anchor", "events", "family"):
        tracks[name] = -1
    return tracks


def belief_of(tracks: Array, weights: Array) -> Belief:
    """The tracks' states as the motion filter has them, alike for modes of these weights."""
    states = (np.moveaxis(tracks[name], 0, -1) for name in ("mean", "covariance"))
    means, covariances = (np.repeat(state[None], len(weights), axis=0) for state in states)
    return Belief(np.repeat(weights[:, None], len(tracks), axis=1), means, covariances)


def place(tracks: Array, rows: Array, positions: Array, variances: Array, speed: float) -> None:
    """Put rows at `positions`, with a velocity of which only the variance `speed` is known."""
    tracks["mean"][rows] = tracks["covariance"][rows] = 0
    tracks["mean"][rows, 0] = positions
    tracks["covariance"][rows, 0, 0] = variances
    tracks["covariance"][rows, 1, 1] = speed


def counted(tracks: Array) -> Array:
    """The rows that are a cell in any hypothesis that holds them."""
    return tracks["alive"] & (tracks["existence"] == 1)


def detection_chances(tracks: Array) -> Array:
    return tracks["beta"][:, 0] / tracks["beta"].sum(axis=1)


def last_detections(tracks: Array) -> Array:
    """Numbers rise with time, so the last detection is the highest."""
    return np.maximum(tracks["history"].max(axis=1), tracks["anchor"])


def fingerprints(tracks: Array) -> Array:
    """Equal for tracks whose futures are as good as equal, and 0 for those without one."""
    older, newer = tracks["events"].astype(np.uint64).T
    return scrambled(scrambled(older) + newer) * tracks["alive"]


def scrambled(numbers: Array) -> Array:
    """SplitMix64: sums of these stand for sets of the numbers."""
    x = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> 31)
