"""Whether a bright patch is a cell. It may be small, faint or ragged, but each lowers the odds."""

import numpy as np
from scipy.special import expit

from napari_celltrack.detect.geometry import ellipse_misfit, touches_border
from napari_celltrack.detect.grid import Grid
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Shapes

CLEAR = 6.0  # times the noise: surely something
VISIBLE = 3.0  # times the noise, above the haze around it
SMALL, SMALL_AT_BORDER = 0.38, 0.29  # typical areas: a newborn cell, and one half out of view
LEAST_RANGE = 0.6  # doublings of brightness, between the quartiles of a frame's cells
ROUGH = 0.03  # ellipse misfit that is normal even among smooth cells

# Log odds: of a flawless patch, and lost for each halving of its area or of its contrast, and
# for each range of brightness by which it is dimmer than the other cells.
FLAWLESS, PER_AREA, PER_CONTRAST, PER_DIMNESS = 4.0, 3.0, 5.0, 0.8


def probability_of_cells(
    labels: Array, signal: Array, noise: Array, grid: Grid, radius: float
) -> Array:
    """``p_cell`` for the labels from 1, all of which must be present."""
    shapes = Shapes.of(labels, signal)
    assert shapes.brightness is not None
    centre = tuple(shapes.centroid.round().astype(int).T)
    haze = grid.blur(np.minimum(signal / noise, CLEAR), radius)[centre]
    contrast = np.maximum(shapes.brightness / noise[centre] - haze, 0.1)
    area, cut = shapes.area / grid.blocks_in(radius), touches_border(labels)
    odds = (
        FLAWLESS
        + PER_AREA * np.log2(area / np.where(cut, SMALL_AT_BORDER, SMALL)).clip(max=0)
        + PER_CONTRAST * np.log2(contrast / VISIBLE).clip(max=0)
    )
    sure = (odds > FLAWLESS / 2) & (contrast > CLEAR)
    sure |= not sure.any()
    dimness = _dimness(np.log2(shapes.brightness), sure)
    # A dim patch is believed if it has a cell's size and shape. The border spoils both.
    misfit = ellipse_misfit(shapes.area, shapes.covariance).clip(min=0)
    oddness = misfit / (ROUGH + 2 * np.median(misfit[sure])) + np.abs(np.log2(area))
    oddness[cut] /= 2
    return expit(odds - PER_DIMNESS * dimness - np.minimum(dimness, 1.5) * oddness)


def _dimness(level: Array, sure: Array) -> Array:
    """How far each is below the frame's sure cells, in units of their own range."""
    low, usual, high = np.percentile(level[sure], [25, 50, 75])
    return ((usual - level) / max(high - low, LEAST_RANGE) - 0.3).clip(0, 4)
