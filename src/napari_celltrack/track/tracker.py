"""What every tracker offers: one frame at a time, with a bounded state."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate


class Revision(NamedTuple):
    """A tracker's latest word on some cells, by their numbers. It replaces all earlier ones.

    After it, no kept cell follows a rejected one, and none has more than two successors.
    """

    cells: Array
    previous: Array
    kept: Array


class Distribution(NamedTuple):
    """What a tracker believes of a figure: rising values, with probabilities that sum to 1."""

    values: Array
    probabilities: Array

    def summary(self) -> tuple[float, float, float]:
        """The mean, and the ends of a band that holds 90% of the probability."""
        ends = np.searchsorted(np.cumsum(self.probabilities), [0.05, 0.95])
        low, high = self.values[ends]
        return float(self.values @ self.probabilities), float(low), float(high)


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
    revision
        Cells of this frame that are not believed, and cells of earlier frames that are seen
        otherwise in hindsight. It applies after `previous`.
    figures
        The tracker's beliefs about the frame as a whole, by name.
    """

    cells: Cells
    previous: Array
    fates: dict[int, Fate] = field(default_factory=dict)
    revision: Revision | None = None
    figures: dict[str, Distribution] = field(default_factory=dict)


class Tracker(Protocol):
    def step(self, detected: Cells, image: Array | None) -> Step:
        """Take the next frame. None is skipped: one without cells is given too."""

    def snapshot(self) -> Snapshot:
        """All that `restore` needs to go on from here with the same result."""

    def restore(self, snapshot: Snapshot) -> None: ...


def nested(name: str, snapshot: Snapshot) -> Snapshot:
    """The snapshot of a part, ready to be joined with others'."""
    return {f"{name}/{key}": array for key, array in snapshot.items()}


def part(snapshot: Snapshot, name: str) -> Snapshot:
    """What was `nested` under this name."""
    prefix = f"{name}/"
    return {k.removeprefix(prefix): v for k, v in snapshot.items() if k.startswith(prefix)}
