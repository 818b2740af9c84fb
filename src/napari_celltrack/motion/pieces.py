"""Cut tracks into short pieces, so that tracks of any length are smoothed side by side."""

from dataclasses import dataclass

import numpy as np

from napari_celltrack.model.arrays import Array

# A piece answers for CORE frames, and sees MARGIN more on each side: about a filter's memory.
CORE, MARGIN = 40, 6


@dataclass(frozen=True)
class Pieces:
    """Stretches of one long timeline on which the tracks lie end to end, the longest first.

    Attributes
    ----------
    timeline
        The point in each slot, or -1 in a gap.
    starts, stops
        Each piece's slots, margins included.
    cores
        The first slot that each piece answers for.
    """

    timeline: Array
    starts: Array
    stops: Array
    cores: Array

    @classmethod
    def of(cls, tracks: Array, frames: Array) -> "Pieces":
        """Pieces of the points with these track ids and frames, of which there must be some."""
        order = np.lexsort((frames, tracks))
        new = np.r_[True, np.diff(tracks[order]) != 0]
        advance = np.diff(frames[order], prepend=0).clip(1, MARGIN)  # a longer gap tells no more
        slots = np.cumsum(np.where(new, 1, advance)) - 1
        timeline = np.full(slots[-1] + 1, -1)
        timeline[slots] = order

        bounds = np.r_[slots[new], len(timeline)]
        counts = -(-np.diff(bounds) // CORE)
        track = np.repeat(np.arange(len(counts)), counts)
        cores = bounds[track] + CORE * (np.arange(len(track)) - (counts.cumsum() - counts)[track])
        starts = np.maximum(cores - MARGIN, bounds[track])
        stops = np.minimum(cores + CORE + MARGIN, bounds[track + 1])
        longest = np.argsort(starts - stops, kind="stable")
        return cls(timeline, starts[longest], stops[longest], cores[longest])

    def __len__(self) -> int:
        return len(self.starts)

    def points(self, which: Array | slice) -> tuple[Array, Array]:
        """The points of some pieces, ``(frames, pieces)`` with -1 for none, and the cores' mask."""
        starts, stops, cores = self.starts[which], self.stops[which], self.cores[which]
        slots = starts + np.arange((stops - starts).max())[:, None]
        points = np.where(slots < stops, self.timeline.take(slots, mode="clip"), -1)
        return points, (points >= 0) & (slots >= cores) & (slots < cores + CORE)

    def sample(self, n_slots: int) -> Array:
        """A fair and repeatable choice of pieces, with about this many slots in all."""
        shuffled = np.random.default_rng(0).permutation(len(self))
        lengths = (self.stops - self.starts)[shuffled]
        return shuffled[lengths.cumsum() - lengths < n_slots]
