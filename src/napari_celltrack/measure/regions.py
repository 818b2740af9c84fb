"""Inside and outside of regions: counts, divisions, speed and crossings (Li 2006, 3.6)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from skimage.measure import points_in_poly

from napari_celltrack.measure.paths import Paths, ratio
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.scene import Scene

MOST_REGIONS = 50  # more labels than this are cells, not regions
ELLIPSE_CORNERS = 180


@dataclass(frozen=True)
class Region:
    """A part of the field.

    Attributes
    ----------
    holds
        Given frames and ``[z,] y, x`` in the movie's pixels, tells which lie inside.
    drawn_in
        The frame on which it was drawn. It stays on that part of the dish if the stage drifts.
        None for a region that is given anew in each frame.
    """

    name: str
    holds: Callable[[Array, Array], Array]
    drawn_in: int | None


def regions_of_shapes(
    kinds: Sequence[str], shapes: Sequence[Array], scene: Scene, names: Sequence[str] | None = None
) -> list[Region]:
    """napari's shapes, by their corners ``[t,] [z,] y, x``. Each holds for all frames and slices.

    Shapes that share a name are one region. Lines and paths enclose nothing, and are left out.
    """
    names = names or [f"region {i + 1}" for i in range(len(shapes))]
    polygons: dict[str, list[Array]] = {}
    frames: dict[str, int] = {}
    for name, kind, corners in zip(names, kinds, shapes, strict=True):
        if kind not in ("line", "path"):
            timed = corners.shape[1] > scene.ndim
            frames.setdefault(name, round(corners[0, 0]) if timed else scene.frames.start)
            outline = _ellipse(corners[:, -2:]) if kind == "ellipse" else corners[:, -2:]
            polygons.setdefault(name, []).append(outline)
    if not polygons:
        raise CelltrackError("No shape encloses anything. Draw a rectangle, ellipse or polygon.")
    return [Region(name, partial(_in_polygons, polygons[name]), frames[name]) for name in polygons]


def _ellipse(box: Array) -> Array:
    angle = np.linspace(0, 2 * np.pi, ELLIPSE_CORNERS, endpoint=False)[:, None]
    across, down = (box[1] - box[0]) / 2, (box[3] - box[0]) / 2
    return box.mean(axis=0) + np.cos(angle) * across + np.sin(angle) * down


def _in_polygons(polygons: list[Array], _: Array, pixels: Array) -> Array:
    return np.any([points_in_poly(pixels[:, -2:], corners) for corners in polygons], axis=0)


def regions_of_labels(
    read: Callable[[int], Array], n_images: int, shape: tuple[int, ...], scene: Scene
) -> list[Region]:
    """A region for each label of one image, or of an image for each frame.

    An image is ``[z,] y, x``; a flat one reaches through all slices. A stack in which only one
    frame is painted stands for the whole movie.
    """
    if not 2 <= len(shape) <= scene.ndim or shape != (scene.frame_shape or shape)[-len(shape) :]:
        raise CelltrackError(
            f"The regions' image is {' × '.join(map(str, shape))}, which is not the movie's size. "
            "Paint them on the movie."
        )
    found = [np.unique(image[image != 0]) for image in map(read, range(n_images))]
    painted = [t for t, values in enumerate(found) if len(values)]
    values = np.unique(np.concatenate(found))
    if not 0 < len(values) <= MOST_REGIONS:
        raise CelltrackError(
            f"The regions' image has {len(values):,} labels. Paint from 1 to {MOST_REGIONS}."
        )
    if len(painted) > 1:
        return [Region(f"region {v:g}", partial(_in_stack, read, painted, v), None) for v in values]
    image, frame = np.array(read(painted[0])), painted[0] if n_images > 1 else scene.frames.start
    return [Region(f"region {v:g}", partial(_in_image, image, v), frame) for v in values]


def regions_of_array(labels: Any, scene: Scene) -> list[Region]:
    """As `regions_of_labels`, for an array with or without an axis of time."""
    stack = labels if labels.ndim > scene.ndim else [labels]
    shape = tuple(stack[0].shape)
    return regions_of_labels(lambda t: np.asarray(stack[t]), len(stack), shape, scene)


def _in_image(image: Array, value: float, _: Array, pixels: Array) -> Array:
    index = np.rint(pixels[:, -image.ndim :]).astype(np.int64)
    within = ((index >= 0) & (index < image.shape)).all(axis=1)
    inside = np.zeros(len(pixels), bool)
    inside[within] = image[tuple(index[within].T)] == value
    return inside


def _in_stack(
    read: Callable[[int], Array], painted: list[int], value: float, frames: Array, pixels: Array
) -> Array:
    """A frame that is not painted has the regions of the last one that is."""
    inside = np.zeros(len(frames), bool)
    latest = np.maximum(np.searchsorted(painted, frames, side="right") - 1, 0)
    for i, rows in pd.Series(latest).groupby(latest).indices.items():
        inside[rows] = _in_image(read(painted[i]), value, frames, pixels[rows])
    return inside


def points_inside(paths: Paths, region: Region) -> Array:
    """Whether each point's centre lies in the region."""
    pixels = paths.pixels
    if region.drawn_in is not None:
        pixels = pixels - paths.drift.at(paths.frame) + paths.drift.at(region.drawn_in)
    return region.holds(paths.frame, pixels) if len(paths) else np.zeros(0, bool)


