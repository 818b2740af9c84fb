"""Reads GEFF, in Zarr 2 or 3."""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from geff.core_io import read_to_memory

from napari_celltrack.io.chains import number_ids
from napari_celltrack.io.geff.outlines import add_labels, add_shapes
from napari_celltrack.io.geff.write import OURS
from napari_celltrack.io.limits import MOST_CELLS, check_limit
from napari_celltrack.io.movies.stack import Steps
from napari_celltrack.io.report import Report
from napari_celltrack.io.spots import ATTRIBUTES, Spots, rows_of_links
from napari_celltrack.io.times import Timing, frames_of_times, timing_of
from napari_celltrack.io.units import microns, seconds
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.scene import Scene


def read_geff(path: Path) -> Spots:
    """Positions stay in the file's units, unless outlines tie them to pixels."""
    report, graph = Report(path.name), _load(path)
    metadata, ids = graph["metadata"], graph["node_ids"]
    numbers, others = _sort_properties(graph["node_props"])
    given = dict(numbers)
    time, space = _axes(metadata, numbers, path.name)
    frame, interval, uneven = _frames(time, numbers, report)
    positions = {axis.name: numbers.pop(axis.name) for axis in space}
    ours = metadata.extra.get(OURS)
    if len(space) == 3 and not ours and not positions[space[0].name].any():
        del positions[space.pop(0).name]  # many tools give flat data a z

    links = rows_of_links(ids, graph["edge_ids"], report)
    sizes = [microns(a.scale, a.scaled_unit) or microns(1, a.unit) for a in reversed(space)]
    steps = Steps(*sizes)._replace(t=interval)
    spots = Spots(report, ids, frame, np.stack(list(positions.values()), axis=1), links)
    spots.calibration, spots.frame_times = steps.calibration(len(space)), uneven
    groups = metadata.track_node_props or {}
    numbers.pop(groups.get("lineage", ""), None)
    if (track := numbers.pop(groups.get("tracklet", "track_id"), None)) is not None:
        spots.track = number_ids(track, report)[0]
    if ours:
        scene = Scene.from_record(ours["scene"])
        spots = replace(spots, frames=scene.frames, frame_shape=scene.frame_shape)
        spots.calibration, spots.frame_times = scene.calibration, ours["frame_times"] or None
        spots.attributes = {name: numbers.pop(name) for name in ATTRIBUTES if name in numbers}
    spots.features = {(ours or {}).get("features", {}).get(k, k): v for k, v in numbers.items()}

    if not add_labels(spots, path, metadata, given) and metadata.polygon in others:
        add_shapes(spots, others.pop(metadata.polygon), metadata, space)
    report.add("left out properties of cells that are not single numbers", others)
    report.add("left out properties of links", [] if ours else sorted(graph["edge_props"]))
    return spots


def _load(path: Path) -> Any:
    group: Any = zarr.open_group(path, mode="r")
    for part in ("nodes", "edges"):
        check_limit(group[f"{part}/ids"].shape[0], MOST_CELLS, part, path.name)
    with warnings.catch_warnings(action="ignore"):  # of units and fields that have gone out of use
        return read_to_memory(path)


def _sort_properties(properties: dict[str, Any]) -> tuple[dict[str, Array], dict[str, Any]]:
    """Those that are one number a node, NaN where it is missing, and the others."""
    numbers, others = {}, {}
    for name, found in sorted(properties.items()):
        values, missing = found["values"], found["missing"]
        if values.ndim != 1 or values.dtype.kind not in "biuf":
            others[name] = found
        else:
            numbers[name] = values if missing is None else np.where(missing, np.nan, values)
    return numbers, others


def _axes(metadata: Any, numbers: dict[str, Array], name: str) -> tuple[Any, list[Any]]:
    """The axis of time, and those of space as ``[z,] y, x``."""
    axes = [axis for axis in metadata.axes or [] if axis.name in numbers]
    times = [
        a for a in axes if a.type == "time" or (not a.type and a.name.lower() in ("t", "time"))
    ]
    space = [a for a in axes if a.type in ("space", None) and a not in times]
    if len(times) != 1 or len(space) not in (2, 3):
        raise CelltrackError(
            f"{name} does not name one axis of time and two or three of space. "
            'Write it again with "axes" in its metadata.'
        )
    hints = metadata.display_hints
    hinted = (
        [hints.display_depth, hints.display_vertical, hints.display_horizontal] if hints else []
    )
    letters = [re.search(r"(?:^|[^a-z])([zyx])(?:$|[^a-z])", axis.name.lower()) for axis in space]
    if all(letters):
        by_letter = {a.name: "zyx".index(at[1]) for a, at in zip(space, letters, strict=True) if at}
        space.sort(key=lambda axis: by_letter[axis.name])
    elif all(axis.name in hinted for axis in space):
        space.sort(key=lambda axis: hinted.index(axis.name))
    return times[0], space


def _frames(axis: Any, numbers: dict[str, Array], report: Report) -> Timing:
    """Takes what it uses out of `numbers`."""
    times = numbers.pop(axis.name).astype(float)
    if not seconds(1, axis.unit) and (times == np.rint(times)).all():
        return Timing(times, seconds(axis.scale, axis.scaled_unit))
    if counted := next((name for name in numbers if name.lower() == "frame"), None):
        return timing_of(numbers.pop(counted), times, axis.unit)
    return frames_of_times(times, axis.unit or "", report)
