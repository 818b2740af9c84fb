"""Cells that are lighter than their background, in 2D and 3D.

Each edge is judged against the light just beside it, so a dim cell is outlined as well as a
bright one. All lengths are shares of the cell radius and all levels are ratios.
"""

import numpy as np
from scipy import ndimage

from napari_celltrack.detect.background import above_background
from napari_celltrack.detect.bright_odds import CLEAR, probability_of_cells
from napari_celltrack.detect.detector import WEAKEST, Detector, cells_of_labels
from napari_celltrack.detect.filters import greatest
from napari_celltrack.detect.geometry import keep_labels, widen
from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.parting import part
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells

BLOCKS_PER_RADIUS = 4  # fewer, and the waist between two cells is lost
FAINT = 2.0  # times the noise: what may be part of a cell
EDGE = 0.4  # share of the light nearby at which a clump ends
DIM_CELL, DIM_PART = 0.6, 0.8  # shares of the usual cell's light, and of a clump's
RIM = 0.6  # share of a cell's own light at which its outline is drawn
CRUMB = 0.04  # typical areas: a smaller patch is not even looked at
LONE = 2.5  # typical areas: a smaller patch cannot be a ring of cells round a gap


class BrightDetector(Detector):
    """Fluorescent nuclei and cells, and cells that are bright in phase contrast."""

    def __init__(self, radius: float, spacing: Array) -> None:
        self.radius = radius
        self.grid = Grid.of(radius / BLOCKS_PER_RADIUS, spacing)
        self.typical = self.grid.blocks_in(radius)

    def detect(self, image: Array) -> Cells:
        grid = self.grid
        smooth = grid.blur(grid.shrink(image), max(self.radius / 8, 0.6))
        signal, noise = above_background(smooth, grid, self.radius)
        threshold = self._threshold(signal, noise)
        inside = self._tidy(signal, threshold)
        if not inside.any():
            return cells_of_labels(np.zeros(image.shape, np.int32), image, np.empty(0))
        signal = np.where(inside, np.maximum(signal, threshold), signal)  # holes are filled
        labels, p_apart = part(inside, signal, grid, self.radius)
        p_cell = p_apart * probability_of_cells(labels, signal, noise, grid, self.radius)
        labels = keep_labels(labels, p_cell >= WEAKEST)
        labels = grid.enlarge_labels(labels, self._margin(labels, signal, threshold), image.shape)
        return cells_of_labels(labels, image, p_cell[p_cell >= WEAKEST])

    def _threshold(self, signal: Array, noise: Array) -> Array:
        """A share of the light nearby.

        A bright speck must not cut a moat in the nucleus around it. So the light nearby counts
        only up to that of a dim cell, or of a dim part of its clump where that is more.
        """
        nearby = greatest(signal, self.grid.window(self.radius / 2))
        clear = signal[signal > np.maximum(EDGE * nearby, CLEAR * noise)]
        dim_cell = DIM_CELL * float(np.median(clear)) if len(clear) else np.inf
        generous = np.maximum(EDGE * np.minimum(nearby, dim_cell), FAINT * noise)
        inside = signal > generous
        logarithm = np.log(signal / generous.min(), where=inside, out=np.zeros_like(signal))
        clump = generous.min() * np.exp(self.grid.mean_of(logarithm, inside, self.radius))
        return np.maximum(generous, EDGE * np.minimum(nearby, DIM_PART * clump))

    def _tidy(self, signal: Array, threshold: Array) -> Array:
        """What is above the threshold, without crumbs, and with holes such as nucleoli filled."""
        inside = signal > threshold
        holes, _ = ndimage.label(~inside)
        small = np.bincount(holes.ravel()) < self.typical
        filled = inside | small.take(holes)
        patches, _ = ndimage.label(filled)
        area = (np.bincount(patches.ravel()) / self.typical).astype(np.float32).take(patches)
        small[holes[filled & (signal < threshold / 2) & (area > LONE)]] = False  # gaps are dark
        return (inside | small.take(holes)) & (area >= CRUMB)

    def _margin(self, labels: Array, signal: Array, threshold: Array) -> Array:
        """Positive within each cell, and 0 where its own light has fallen by about half."""
        inside = labels > 0
        count = np.maximum(np.bincount(labels[inside], minlength=1), 1)
        level = np.exp(np.bincount(labels[inside], np.log(signal[inside]), minlength=1) / count)
        level[0] = 0
        margin = signal - np.maximum(threshold, RIM * level.astype(np.float32).take(widen(labels)))
        core = ~greatest(~inside, self.grid.window(self.radius / 3))
        margin[core] = np.maximum(margin[core], threshold[core])
        return margin