def region_tables(
    paths: Paths, wanted: Array, names: Sequence[str], insides: Sequence[Array]
) -> dict[str, pd.DataFrame]:
    """The tables "regions", "region_frames" and "crossings"."""
    points = wanted[paths.row]
    totals, by_frame, crossings = [], [], []
    for name, inside in zip(names, insides, strict=True):
        crossed = _crossed(paths, inside) & points
        crossings.append(_crossings(paths, name, crossed, inside))
        for side, there in (("inside", inside & points), ("outside", ~inside & points)):
            frames = _side_by_frame(paths, there, crossed)
            by_frame.append(pd.DataFrame({"region": name, "side": side, **frames}))
            totals.append({"region": name, "side": side, **_side_total(paths, there, by_frame[-1])})
    return {
        "regions": pd.DataFrame(totals),
        "region_frames": pd.concat(by_frame, ignore_index=True),
        "crossings": pd.concat(crossings),
    }


def _crossed(paths: Paths, inside: Array) -> Array:
    """Points that lie on another side than the one before them, which may be their mother's."""
    mother = paths.lives["mother"].to_numpy()
    previous = np.arange(len(paths)) - 1
    previous[paths.first] = np.where(mother >= 0, paths.last[mother], paths.first)
    return inside != inside[previous]


def _crossings(paths: Paths, name: str, crossed: Array, inside: Array) -> pd.DataFrame:
    table = {
        "region": name,
        "track_id": paths.track[crossed],
        "t": paths.frame[crossed],
        "time": paths.time[crossed],
        "crossing": np.where(inside[crossed], "in", "out"),
    }
    return pd.DataFrame(table, pd.Index(paths.cells[crossed], name="cell"))


def _side_by_frame(paths: Paths, there: Array, crossed: Array) -> dict[str, Array]:
    frames, ended = np.array(paths.frames), paths.lives[there[paths.last]]
    index = np.where(there, paths.frame - paths.frames.start, -1)
    return {
        "t": frames,
        "time": paths.units.times(frames),
        "count": paths.per_frame(paths.frame[there]),
        "divisions": paths.per_frame(ended["until"][ended["fate"] == Fate.DIVIDED]),
        "deaths": paths.per_frame(ended["end"][ended["fate"] == Fate.DIED]),
        "crossings": paths.per_frame(paths.frame[there & crossed]),
        "mean_speed": paths.mean_speed(index, len(frames))[: len(frames)],
    }


def _side_total(paths: Paths, there: Array, frames: pd.DataFrame) -> dict[str, Any]:
    frame = paths.frame[there]
    watched = (paths.units.times(frame + 1) - paths.units.times(frame)).sum()
    return {
        "mean_count": frames["count"].mean(),
        **{name: int(frames[name].sum()) for name in ("divisions", "deaths", "crossings")},
        "division_rate": float(ratio(np.array(frames["divisions"].sum()), watched)),
        "mean_speed": paths.mean_speed(there.astype(int) - 1, 1)[0],
    }
