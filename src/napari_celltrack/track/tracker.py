"""What every tracker offers: one frame at a time, with a bounded state."""

from dataclasses import dataclass, field
from typing import Protocol

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate


@dataclass
class Step:
    """What a tracker makes of one frame.

    Cells are numbered from 0, across frames, in the order in which the tracker returns them.

    Attributes
    ----------
    cells
        The frame's cells. They may differ from the detector's.
    previous
        For each, the number of the same cell or its mother in an earlier frame, or -1.
    fates
        Tracks that are now known to have died or left, by the number of their last cell.
    """

    cells: Cells
    previous: Array
    fates: dict[int, Fate] = field(default_factory=dict)


class Tracker(Protocol):
    def step(self, detected: Cells, image: Array | None) -> Step:
        """Take the next frame. None is skipped: one without cells is given too."""

    def snapshot(self) -> Snapshot:
        """All that `restore` needs to go on from here with the same result."""

    def restore(self, snapshot: Snapshot) -> None: ...
