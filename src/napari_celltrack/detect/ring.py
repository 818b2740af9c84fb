"""Small round cells with a bright rim: the probabilistic model of Kachouie et al. 2006."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.detect.detector import WEAKEST, Detector, cells_of_labels
from napari_celltrack.detect.frames import pixel_noise
from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.illumination import estimate_light
from napari_celltrack.detect.rims import Circles, find_circles
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells

BLOCKS_PER_RADIUS = 4
SIZES = 2 ** (np.arange(-3, 4) / 4.5)  # newborn to about to divide, in typical radii
SIGNIFICANT = 4.5  # times the noise of a rim's mean
EVEN = 0.2  # the unevenness up to which a circle is taken as an example of a cell
LEAST_SPREAD = 0.22  # of a term, as a share of its mean: the examples are only the clear cells
OWN_ARC = 0.25  # share of a rim that must be a cell's own, if half of it is out of view
TAU = 0.01  # the P of eq. 4 at which a circle is as likely a cell as not


@dataclass(frozen=True)
class RingModel:
    """The terms of eq. 4. Light is in units of the frame's typical contrast."""

    rim: float = 1.0
    rim_spread: float = LEAST_SPREAD
    interior: float = 0.0
    interior_spread: float = LEAST_SPREAD
    unevenness: float = EVEN / 2

    @classmethod
    def fit(cls, rim: Array, interior: Array, unevenness: Array) -> "RingModel":
        """From examples of cells."""
        return cls(
            rim.mean(),
            max(rim.std(), LEAST_SPREAD * rim.mean()),
            interior.mean(),
            max(interior.std(), LEAST_SPREAD * (rim - interior).mean()),
            max(unevenness.mean(), EVEN / 3),
        )

    def probability(self, rim: Array, interior: Array, unevenness: Array) -> Array:
        """Eq. 4, with each term 1 at best. No rim is too bright, and no interior too dark."""
        dim = ((self.rim - rim) / self.rim_spread).clip(min=0)
        filled = ((interior - self.interior) / self.interior_spread).clip(min=0)
        return np.exp(-(dim**2 + filled**2) / 2 - unevenness / self.unevenness)


class RingDetector(Detector):
    """Finds ring cells in 2D, with a model that it fits to the clear ones in `samples`."""

    def __init__(self, radius: float, samples: list[Array]) -> None:
        self.grid = Grid.of(radius / BLOCKS_PER_RADIUS, np.ones(2))
        self.radius = radius / self.grid.block[0]
        examples = [clear_cells(self._circles(self.grid.shrink(image))) for image in samples]
        terms = [_terms(cells, cells) for cells in examples if len(cells)]
        self.model = RingModel.fit(*np.hstack(terms)) if terms else RingModel()

    def detect(self, image: Array) -> Cells:
        small = self.grid.shrink(image)
        circles = self._circles(small)
        p_cell = self._p_cell(circles, circles)
        likely = p_cell >= WEAKEST
        circles, p_cell = circles.take(likely), p_cell[likely]
        best = circles.best(p_cell * circles.contrast * np.exp(-circles.unevenness / EVEN))
        circles, p_cell = circles.take(best), p_cell[best]
        # The gap between cells that touch has a bright rim too, but it is theirs.
        borrowed, seen = circles.borrowed(), circles.in_view(small.shape)
        probability = (TAU * p_cell / (1 - p_cell)) ** (1 + 2 * borrowed.mean(axis=1))
        p_cell = probability / (probability + TAU)
        # So has the gap between a cell and the frame's edge, where one arc is all the evidence.
        own = (seen & ~borrowed).mean(axis=1) / OWN_ARC
        p_cell *= np.where(seen.mean(axis=1) <= 0.5, own.clip(max=1) ** 2, 1)
        circles, p_cell = circles.take(p_cell >= WEAKEST), p_cell[p_cell >= WEAKEST]
        block = self.grid.block[0]
        centres = (circles.centres + 0.5) * block - 0.5
        labels = draw_discs(centres, circles.radii * block, image.shape)
        return cells_of_labels(labels, image, p_cell)

    def probability_map(self, image: Array) -> Array:
        """For each pixel, the probability of the best circle that is centred on it."""
        small = self.grid.shrink(image)
        circles, best = self._circles(small, peaks_only=False), np.zeros_like(small)
        inside = (circles.centres >= 0) & (circles.centres < small.shape)
        circles = circles.take(np.flatnonzero(inside.all(axis=1)))
        np.maximum.at(best, tuple(circles.centres.T), self._p_cell(circles, self._circles(small)))
        return self.grid.enlarge(best, image.shape)

    def _circles(self, small: Array, peaks_only: bool = True) -> Circles:
        picture, least = ring_picture(small, self.radius)
        return find_circles(picture, self.radius * SIZES, least, peaks_only)

    def _p_cell(self, circles: Circles, peaks: Circles) -> Array:
        if not len(examples := clear_cells(peaks)):
            return np.zeros(len(circles))
        probability = self.model.probability(*_terms(circles, examples))
        return probability / (probability + TAU)


def ring_picture(image: Array, radius: float) -> tuple[Array, float]:
    """A frame less its background, and the least contrast of a ring that is not noise."""
    picture = image - estimate_light(image, 2 * radius)
    noise = pixel_noise(picture) / np.sqrt(2 * np.pi * radius)
    return picture, max(SIGNIFICANT * noise, 0.03 * float(np.abs(picture).max()), 1e-30)


def clear_cells(circles: Circles) -> Circles:
    """The circles that are surely cells: even, hollow, and as strong as the strong ones."""
    circles = circles.take((circles.unevenness < EVEN) & (circles.interior < 0.7 * circles.rim))
    if not len(circles):
        return circles
    circles = circles.take(circles.best(circles.contrast))
    strong = np.quantile(circles.contrast, 0.5, weights=circles.contrast**3, method="inverted_cdf")
    return circles.take(circles.contrast > strong / 2)


def draw_discs(centres: Array, radii: Array, shape: tuple[int, ...]) -> Array:
    """Labels from 1. Where discs overlap, a pixel goes to the nearest centre."""
    labels = np.zeros(shape, np.int32)
    reach = int(np.ceil(radii.max(initial=0))) + 1
    steps = np.argwhere(np.ones((2 * reach + 1,) * 2)) - reach
    pixels = centres.round().astype(int)[:, None] + steps
    inside = np.linalg.norm(pixels - centres[:, None], axis=2) <= radii[:, None] + 0.5
    pixels = pixels[inside & ((pixels >= 0) & (pixels < shape)).all(axis=2)]
    labels[tuple(pixels.T)] = KDTree(centres).query(pixels)[1] + 1
    return labels


def _terms(circles: Circles, examples: Circles) -> Array:
    """Rim, interior and unevenness. The examples set the unit, so the lamp may flicker."""
    unit = np.median(examples.contrast)
    return np.array([circles.rim / unit, circles.interior / unit, circles.unevenness])
