"""How tracks end, and why cells rounded up. One frame seldom shows that, but what follows does."""

import numpy as np
from scipy.special import expit

from napari_celltrack.link.detections import NONE, Look
from napari_celltrack.link.forest import Forest
from napari_celltrack.link.reading import Reading
from napari_celltrack.link.verdict import Verdict
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import likeliest_states
from napari_celltrack.model.columns import Fate, State
from napari_celltrack.model.numbering import roots

DYING_FRAMES = 3  # for which a cell has been rounded when it vanishes, if it has died


class Outcomes:
    """Of each point of a forest. Without a `p_dying`, no cell counts as rounded."""

    def __init__(self, forest: Forest, reading: Reading, verdict: Verdict) -> None:
        self._forest = forest
        mitotic, dying = expit(reading.detections.looks[:, [Look.MITOTIC, Look.DYING]]).T
        looks = likeliest_states(mitotic, dying)[forest.like]
        self.rounded = (looks != State.NORMAL) & ~np.isnan(dying)[forest.like] & forest.kept
        self._looks_dying = self.rounded & (looks == State.DYING)
        # A spell is a run of frames in which a cell, and then her daughters, are rounded.
        goes_on = self.rounded & self.rounded[forest.previous]
        self._spell = roots(np.where(goes_on, forest.previous, NONE))
        self.fates = self._fates(reading, verdict)

    @property
    def states(self) -> Array:
        """For the `rounded`: mitotic next to a division, dying before a death, or as they look."""
        forest = self._forest
        divides = forest.n_successors > 1
        born = (forest.previous >= 0) & divides[forest.previous]
        mitosis, death = (
            np.isin(self._spell, self._spell[event])
            for event in (divides | born, self.fates == Fate.DIED)
        )
        dying = ~mitosis & (death | self._looks_dying)
        return np.where(dying, State.DYING, State.MITOTIC).astype(np.uint8)

    def _fates(self, reading: Reading, verdict: Verdict) -> Array:
        """Read on a track's last cell: pinned, proposed by a tracker, or judged here."""
        forest, given, goal = self._forest, reading.detections, self._forest.goal
        spell = forest.frame - forest.frame[self._spell] + 1
        died = self._looks_dying | (spell >= DYING_FRAMES)
        judged = np.select([verdict.odds["leaving"][goal], died], [Fate.LEFT, Fate.DIED], Fate.LOST)
        judged[forest.frame >= reading.scene.frames.stop - 1] = Fate.LOST
        fate = np.where((given.closed | given.gone)[goal], reading.fate[goal], judged)
        return np.where(forest.kept & (forest.n_successors == 0), fate, Fate.LOST).astype(np.uint8)
