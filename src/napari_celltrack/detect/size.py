"""Find the radius of cells in phase contrast, by trying the network at several scales."""

import numpy as np
from scipy import ndimage

from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.network_cells import Candidates, find_candidates
from napari_celltrack.detect.network_input import RADIUS, prepare
from napari_celltrack.detect.network_maps import run_network
from napari_celltrack.model.arrays import Array

SMALLEST, LARGEST = 4.0, 256.0  # px
FEWEST_RADII = 5  # across a frame
GLANCE, LOOK = 24, 48  # radii across the window in which a scale is tried, and then refined
GLANCED = 2  # frames
ENOUGH = 150  # cells for a median: no further frame is searched
MOST_ROUNDS = 5
CRUMB = 0.3  # of the area of the cells that cover most: debris may outnumber a few large cells
SETTLED = 0.05  # relative change of the radius at which refining stops


def phase_radius(samples: list[Array]) -> float:
    """The radius, in pixels, of a disc with the area of the median cell in these 2D frames.

    It starts at the scale where the network is surest, of scales √2 apart, and moves to where
    the cells that it finds have the size that it was trained on. Frames without cells give
    `RADIUS`.
    """
    # The middle of the movie first, since cells shrink as they crowd.
    frames = [
        _Frame(image) for image in samples[len(samples) // 2 :] + samples[: len(samples) // 2]
    ]
    radius, _ = surest_radius([frame.image for frame in frames[:GLANCED]])
    for _ in range(MOST_ROUNDS):
        areas = np.empty(0)
        for frame in frames:
            if len(areas) < ENOUGH:
                found = frame.search(radius, LOOK)
                areas = np.append(areas, found.area[found.p_cell > 0.5])
        if not len(areas):
            return RADIUS
        bulk = np.quantile(areas, 0.5, weights=areas, method="inverted_cdf")
        ratio = np.sqrt(np.median(areas[areas > CRUMB * bulk]) / np.pi) / RADIUS
        radius = float(np.clip(radius * ratio, SMALLEST / 2, LARGEST))
        if abs(ratio - 1) < SETTLED:
            break
    return radius


def surest_radius(samples: list[Array]) -> tuple[float, float]:
    """Of radii √2 apart, the one at which the network is surest, and how sure it is (0 to 1)."""
    frames = [_Frame(image) for image in samples]
    largest = np.clip(min(samples[0].shape) / FEWEST_RADII, RADIUS, LARGEST)
    radii = 2 ** np.arange(np.log2(SMALLEST), np.log2(largest) + 0.01, 0.5)
    sureness = [_sureness([frame.search(r, GLANCE) for frame in frames]) for r in radii]
    return float(radii[np.argmax(sureness)]), max(sureness)


def _sureness(found: list[Candidates]) -> float:
    area = np.concatenate([cells.area for cells in found])
    peak = np.concatenate([cells.evidence[:, 0] for cells in found])
    return float(area @ peak / (area.sum() + np.pi * RADIUS**2))


class _Frame:
    """A frame, and where in it there is most to see."""

    def __init__(self, image: Array) -> None:
        self.image = image
        self.grid = Grid.of(max(image.shape) / 256, np.ones(2))
        detail = np.abs(ndimage.laplace(self.grid.shrink(image)))
        self.busy = (detail > np.quantile(detail, 0.9)).astype(np.float32)

    def search(self, radius: float, radii_across: int) -> Candidates:
        """The cells in the busiest window, if they had this radius."""
        side = np.minimum(round(radius * radii_across), self.image.shape)
        blocks = np.maximum(side // self.grid.block, 1)
        busy = ndimage.uniform_filter(self.busy, blocks, mode="constant")
        middle = np.multiply(np.unravel_index(busy.argmax(), busy.shape), self.grid.block)
        top, left = (middle - side // 2).clip(0, self.image.shape - side)
        window = self.image[top : top + side[0], left : left + side[1]]
        return find_candidates(run_network(prepare(window, radius)))
