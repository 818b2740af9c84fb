"""What every method of detection gets added: even light, size limits, time, and cell states."""

import numpy as np

from napari_celltrack.detect.detector import WEAKEST, Detector
from napari_celltrack.detect.dirt import DirtFinder
from napari_celltrack.detect.frames import even_out, finite, is_blank
from napari_celltrack.detect.geometry import ball
from napari_celltrack.detect.looks import looks_of
from napari_celltrack.detect.state import StateClassifier
from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells, Shapes
from napari_celltrack.settings.detect import DetectSettings

FEATURES = ("area", "eccentricity", "brightness", "p_cell", "p_mitotic", "p_dying")
SUREST = 0.99  # no single frame settles that something is a cell
NETWORK_WEIGHT = 0.75  # it sees the whole picture, and the examples only five numbers
TO_DIVIDE = 0.9  # in a healthy culture, the share of the rounded cells that are mitotic


class VettedDetector(Detector):
    """Runs a method, and gives every cell all of `FEATURES`. `samples` are raw and finite."""

    def __init__(
        self,
        method: Detector,
        states: StateClassifier,
        samples: list[Array],
        settings: DetectSettings,
        spacing: Array,
        light_field: Array | None,
    ) -> None:
        assert settings.radius is not None
        self.method, self.states, self.light_field = method, states, light_field
        self.radius, self.margin, self.spacing = settings.radius, settings.margin, spacing
        self.dirt = DirtFinder(samples, self.radius, spacing)
        typical = ball(self.radius, len(spacing)) / spacing.prod()
        self.smallest, self.largest = settings.smallest * typical, settings.largest * typical

    def detect(self, image: Array) -> Cells:
        image = finite(image)
        if is_blank(image):
            return _no_cells(image.ndim)
        evened = even_out(image, self.radius, self.light_field)
        cells = self.method.detect(evened)
        area, flat = cells.features["area"], cells.positions[:, -2:] + 0.5
        within = np.minimum(flat, image.shape[-2:] - flat).min(axis=1) >= self.margin
        cells = cells.take(within & (area >= self.smallest) & (area <= self.largest))
        if not len(cells):
            return _no_cells(image.ndim)

        labels = cells.labels(image.shape)
        looks = looks_of(cells, labels, evened, self.radius, self.spacing)
        p_cell = np.minimum(cells.features.get("p_cell", SUREST), SUREST)
        odds = p_cell / (1 - p_cell) * self.dirt.odds(labels, image, looks)
        features = cells.features | self._states(cells, looks) | {"p_cell": odds / (1 + odds)}
        if evened is not image:  # brightness is what the camera saw
            features["brightness"] = Shapes.of(labels, image).brightness
        cells.features = {name: features[name].astype(np.float32) for name in FEATURES}
        return cells.take(cells.features["p_cell"] >= WEAKEST)

    def probability_map(self, image: Array) -> Array:
        return self.method.probability_map(even_out(finite(image), self.radius, self.light_field))

    def snapshot(self) -> Snapshot:
        return self.method.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.method.restore(snapshot)

    def _states(self, cells: Cells, looks: Array) -> dict[str, Array]:
        _, mitotic, dying = self.states.probabilities(looks).T
        rounded = mitotic + dying
        share = mitotic / rounded
        if "p_mitotic" in cells.features and not self.states.is_taught:
            # The network sees well that a cell has rounded up, but not why. The examples hint at
            # why, but they are simulated, and take many a real mitosis for a death.
            rounded = NETWORK_WEIGHT * cells.features["p_mitotic"] + (1 - NETWORK_WEIGHT) * rounded
            share = (share + TO_DIVIDE) / 2
        return {"p_mitotic": rounded * share, "p_dying": rounded * (1 - share)}


def _no_cells(ndim: int) -> Cells:
    return Cells(np.empty((0, ndim)), [], {name: np.empty(0, np.float32) for name in FEATURES})
