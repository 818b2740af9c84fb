"""Li's detector for phase contrast (Li et al. 2008, section 3.2; Li et al. 2006, section 2.1)."""

import numpy as np
from scipy import ndimage
from scipy.special import expit
from skimage.filters import threshold_otsu

from napari_celltrack.detect.basins import hills
from napari_celltrack.detect.detector import Detector
from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.illumination import flatten
from napari_celltrack.detect.phase_round import round_cells
from napari_celltrack.level_set.contours import evolve
from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.messages import CelltrackError

WORKING_RADIUS = 5.0  # frames are binned until a cell's radius is at least this, but not twice it
BALL_HEIGHT = 0.05  # in units of the background's brightness
BINS = 256
BRIGHTEST = 2.0  # × the background: the histograms end here
ADAPTATION = 0.3  # alpha of Li 2006: the share of the histograms that each frame renews
NOISE_FLOOR = 4.0  # a cell is deeper than this many standard deviations of the noise
NECK = 0.6  # × Otsu's threshold: a dark core that stands out by so much is a cell of its own
# The depth summed over a candidate, in units of Otsu's threshold over a typical cell's area,
# at which it is as likely a cell as not.
EVEN_MASS = 0.45
WEAKEST = 0.15  # the least `p_cell` that is reported
P_ROUND = 0.8  # `p_cell` of what the edge detector finds: debris can be round and bright too


class PhaseDetector(Detector):
    """Finds dark cells inside their halos, and the round bright ones that divide or die.

    Parameters
    ----------
    radius
        A typical cell's radius, in pixels.
    """

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._grid = Grid.of(radius / WORKING_RADIUS, np.ones(2))
        self._histograms = np.zeros((2, BINS))  # background, cell; as shares of a frame

    def detect(self, image: Array) -> Cells:
        if image.ndim != 2:
            raise CelltrackError(
                "The histogram detector needs 2D frames: choose one plane, or bright cells."
            )
        radius = self._radius / self._grid.block[0]
        flat = self._grid.shrink(flatten(image, self._radius))
        smooth = ndimage.gaussian_filter(flat, radius / 10)
        depth = rolling_ball(smooth, radius)
        threshold = max(threshold_otsu(depth.ravel()), NOISE_FLOOR * _noise(smooth), 1e-3)
        inside = self._classify(smooth, depth > threshold, radius)

        cores = ndimage.gaussian_filter(depth / threshold, radius / 4)
        labels = hills(cores, inside, NECK)
        mass = np.bincount(labels.ravel(), depth.ravel())[1:] / (threshold * np.pi * radius**2)
        p_cell = expit(3 * np.log(np.maximum(mass, 1e-6) / EVEN_MASS))
        labels[np.r_[False, p_cell < WEAKEST][labels]] = 0
        labels, p_cell = _with_round_cells(labels, p_cell, round_cells(flat, radius))

        labels = self._enlarge(labels, image.shape)
        cells = Cells.from_labels(labels, image)
        present = np.flatnonzero(np.bincount(labels.ravel())[1:])
        cells.features["p_cell"] = p_cell[present].astype(np.float32)
        return cells

    def _classify(self, image: Array, rough: Array, radius: float) -> Array:
        """Update the histograms from a rough mask, and solve eq. 21 by the level set."""
        if not rough.any():
            return rough
        bins = np.clip(image * (BINS / BRIGHTEST), 0, BINS - 1).astype(np.intp)
        seen = np.bincount((bins + BINS * rough).ravel(), minlength=2 * BINS).reshape(2, BINS)
        share = ADAPTATION if self._histograms.any() else 1.0
        self._histograms = (1 - share) * self._histograms + share * seen / image.size
        background, cell = ndimage.gaussian_filter1d(self._histograms, 1.0)
        is_cell = cell >= background
        is_cell[int(BINS / BRIGHTEST) :] = False  # halos are the edge detector's business
        start = _lattice(image.shape, max(3, round(radius)))
        return ndimage.binary_fill_holes(evolve(start, is_cell[bins], 2 * radius))

    def _enlarge(self, labels: Array, shape: tuple[int, ...]) -> Array:
        """The labels in the frame's pixels, without the steps of the blocks."""
        inside = self._grid.enlarge((labels > 0).astype(np.float32), shape) > 0.5
        grown = np.where(labels > 0, labels, ndimage.maximum_filter(labels, 3))
        return self._grid.repeat(grown, shape) * inside

    def snapshot(self) -> Snapshot:
        return {"histograms": self._histograms.copy()}

    def restore(self, snapshot: Snapshot) -> None:
        self._histograms = np.array(snapshot.get("histograms", np.zeros((2, BINS))))


def rolling_ball(image: Array, radius: float) -> Array:
    """How far each pixel lies below a ball that rolls over the image: dark cells stand out."""
    reach = int(radius)
    y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    off_centre = (y**2 + x**2) / radius**2
    ball = BALL_HEIGHT * np.sqrt(np.maximum(1 - off_centre, 0))
    return ndimage.grey_closing(image, footprint=off_centre <= 1, structure=ball) - image


def _noise(image: Array) -> float:
    """A robust standard deviation, from the differences between pixels a little apart."""
    steps = np.diff(image[::2, ::2].ravel())
    return 1.4826 * float(np.median(np.abs(steps))) / np.sqrt(2) if len(steps) else 0.0


def _lattice(shape: tuple[int, ...], pitch: int) -> Array:
    """Small discs all over the frame, so that every cell has a contour in it to start from."""
    y, x = (np.arange(side) % pitch - (pitch - 1) / 2 for side in shape)
    return y[:, None] ** 2 + x**2 <= (0.4 * pitch) ** 2


def _with_round_cells(labels: Array, p_cell: Array, rounded: Array) -> tuple[Array, Array]:
    """Add the round cells. Each replaces the dark regions that lie mostly in it: its own core."""
    area = np.bincount(labels.ravel(), minlength=len(p_cell) + 1)
    covered = np.bincount(labels[rounded > 0], minlength=len(area))
    labels = np.where((covered > area / 2)[labels], 0, labels)
    labels = np.where(rounded > 0, rounded + len(p_cell), labels)
    return labels, np.r_[p_cell, np.full(rounded.max(), P_ROUND)]
