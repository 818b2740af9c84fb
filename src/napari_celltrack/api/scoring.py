"""Two files of tracks, compared."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from napari_celltrack.correct.outliner import known_radius
from napari_celltrack.io.results import open_result
from napari_celltrack.measure.accuracy import figures
from napari_celltrack.measure.errors import list_errors
from napari_celltrack.measure.ospa import ospa, ospa2
from napari_celltrack.measure.pairing import Pairing
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.table import to_table


class _Side(NamedTuple):
    table: pd.DataFrame
    radius: float | None = None
    depth: float = 1.0


def compare(
    result: Path, truth: Path, radius: float | None = None, z_scale: float | None = None
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The figures, with the radius that they were taken at, and the list of errors."""
    if not all(given is None or 0 < given < np.inf for given in (radius, z_scale)):
        raise CelltrackError("The radius and the z scale are lengths. Give numbers above 0.")
    found, true = _read(result), _read(truth)
    if ("z" in found.table) != ("z" in true.table):
        raise CelltrackError(
            f"Of {result.name} and {truth.name}, only one is 3D. Give two results of one movie."
        )
    z_scale = z_scale or (found.depth if found.depth != 1 else true.depth)
    radius = radius or true.radius or found.radius or _apart(true.table, z_scale) / 3
    both = found.table, true.table, radius, z_scale
    pairing = Pairing(*both)
    if len(found.table) and not np.isin(pairing.found.t, pairing.true.t).any():
        raise CelltrackError(
            f"{result.name} and {truth.name} have no frame in common. Check their frame numbers."
        )
    distances = {"ospa": ospa(*both).mean(), "ospa2": ospa2(*both).mean(), "radius": radius}
    rounded = {name: round(float(value), 4) for name, value in distances.items()}
    return figures(pairing) | rounded, list_errors(pairing)


def _read(path: Path) -> _Side:
    if (table := _as_written(path)) is not None:
        return _Side(table)
    with open_result(path) as project:
        lineage = project.lineage
        return _Side(to_table(lineage), known_radius(lineage), lineage.scene.calibration.depth)


def _as_written(path: Path) -> pd.DataFrame | None:
    """A sound table in our own layout, with its own tracks.

    A lineage would make one track of a mother and her only daughter, and so change the count.
    """
    if path.suffix.lower() != ".csv":
        return None
    try:
        table = pd.read_csv(path)
        table = table[["track_id", "t", *["z"] * ("z" in table), "y", "x", "parent_id"]]
        numbers = table.to_numpy(float)
    except (OSError, ValueError, KeyError):
        return None
    mother_ends = table["parent_id"].map(table.groupby("track_id")["t"].max())
    sound = (
        np.isfinite(numbers).all()
        and not (table["t"] % 1).any()
        and not table.duplicated(["track_id", "t"]).any()
        and not ((table["parent_id"] != 0) & (mother_ends >= table["t"])).any()
    )
    return table if sound else None


def _apart(table: pd.DataFrame, z_scale: float) -> float:
    """The typical distance from a cell to the nearest other one."""
    axes = [axis for axis in "zyx" if axis in table]
    nearest = [np.zeros(0)]
    for _, frame in table.groupby("t"):
        points = frame[axes].to_numpy(float) * [z_scale, 1, 1][-len(axes) :]
        nearest.append(KDTree(points).query(points, 2)[0][:, 1])
    distances = np.concatenate(nearest)
    distances = distances[(distances > 0) & np.isfinite(distances)]
    if not len(distances):
        raise CelltrackError("The truth has too few cells to tell their size. Give --radius.")
    return float(np.median(distances))
