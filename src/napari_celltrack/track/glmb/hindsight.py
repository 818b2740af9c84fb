"""Turn the best hypothesis into links, and say where they differ from what was said before."""

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.track.glmb.tracks import HINDSIGHT
from napari_celltrack.track.tracker import Revision


class Hindsight:
    """What was last said of the recent detections: those that tracks may revise or follow."""

    def __init__(self) -> None:
        self._firsts = np.zeros(2 * HINDSIGHT + 1, np.int64)  # of each frame's numbers, and the end
        self._previous, self._kept = np.empty(0, np.int64), np.empty(0, bool)

    @property
    def n_cells(self) -> int:
        """The number that the next detection gets."""
        return int(self._firsts[-1])

    def revise(self, tracks: Array, n_new: int, *, reject: bool) -> tuple[Array, Revision]:
        """Go on by a frame of `n_new` detections, in which `tracks` are the estimate.

        Groups decide apart, so two tracks may now and then claim one detection, or a mother
        have three daughters. The track that comes first in `tracks` then has its way.

        Returns
        -------
        previous, revision
            As in a `Step`.
        """
        gone = self._firsts[1] - self._firsts[0]
        self._firsts = np.r_[self._firsts[1:], self._firsts[-1] + n_new]
        base, first_open = self._firsts[0], self._firsts[-1 - HINDSIGHT] - self._firsts[0]
        said = np.r_[self._previous[gone:], np.full(n_new, -1)]
        said_kept = np.r_[self._kept[gone:], np.ones(n_new, bool)]

        previous, kept = said.copy(), said_kept.copy()
        previous[first_open:], kept[first_open:] = -1, not reject
        earlier, later = _links(tracks)
        kept[later - base] = True
        sound = earlier >= base
        sound[sound] = kept[earlier[sound] - base]
        earlier, later = earlier[sound], later[sound]
        room = _ranks(np.r_[previous[:first_open], earlier])[first_open:] < 2
        previous[later[room] - base] = earlier[room]

        self._previous, self._kept = previous, kept
        new = len(previous) - n_new
        said[new:] = previous[new:]
        changed = np.flatnonzero((previous != said) | (kept != said_kept))
        return previous[new:].copy(), Revision(base + changed, previous[changed], kept[changed])

    def snapshot(self) -> Snapshot:
        return {"firsts": self._firsts, "previous": self._previous, "kept": self._kept}

    def restore(self, snapshot: Snapshot) -> None:
        self._firsts, self._previous = snapshot["firsts"], snapshot["previous"]
        self._kept = snapshot["kept"]


def _links(tracks: Array) -> tuple[Array, Array]:
    """For each detection in the tracks' histories, the one before it (or -1), and itself."""
    history = tracks["history"].copy()
    history[_ranks(history.ravel()).reshape(history.shape) > 0] = -1
    before = np.maximum.accumulate(np.c_[tracks["anchor"], history[:, :-1]], axis=1)
    return before[history >= 0], history[history >= 0]


def _ranks(values: Array) -> Array:
    """For each value, how often it came before."""
    order = np.argsort(values, kind="stable")
    ranks = np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return ranks
