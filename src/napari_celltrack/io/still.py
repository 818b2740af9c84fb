"""One frame with its outlines and tails, as a picture."""

from pathlib import Path

from PIL import Image

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.measure.colouring import Colouring
from napari_celltrack.measure.plots.frames import FramePainter
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Movie


def write_still(movie: Movie, lineage: Lineage, frame: int, path: Path) -> None:
    """The tails reach back to the movie's start."""
    painter = FramePainter(Colouring.of(lineage), movie, tail=frame + 1)
    with whole_or_nothing(path) as draft:
        Image.fromarray(painter.paint(frame)).save(draft)
