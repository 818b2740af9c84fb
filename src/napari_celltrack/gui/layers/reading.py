"""The user's own layers, as the movies and points that the pipeline takes."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_celltrack.gui.layers.contents import MOVIE
from napari_celltrack.gui.layers.placement import Placement
from napari_celltrack.io.layers import lineage_of_tracks
from napari_celltrack.io.movies import is_movie, movie_of_array, open_movie
from napari_celltrack.io.tracks import lineage_of_table
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress
from napari_celltrack.model.movie import Calibration, Movie


def movie_of_layer(layer: Any, axes: str | None, channel: int | None) -> Movie:
    """The movie in an Image or Labels layer, calibrated by the layer or else by its file."""
    movie = layer.metadata.get(MOVIE)
    if movie is None or axes is not None or channel is not None:
        movie = _from_file(layer, axes, channel) or movie_of_array(
            layer.data[0] if layer.multiscale else layer.data,
            axes=axes and axes + "S" * getattr(layer, "rgb", False),
            channel=channel,
        )
    if not lies_straight(layer, movie, axes):
        return movie
    return replace(movie, calibration=calibration_of(layer, movie.ndim, movie.calibration))


def with_channel_of(movie: Movie, other: Movie) -> Movie:
    """`movie`, with the tracked channel of `other` as one more."""
    if (other.n_frames, other.frame_shape) != (movie.n_frames, movie.frame_shape):
        raise CelltrackError("The second population's layer has another size. Pick one that fits.")

    def read(t: int, channel: int) -> Array:
        return movie.read(t, channel) if channel < movie.n_channels else other.frame(t)

    return replace(movie, read=read, n_channels=movie.n_channels + 1)


def lies_straight(layer: Any, movie: Movie, axes: str | None) -> bool:
    """Whether the layer's axes are ``[t,] [z,] y, x``, so that results can lie on it."""
    shape = tuple(layer.level_shapes[0][: layer.ndim])
    in_order = axes is None or axes.upper() in ("TZYX", "TYX", "ZYX", "YX")
    still = movie.n_frames == 1 and shape == movie.frame_shape
    return in_order and (still or shape == (movie.n_frames, *movie.frame_shape))


def placement_of(layer: Any, ndim: int) -> Placement:
    axes: list[int | None] = list(range(layer.ndim))
    return Placement.of_layer(layer, axes if layer.ndim > ndim else [None, *axes])


def calibration_of(layer: Any, ndim: int, known: Calibration) -> Calibration:
    """What is `known`, overruled by the layer's scale and units where it has any."""
    depth, height, width = np.r_[1, abs(layer.scale[-ndim:])][-3:]
    if (layer.scale[-ndim:] != 1).any():
        known = replace(known, height=float(height / width))
        known = replace(known, depth=float(depth / width)) if ndim == 3 else known
    if layer.units[-1].dimensionality == "[length]":
        known = replace(known, pixel_size=float((width * layer.units[-1]).m_as("µm")))
    if layer.ndim > ndim and layer.units[0].dimensionality == "[time]":
        known = replace(known, frame_interval=float((layer.scale[0] * layer.units[0]).m_as("s")))
    return known


def detections_of_layer(layer: Any, movie: Movie | None, placement: Placement | None) -> Lineage:
    """A Points layer's points, in the movie's pixels if there is a movie."""
    points = layer.data
    if layer.ndim not in (3, 4) or not len(points):
        raise CelltrackError(
            f"The layer {layer.name} has no points with a frame number. Add points to the movie."
        )
    if movie is not None and placement is not None:
        points = placement.to_data(placement_of(layer, layer.ndim - 1).to_world(points))
    table = pd.DataFrame(points, columns=["t", *"zyx"[4 - points.shape[1] :]]).round({"t": 0})
    extra = layer.features.select_dtypes("number").drop(columns=table.columns, errors="ignore")
    lineage = lineage_of_table(table.join(extra.drop(columns="track_id", errors="ignore")))
    scene = lineage.scene
    with lineage.edit("Calibrate") as editor:
        calibration = calibration_of(layer, scene.ndim, scene.calibration)
        editor.set_record("scene", replace(scene, calibration=calibration).to_record())
    return lineage


def _from_file(layer: Any, axes: str | None, channel: int | None) -> Movie | None:
    """The layer's file knows its axes and calibration, if the layer still shows that file."""
    if (shown := layer.metadata.get(MOVIE)) is not None and shown.path is not None:
        return open_movie(shown.path, axes=axes or shown.axes_given, channel=channel)
    path = layer.source.path
    if path is None or not is_movie(path):
        return None
    with suppress(CelltrackError):
        movie = open_movie(Path(path), axes=axes, channel=channel)
        data = layer.data[0] if layer.multiscale else layer.data
        shape = data.shape[: layer.ndim]
        if sorted(n for n in shape if n > 1) == sorted(n for n in movie.shape if n > 1):
            first = data[(0,) * (layer.ndim - 2)]
            if getattr(layer, "rgb", False) or np.array_equal(
                first, movie.read(0, 0)[(0,) * (movie.ndim - 2)], equal_nan=True
            ):
                return movie
    return None


def lineage_of_layers(tracks: Any, labels: Any, progress: Progress = no_progress) -> Lineage:
    """Anyone's Tracks layer, with its Labels layer unless that is None."""
    ndim, data = tracks.ndim - 1, tracks.data.astype(float)
    movie = labels and movie_of_layer(labels, "T" + "ZYX"[-ndim:], None)
    if labels is not None:
        in_world = placement_of(tracks, ndim).to_world(data[:, 1:])
        data[:, 1:] = placement_of(labels, ndim).to_data(in_world)
    calibration = calibration_of(labels or tracks, ndim, Calibration())
    return lineage_of_tracks(data, tracks.graph, tracks.features, movie, calibration, progress)
