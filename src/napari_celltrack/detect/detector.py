"""What every detector offers."""

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells


class Detector:
    """Finds the cells in the frames of one movie, which it is given in order."""

    def detect(self, image: Array) -> Cells:
        """The cells of a raw frame, with outlines that do not overlap."""
        raise NotImplementedError

    def probability_map(self, image: Array) -> Array | None:
        """How much each pixel of a raw frame looks like a cell (0 to 1), if the method knows."""
        return None

    def snapshot(self) -> Snapshot:
        """What the detector has learnt from earlier frames. Most learn nothing."""
        return {}

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot."""
