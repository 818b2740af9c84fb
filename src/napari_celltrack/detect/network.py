"""The built-in network for phase contrast. See docs/model-card.md."""

import numpy as np
from scipy import ndimage
from skimage import measure

from napari_celltrack.detect.detector import WEAKEST, Detector
from napari_celltrack.detect.illumination import flatten
from napari_celltrack.detect.network_cells import INSIDE, find_candidates
from napari_celltrack.detect.network_input import prepare, resize
from napari_celltrack.detect.network_maps import Maps, run_network
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.messages import CelltrackError


class NetworkDetector(Detector):
    """Finds cells in phase contrast, with the features ``p_cell`` and ``p_mitotic``.

    Parameters
    ----------
    radius
        Of a disc with the area of a typical cell, in pixels. `size.phase_radius` estimates it.
    light_field
        An image of the empty field of view, to divide each frame by.
    """

    def __init__(self, radius: float, light_field: Array | None = None) -> None:
        self.radius, self.light_field = radius, light_field

    def detect(self, image: Array) -> Cells:
        maps = self._run(image)
        found = find_candidates(maps)
        likely = np.r_[False, found.p_cell >= WEAKEST]
        labels = _enlarge(found.labels, maps.cell, image.shape)
        labels = _without_strays(labels * likely[labels])
        cells = Cells.from_labels(labels, image)
        rows = np.flatnonzero(np.bincount(labels[labels > 0])) - 1
        zoom = np.divide(image.shape, found.labels.shape)
        positions = (found.positions[rows] + 0.5) * zoom - 0.5
        cells.positions = positions.clip(0, np.array(image.shape) - 1)
        cells.features["p_cell"] = found.p_cell[rows].astype(np.float32)
        cells.features["p_mitotic"] = found.p_rounded[rows].astype(np.float32)
        return cells

    def maps(self, image: Array) -> Maps:
        """What the network says of each pixel of a raw frame, at the frame's size."""
        small = self._run(image)
        down, right = np.divide(image.shape, small.cell.shape).tolist()
        small = small._replace(down=down * small.down, right=right * small.right)
        return Maps(*(resize(plane, image.shape) for plane in small))

    def probability_map(self, image: Array) -> Array:
        return resize(self._run(image).cell, image.shape)

    def _run(self, image: Array) -> Maps:
        if image.ndim != 2:
            raise CelltrackError(
                "The phase-contrast network works on flat images, but these frames have slices: "
                "choose bright cells, or track one slice."
            )
        if self.light_field is not None:
            image = flatten(image, self.radius, self.light_field)
        return run_network(prepare(image, self.radius))


def _enlarge(labels: Array, cell_map: Array, shape: tuple[int, ...]) -> Array:
    """Labels at the frame's size, whose free edges follow the interpolated map smoothly."""
    grown = np.where(labels > 0, labels, ndimage.maximum_filter(labels, 3))
    rows, columns = (
        ((np.arange(side) + 0.5) * small / side).astype(int)
        for side, small in zip(shape, labels.shape, strict=True)
    )
    return grown[rows][:, columns] * (resize(cell_map, shape) > INSIDE)


def _without_strays(labels: Array) -> Array:
    """Each cell's largest piece. Thin processes break into crumbs."""
    inside = labels > 0
    cell, piece = labels[inside], measure.label(labels)[inside]
    area = np.bincount(piece)[piece]
    largest = np.zeros(labels.max() + 1, area.dtype)
    np.maximum.at(largest, cell, area)
    labels[inside] = cell * (area == largest[cell])
    return labels
