"""Regions from a file: a label image, or the CSV that napari saves a Shapes layer as."""

from pathlib import Path

import pandas as pd

from napari_celltrack.io.faults import reading
from napari_celltrack.io.movies import open_movie
from napari_celltrack.measure.regions import Region, regions_of_labels, regions_of_shapes
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.scene import Scene


def read_regions(path: Path, scene: Scene) -> list[Region]:
    """Coordinates are the movie's pixels."""
    if path.suffix.lower() == ".csv":
        return _read_shapes(path, scene)
    labels = open_movie(path)
    return regions_of_labels(labels.frame, labels.n_frames, labels.frame_shape, scene)


def _read_shapes(path: Path, scene: Scene) -> list[Region]:
    with reading(path, "shapes"):
        table = pd.read_csv(path)
        axes = list(table.filter(regex=r"^axis-\d$"))
        if len(axes) < 2 or not {"index", "shape-type"} <= set(table):
            raise CelltrackError(
                f"{path.name} does not hold shapes. Save a Shapes layer from napari as CSV, "
                "or give a label image."
            )
        shapes = [shape for _, shape in table.groupby("index")]
        kinds = [shape["shape-type"].iloc[0] for shape in shapes]
        return regions_of_shapes(kinds, [shape[axes].to_numpy(float) for shape in shapes], scene)
