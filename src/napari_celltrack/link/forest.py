"""The decided lineage as points and links, with a point in each frame of every gap."""

from dataclasses import dataclass, field

import numpy as np

from napari_celltrack.link.detections import NONE, Detections
from napari_celltrack.link.verdict import Verdict
from napari_celltrack.model.arrays import Array


@dataclass
class Forest:
    """The detections, in their rows, and after them the points that the linker adds.

    Attributes
    ----------
    position
        In pixel widths, with the stage's drift taken out.
    like
        The detection that each point looks most like: itself, or the nearer end of its gap.
    goal
        The detection that each point leads up to: itself, or the later end of its gap.
    """

    frame: Array
    position: Array
    kept: Array
    previous: Array
    like: Array
    goal: Array
    n_detections: int = field(init=False)

    def __post_init__(self) -> None:
        self.n_detections = len(self.frame)

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def added(self) -> Array:
        return np.arange(len(self)) >= self.n_detections

    @property
    def n_successors(self) -> Array:
        return np.bincount(self.previous[self.previous >= 0], minlength=len(self))

    @classmethod
    def of(cls, detections: Detections, kept: Array, previous: Array) -> "Forest":
        rows = np.arange(len(detections))
        position = detections.position.copy()
        return cls(detections.frame, position, kept.copy(), previous.copy(), rows, rows)

    @classmethod
    def filled(cls, detections: Detections, verdict: Verdict, separation: Array) -> "Forest":
        """Fill the gaps. Daughters are born at the `separation` of their mother's row."""
        forest = cls.of(detections, verdict.decision["kept"], verdict.decision["previous"])
        frame, position, previous = detections.frame, detections.position, forest.previous.copy()
        later = np.flatnonzero(previous >= 0)
        later = later[np.argsort(previous[later], kind="stable")]
        born = forest.n_successors[previous[later]] == 2
        one, other, single = later[born][::2], later[born][1::2], later[~born]
        mother, delay = previous[one], verdict.decision["delay"][one]

        earlier = previous[single]
        forest._bridge(earlier, single, frame[earlier], position[earlier], frame[single])
        # A mother who divided unseen goes on towards the point between her daughters.
        birth = frame[mother] + np.minimum(
            delay + 1, np.minimum(frame[one], frame[other]) - frame[mother]
        )
        middle = (position[one] + position[other]) / 2
        last = forest._bridge(mother, one, frame[mother], position[mother], birth, middle)
        apart = position[one] - position[other]
        length = np.linalg.norm(apart, axis=1)
        half = apart * (np.minimum(separation[mother], length) / length.clip(1e-300) / 2)[:, None]
        for daughter, side in ((one, half), (other, -half)):
            forest._bridge(last, daughter, birth, forest.position[last] + side, frame[daughter])
        return forest

    def remove(self, rows: Array) -> None:
        """Take points out, and link across them."""
        self.kept[rows] = False
        while (orphans := (self.previous >= 0) & ~self.kept[self.previous]).any():
            self.previous[orphans] = self.previous[self.previous[orphans]]
        self.previous[rows] = NONE

    def _bridge(
        self,
        earlier: Array,
        later: Array,
        since: Array,
        start: Array,
        until: Array,
        shared_end: Array | None = None,
    ) -> Array:
        """Add points after `earlier` and before frame `until`, and return the last of each chain.

        They lie on the line from `start` in frame `since` to `later`, or to a `shared_end`.
        """
        counts = until - self.frame[earlier] - 1
        gap = np.repeat(np.arange(len(counts)), counts)
        rank = np.arange(len(gap)) - (counts.cumsum() - counts)[gap]
        frame = self.frame[earlier][gap] + 1 + rank
        share = (frame - since[gap]) / (until - since)[gap]
        end = self.position[later] if shared_end is None else shared_end
        like = later[gap]
        if shared_end is not None:
            like = earlier[gap]
        elif (since == self.frame[earlier]).all():
            like = np.where(share <= 0.5, earlier[gap], like)
        rows = len(self) + np.arange(len(gap))
        last = np.where(counts > 0, len(self) + counts.cumsum() - 1, earlier)
        self.previous[later] = last
        for name, values in {
            "frame": frame,
            "position": start[gap] + share[:, None] * (end - start)[gap],
            "kept": np.ones(len(gap), bool),
            "previous": np.where(rank == 0, earlier[gap], rows - 1),
            "like": like,
            "goal": later[gap],
        }.items():
            setattr(self, name, np.concatenate([getattr(self, name), values]))
        return last
