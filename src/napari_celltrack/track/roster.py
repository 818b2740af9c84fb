"""The open tracks of a tracker that keeps one hypothesis: their motion, and a record of each."""

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.scene import Scene
from napari_celltrack.motion.filters import MotionFilter
from napari_celltrack.track.survey import Survey
from napari_celltrack.track.tracker import nested, part


class Roster:
    """A row for each open track, in the motion filter and in each array.

    Parameters
    ----------
    motion
        An empty filter for steps of length 1. Its noise is scaled to `step`, or to the survey's.

    Attributes
    ----------
    last
        The number of each track's last cell.
    seen, missed
        In how many frames it was found, and for how many it has not been.
    age
        Frames since its mother divided, or infinity if that was not seen.
    """

    def __init__(self, scene: Scene, motion: MotionFilter, step: float | None) -> None:
        self.survey, self.motion, self._step = Survey(scene), motion, step
        self.last = self.seen = self.missed = np.empty(0, np.int64)
        self.age = np.empty(0)
        self.n_cells = 0

    @property
    def step(self) -> float:
        return self._step or self.survey.step

    def predict(self, positions: Array) -> tuple[Array, Array, Array]:
        """Go on to a frame with cells at `positions`.

        Returns
        -------
        steady, means, covariances
            Those positions and the tracks' predictions, on the dish and in pixel widths.
        """
        steady = self.survey.see(positions)
        self.motion.scale_noise(self.step**2)
        self.age = self.age + 1
        return steady, *self.motion.predict()

    def renew(
        self, steady: Array, rows: Array, kept: Array, patience: int
    ) -> tuple[Array, dict[int, Fate]]:
        """Give each `kept` cell to the track in `rows`: two to a mother, and -1 for a new one.

        Tracks end that were missed for more than `patience` frames. A frame without any cell
        says nothing about them. Returns the `previous` and the `fates` of a `Step`.
        """
        numbers = self.n_cells + np.arange(len(steady))
        self.n_cells += len(steady)
        previous = np.append(self.last, -1)[rows]
        taken = np.bincount(rows[rows >= 0], minlength=len(self.last))
        siblings = np.append(taken, 0)[rows]
        same, daughters, strangers = siblings == 1, siblings == 2, kept & (siblings == 0)

        self.motion.correct(rows[same], steady[same])
        self.last[rows[same]] = numbers[same]
        self.seen = self.seen + (taken == 1)
        self.missed = np.where(taken > 0, 0, self.missed + (len(steady) > 0))
        ended = self.missed > patience
        left = ended & self.survey.at_border(self.motion.positions) & self.survey.has_pixels
        fates = dict.fromkeys(self.last[left].tolist(), Fate.LEFT)

        stays, n = ~ended & (taken < 2), daughters.sum() + strangers.sum()
        self.motion.branch(rows[daughters], steady[daughters])
        self.motion.add(steady[strangers])
        self.motion.keep(np.r_[stays, np.ones(n, bool)])
        self.last = np.r_[self.last[stays], numbers[daughters], numbers[strangers]]
        self.seen = np.r_[self.seen[stays], np.ones(n, np.int64)]
        self.missed = np.r_[self.missed[stays], np.zeros(n, np.int64)]
        self.age = np.r_[self.age[stays], np.zeros(daughters.sum()), [np.inf] * strangers.sum()]
        return previous, fates

    def snapshot(self) -> Snapshot:
        own = {name: np.array(getattr(self, name)) for name in (*_ARRAYS, "n_cells")}
        return (
            own
            | nested("survey", self.survey.snapshot())
            | nested("motion", self.motion.snapshot())
        )

    def restore(self, snapshot: Snapshot) -> None:
        for name in _ARRAYS:
            setattr(self, name, np.array(snapshot[name]))
        self.n_cells = int(snapshot["n_cells"])
        self.survey.restore(part(snapshot, "survey"))
        self.motion.restore(part(snapshot, "motion"))


_ARRAYS = ("last", "seen", "missed", "age")
