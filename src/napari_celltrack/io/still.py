"""One frame with its outlines and tails, as a picture."""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from skimage.segmentation import find_boundaries

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.model.colours import track_colours
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Movie


def write_still(movie: Movie, lineage: Lineage, frame: int, path: Path) -> None:
    """Draw a frame of a 2D movie."""
    image, labels = movie.frame(frame), lineage.labels(frame)
    figure = Figure(figsize=(9, 9 * image.shape[0] / image.shape[1]), dpi=110)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    low, high = np.percentile(image, [0.05, 99.95])
    axes.imshow(image, cmap="gray", vmin=low, vmax=high)
    fill = track_colours(labels)
    fill[..., 3] = np.where(find_boundaries(labels, mode="inner"), 0.9, 0.2) * (labels > 0)
    axes.imshow(fill)
    cells = lineage.cells_in(0, frame + 1)
    cells = cells[lineage["previous"][cells] >= 0]
    steps = np.stack([lineage.positions(lineage["previous"][cells]), lineage.positions(cells)], 1)
    colours = track_colours(lineage["track"][cells])
    axes.add_collection(LineCollection(list(steps[..., ::-1]), colors=colours), autolim=False)
    with whole_or_nothing(path) as draft:
        figure.savefig(draft)
