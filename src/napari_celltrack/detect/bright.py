"""Cells that are lighter than their background, in 2D and 3D.

Each edge is judged against the light just beside it, so a dim cell is outlined as well as a
bright one. All lengths are shares of the cell radius and all levels are ratios.
"""

import numpy as np
from scipy import ndimage
from scipy.special import expit

from napari_celltrack.detect.background import above_background
from napari_celltrack.detect.detector import WEAKEST, Detector, cells_of_labels
from napari_celltrack.detect.geometry import ball, ellipse_misfit, keep_labels, touches_border
from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.parting import part
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells, Shapes

BLOCKS_PER_RADIUS = 5  # fewer, and the waist between two cells is lost
EDGE = 0.4  # share of the light nearby at which a cell ends
FAINT, CLEAR = 2.0, 6.0  # times the noise: what may be a cell, and what surely is something
CRUMB = 0.04  # share of the typical area, below which a patch is not even looked at
RIM = 0.55  # share of a cell's own light at which its outline is drawn


class BrightDetector(Detector):
    """Fluorescent nuclei and cells, and cells that are bright in phase contrast."""

    def __init__(self, radius: float, spacing: Array) -> None:
        self.radius = radius
        self.grid = Grid.of(radius / BLOCKS_PER_RADIUS, spacing)
        self.typical = float(ball(radius, len(spacing)) / self.grid.spacing.prod())

    def detect(self, image: Array) -> Cells:
        grid = self.grid
        smooth = grid.blur(grid.shrink(image), max(self.radius / 8, 0.6))
        signal, noise = above_background(smooth, grid, self.radius)
        threshold = self._threshold(signal, noise)
        labels = part(
            self._tidy(signal > threshold, signal > threshold / 2), signal, grid, self.radius
        )
        if not labels.any():
            return cells_of_labels(grid.repeat(labels, image.shape), image, np.empty(0))
        p_cell = self._p_cell(labels, signal, noise)
        labels = keep_labels(labels, p_cell >= WEAKEST)
        labels = self._outlines(labels, signal, threshold, image.shape)
        return cells_of_labels(labels, image, p_cell[p_cell >= WEAKEST])

    def _threshold(self, signal: Array, noise: Array) -> Array:
        nearby = ndimage.maximum_filter(signal, self.grid.window(self.radius / 2))
        clear = signal[signal > np.maximum(EDGE * nearby, CLEAR * noise)]
        if len(clear):  # or a bright speck would cut a moat in the nucleus around it
            np.minimum(nearby, np.median(clear), out=nearby)
        return np.maximum(EDGE * nearby, FAINT * noise)

    def _tidy(self, inside: Array, lit: Array) -> Array:
        """Without crumbs, and without holes such as nucleoli. Gaps between cells are not `lit`."""
        patches, _ = ndimage.label(inside)
        inside = inside & (np.bincount(patches.ravel()) >= CRUMB * self.typical).take(patches)
        holes, _ = ndimage.label(~inside)
        return inside | (np.bincount(holes.ravel()) < self.typical).take(holes) & lit

    def _p_cell(self, labels: Array, signal: Array, noise: Array) -> Array:
        """A cell may be small, faint or ragged, but each lowers the odds."""
        shapes = Shapes.of(labels, signal)
        assert shapes.brightness is not None
        centre = tuple(shapes.centroid.round().astype(int).T)
        haze = self.grid.blur(np.minimum(signal / noise, CLEAR), self.radius)[centre]
        contrast = np.maximum(shapes.brightness / noise[centre] - haze, 0.1)
        size = np.log2(shapes.area / self.typical)
        whole = ~touches_border(labels)
        odds = (
            4
            + 2.5 * (size + np.where(whole, 1.3, 2)).clip(max=0)
            + 5 * np.log2(contrast / 3).clip(max=0)
        )

        level = np.log2(shapes.brightness)
        sure = (odds > 2) & (contrast > CLEAR)
        sure |= not sure.any()
        low, usual, high = np.percentile(level[sure], [25, 50, 75])
        dim = ((usual - level) / max(high - low, 0.6) - 0.3).clip(0, 2)
        misfit = ellipse_misfit(shapes.area, shapes.covariance)
        odd = misfit / (0.03 + 2 * np.median(misfit[sure])) + np.abs(size)
        return expit(odds - dim * (0.5 + odd * np.where(whole, 1, 0.5)))

    def _outlines(
        self, labels: Array, signal: Array, threshold: Array, shape: tuple[int, ...]
    ) -> Array:
        """Labels of full size, drawn where each cell's own light has fallen by about half."""
        inside = labels > 0
        level = np.bincount(labels[inside], np.log(signal[inside]), minlength=1)
        level = np.exp(level / np.maximum(np.bincount(labels[inside], minlength=1), 1))
        wider = np.where(inside, labels, ndimage.maximum_filter(labels, 3))
        margin = signal - np.maximum(threshold, RIM * level.astype(np.float32).take(wider))
        core = ndimage.minimum_filter(inside, self.grid.window(self.radius / 3))
        margin[core] = np.abs(margin[core])
        return self.grid.repeat(wider, shape) * (self.grid.enlarge(margin, shape) > 0)
