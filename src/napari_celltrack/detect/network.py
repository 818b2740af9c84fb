"""The built-in network for phase contrast. See docs/model-card.md."""

from collections.abc import Sequence

import numpy as np
from skimage import measure

from napari_celltrack.detect.detector import WEAKEST, Detector, labels_present
from napari_celltrack.detect.geometry import maxima, widen
from napari_celltrack.detect.network_cells import INSIDE, find_candidates
from napari_celltrack.detect.network_input import RADIUS, prepare, resize
from napari_celltrack.detect.network_maps import Maps, run_network
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.messages import CelltrackError

LEAST_RADIUS = 9.0  # px: training zoomed its cells, and the network does as well down to this
SPARSE, CROWDED = 0.1, 0.2  # shares of the frame that the cells cover


class NetworkDetector(Detector):
    """Finds cells in phase contrast, with the features ``p_cell`` and ``p_mitotic``.

    Parameters
    ----------
    radius
        Of a disc with the area of a typical cell, in pixels. `size.phase_radius` estimates it.
    samples
        Frames of the movie, in order. The last tells how crowded the cells get.
    """

    def __init__(self, radius: float, samples: Sequence[Array] = ()) -> None:
        # Enlarging a frame shows the network nothing new, and its time goes by the pixel.
        shown = float(np.clip(radius, LEAST_RADIUS, RADIUS))
        self.scale = radius * RADIUS / LEAST_RADIUS
        if len(samples) and shown > LEAST_RADIUS:
            # Shown smaller, large cells are less often cut in two, and a crowd more often merged.
            covered = np.mean(self._run(samples[-1]).cell > INSIDE)
            shown = float(np.interp(covered, [SPARSE, CROWDED], [LEAST_RADIUS, shown]))
        self.scale = radius * RADIUS / shown

    def detect(self, image: Array) -> Cells:
        maps = self._run(image)
        found = find_candidates(maps)
        likely = np.append(0, np.arange(1, len(found.area) + 1) * (found.p_cell >= WEAKEST))
        labels = _enlarge(found.labels, maps.cell, image.shape)
        labels = _without_strays(likely.astype(np.int32).take(labels))
        cells, rows = Cells.from_labels(labels, image), labels_present(labels)
        zoom = np.divide(image.shape, found.labels.shape)
        positions = (found.positions[rows] + 0.5) * zoom - 0.5
        cells.positions = positions.clip(0, np.array(image.shape) - 1)
        cells.features["p_cell"] = found.p_cell[rows].astype(np.float32)
        cells.features["p_mitotic"] = found.p_rounded[rows].astype(np.float32)
        return cells

    def probability_map(self, image: Array) -> Array:
        return resize(self._run(image).cell, image.shape)

    def _run(self, image: Array) -> Maps:
        if image.ndim != 2:
            raise CelltrackError(
                "The phase-contrast network works on flat images, but these frames have slices: "
                "choose bright cells, or track one slice."
            )
        return run_network(prepare(image, self.scale))


def _enlarge(labels: Array, cell_map: Array, shape: tuple[int, ...]) -> Array:
    """Labels at the frame's size, whose free edges follow the interpolated map smoothly."""
    rows, columns = (
        ((np.arange(side) + 0.5) * small / side).astype(int)
        for side, small in zip(shape, labels.shape, strict=True)
    )
    return widen(labels).take(rows, 0).take(columns, 1) * (resize(cell_map, shape) > INSIDE)


def _without_strays(labels: Array) -> Array:
    """Each cell's largest piece. Thin processes break into crumbs."""
    inside = labels > 0
    cell, piece = labels[inside], measure.label(labels)[inside]
    area = np.bincount(piece)[piece]
    labels[inside] = cell * (area == maxima(cell, area.astype(float), labels.max() + 1)[cell])
    return labels
