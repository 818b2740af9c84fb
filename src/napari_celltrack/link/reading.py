"""What the linker takes from a lineage: its detections, with the user's pins turned into rules."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from napari_celltrack.link.detections import NONE, Detections, rows_among
from napari_celltrack.link.pinning import place_pins
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate, blank
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.pins import Pin, Spot
from napari_celltrack.model.scene import Scene

SUREST = 0.995  # a detector's 0 or 1 is not taken at its word

# Columns of evidence.
PROPOSED = "_proposed"  # a tracker's `previous`
PROPOSED_FATE = "_proposed_fate"  # and its `fate`
MENDING = "_mending"  # one number for the detections that a mending replaced and what it made
MENDED = "_mended"  # true for what it made
YOUTH = "_youth"  # see `history.youth`


@dataclass(frozen=True)
class Reading:
    """Some of a lineage, as it was at one version. Arrays have a row for each detection.

    Attributes
    ----------
    cells
        Their ids, or `NONE` for a pin at which nothing was detected.
    position
        As the lineage has it.
    detections
        Their positions are in pixel widths, but still hold the stage's drift.
    fate
        As pinned, or else as a tracker proposed.
    stale
        Ids of what an earlier linking made, and this one replaces.
    absent
        Where the user says that there is no cell.
    """

    version: int
    scene: Scene
    cells: Array
    position: Array
    detections: Detections
    population: Array
    fate: Array
    fate_pinned: Array
    stale: Array
    absent: list[Spot]


def read(lineage: Lineage, cells: Array, pins: list[Pin], *, remend: bool) -> Reading:
    """Read the detections among these cells. With `remend`, earlier mendings are undone."""
    scene = lineage.scene
    placed = place_pins(lineage, cells, pins, _are_detections(lineage, cells, remend))
    wanted = {spot for pin in pins if pin.kind != "no cell" for spot in pin.spots}
    pinned = np.array([placed[spot] for spot in wanted if placed[spot] >= 0], np.int64)
    # A mending that the user has built on stays.
    touched = column(lineage, MENDING, np.array([*placed.values()], np.int64), np.int64)
    stays = np.isin(column(lineage, MENDING, cells, np.int64), touched[touched >= 0])
    taken = np.where(stays, *(_are_detections(lineage, cells, r) for r in (False, remend)))
    taken |= np.isin(cells, pinned)
    stale = cells[~taken & lineage["kept"][cells]]

    missing = sorted(spot for spot in wanted if placed[spot] < 0)
    places = np.reshape([spot.position for spot in missing], (-1, scene.ndim))
    frame = np.append(lineage["frame"][cells[taken]], [spot.frame for spot in missing]).astype(int)
    position = np.concatenate([lineage.positions(cells[taken]), places])
    # In an order of their own, so that the order of a table's rows changes nothing.
    order = np.lexsort((*position.T, frame))
    ids = np.append(cells[taken], np.full(len(missing), NONE))[order]
    rank = np.argsort(order)

    def rows_of(wanted: Array) -> Array:
        return np.append(rank, NONE)[rows_among(cells[taken], wanted)]

    row = dict(zip(placed, rows_of(np.array([*placed.values()], np.int64)).tolist(), strict=True))
    row |= dict(zip(missing, rank[len(ids) - len(missing) :].tolist(), strict=True))
    told = PROPOSED_FATE if PROPOSED_FATE in lineage.columns else "fate"
    fate = column(lineage, told, ids, np.uint8)
    detections = replace(
        Detections.of_points(frame[order], position[order] * scene.spacing),
        looks=_looks(lineage, ids),
        proposed=rows_of(column(lineage, PROPOSED, ids, np.int64)),
        gone=np.isin(fate, [Fate.DIED, Fate.LEFT]),
    )
    reading = Reading(
        lineage.version,
        scene,
        ids,
        position[order],
        detections,
        column(lineage, "population", ids, np.uint8),
        np.where(detections.gone, fate, Fate.LOST).astype(np.uint8),
        np.zeros(len(ids), bool),
        stale,
        [pin.spot for pin in pins if pin.kind == "no cell"],
    )
    return _obey(reading, pins, row)


def column(lineage: Lineage, name: str, cells: Array, dtype: type) -> Array:
    """A column's values, which are blank if there is no such column or the id is `NONE`."""
    values = blank(len(cells), dtype)
    if name in lineage.columns:
        values[cells >= 0] = lineage[name][cells[cells >= 0]]
    return values


def _are_detections(lineage: Lineage, cells: Array, remend: bool) -> Array:
    mended = column(lineage, MENDED, cells, bool)
    in_mending = column(lineage, MENDING, cells, np.int64) >= 0
    return ~lineage["interpolated"][cells] & (~mended if remend else mended == in_mending)


def _looks(lineage: Lineage, cells: Array) -> Array:
    area, brightness, eccentricity, *chances = (
        column(lineage, name, cells, np.float32)
        for name in ("area", "brightness", "eccentricity", "p_cell", "p_mitotic", "p_dying")
    )
    sizes = [
        np.log(np.where(v > 0, v, np.nan))
        for v in (area * lineage.scene.spacing.prod(), brightness)
    ]
    odds = [logit(p.clip(1 - SUREST, SUREST)) for p in chances]
    looks = np.column_stack([*sizes, eccentricity, *odds]).astype(np.float32)
    return np.where(np.isfinite(looks), looks, np.nan)


def _obey(reading: Reading, pins: list[Pin], row: dict[Spot, int]) -> Reading:
    given, cuts = reading.detections, []
    for pin in pins:
        rows = [row[spot] for spot in pin.spots]
        if min(rows) < 0:
            continue
        given.real[rows] = -1 if pin.kind == "no cell" else 1
        if pin.kind == "link" and pin.spots[0].frame < pin.spots[1].frame:
            given.previous[rows[1]] = rows[0]
            reading.population[rows] = reading.population[rows].max()
        elif pin.kind == "no link":
            cuts.append(rows)
        elif pin.kind == "start":
            given.previous[rows] = NONE
        elif pin.kind == "end":
            given.closed[rows] = reading.fate_pinned[rows] = True
            reading.fate[rows] = pin.fate
    cuts_array = np.array(cuts, np.int64).reshape(-1, 2)
    return replace(reading, detections=replace(given, cuts=cuts_array))
