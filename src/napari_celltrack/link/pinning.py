"""Which cell each pin is on. After a new detection, that is the nearest one."""

import numpy as np

from napari_celltrack.link.detections import NONE, rows_among
from napari_celltrack.link.layout import radius_of
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.pins import Pin, Spot


def place_pins(lineage: Lineage, cells: Array, pins: list[Pin], detected: Array) -> dict[Spot, int]:
    """For each spot of the pins, the id of one of the rising `cells`, or `NONE`. No two spots share one.

    A spot takes the cell that lies exactly on it, or else one of the `detected` within reach.
    Spots that ask for a cell choose before those that deny one.
    """
    pins = sorted(pins, key=lambda pin: pin.kind == "no cell")
    by_frame: dict[int, list[Spot]] = {}
    for spot in dict.fromkeys(spot for pin in pins for spot in pin.spots):
        by_frame.setdefault(spot.frame, []).append(spot)
    placed = {}
    for frame, spots in by_frame.items():
        rows = rows_among(cells, lineage.cells_in(frame, rejected=True))
        rows = rows[rows >= 0]
        placed |= _place(lineage, cells[rows], detected[rows], spots)
    return placed


def _place(lineage: Lineage, cells: Array, detected: Array, spots: list[Spot]) -> dict[Spot, int]:
    spacing = lineage.scene.spacing
    positions = lineage.positions(cells) * spacing
    placed, free = dict.fromkeys(spots, NONE), detected.copy()
    distances = [np.linalg.norm(positions - spot.position * spacing, axis=1) for spot in spots]
    for spot, distance in zip(spots, distances, strict=True):
        if len(exact := np.flatnonzero(distance == 0)):
            row = max(exact, key=lambda row: (lineage["kept"][cells[row]], row))
            placed[spot], free[row] = int(cells[row]), False
    for spot, distance in zip(spots, distances, strict=True):
        if placed[spot] == NONE and free.any():
            row = np.flatnonzero(free)[distance[free].argmin()]
            if distance[row] <= _reach(lineage, cells[row], positions[detected] - positions[row]):
                placed[spot], free[row] = int(cells[row]), False
    return placed


def _reach(lineage: Lineage, cell: int, others: Array) -> float:
    """A cell's radius, or for a bare point, a part of the way to its neighbour."""
    if "area" in lineage.columns and lineage["area"][cell] > 0:
        return radius_of(lineage["area"][cell] * lineage.scene.spacing.prod(), lineage.scene.ndim)
    distances = np.linalg.norm(others, axis=1)
    return float(distances[distances > 0].min(initial=np.inf)) / 3
