"""The two ways in which a GEFF file has outlines: labels beside it, or a polygon a node."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_celltrack.io.layers import add_outlines
from napari_celltrack.io.movies import is_movie, open_movie
from napari_celltrack.io.polygons import add_polygons
from napari_celltrack.io.spots import Spots
from napari_celltrack.io.units import microns
from napari_celltrack.model.arrays import Array

_OFF_GRID = 0.02  # of a pixel, by which a traced corner may miss the grid
_SAME_SCALE = 0.05  # positions this near to the outlines' centres are in pixels already


def add_labels(spots: Spots, path: Path, metadata: Any, properties: dict[str, Array]) -> bool:
    """Add the outlines of the related labels, and tell whether there were any."""
    related = [one.model_dump() for one in metadata.related_objects or [] if one.type == "labels"]
    if not related:
        return False
    source = path / related[0]["path"]
    if not is_movie(source):
        spots.report.say(f"its labels are not at {related[0]['path']}, so it has no outlines")
        return False
    labels = open_movie(source, axes="T" + "ZYX"[-spots.positions.shape[1] :])
    values = properties.get(related[0]["node_prop"] or related[0]["label_prop"], spots.names)
    add_outlines(spots, labels, values)
    if spots.outlines and any(microns(1, axis.unit) for axis in metadata.axes):
        rows = list(spots.outlines)[:1000]
        centres = np.sum([spots.outlines[row].pixels.mean(axis=0) for row in rows], axis=0)
        scale = spots.positions[rows].sum(axis=0) / np.maximum(centres, 1)
        if (scale > 0).all() and np.abs(scale - 1).max() > _SAME_SCALE:
            _to_pixels(spots, scale)
    return True


def add_shapes(spots: Spots, found: dict[str, Any], metadata: Any, space: list[Any]) -> None:
    """Add the outlines of polygons, whose columns are in the order of the file's axes."""
    if len(space) != 2:
        spots.report.say("left out its polygons, since outlines in 3D are not flat")
        return
    stored = [axis for axis in metadata.axes if axis in space]
    order = [stored.index(axis) for axis in space]
    missing = np.zeros(len(spots.frame), bool) if found["missing"] is None else found["missing"]
    polygons = {row: found["values"][row][:, order] for row in np.flatnonzero(~missing).tolist()}
    if polygons and microns(1, space[-1].unit):
        if (pixel := _grid(list(polygons.values()))) is None:
            spots.report.say("left out its polygons, since it does not tell the size of a pixel")
            return
        _to_pixels(spots, np.full(2, pixel))
        polygons = {row: corners / pixel for row, corners in polygons.items()}
    add_polygons(spots, polygons)


def _grid(polygons: list[Array]) -> float | None:
    """The size of a pixel, if the polygons were traced along pixels."""
    steps = np.abs(np.concatenate([np.diff(corners, axis=0).ravel() for corners in polygons]))
    steps = steps[steps > steps.max(initial=0) * 1e-4]
    if not len(steps):
        return None
    multiples = steps / steps.min()
    return float(steps.min()) if np.abs(multiples - np.rint(multiples)).max() < _OFF_GRID else None


def _to_pixels(spots: Spots, scale: Array) -> None:
    spots.positions = spots.positions / scale
    before, ratios = spots.calibration, scale / scale[-1]
    spots.calibration = replace(
        before,
        pixel_size=microns(scale[-1] * (before.pixel_size or 0), "µm"),
        height=before.height * float(ratios[-2]),
        depth=before.depth * float(ratios[0]) if len(scale) == 3 else 1.0,
    )
    spots.report.say("its positions were turned into the pixels of its outlines")
