"""What goes into each of a project's layers, as napari's layer data tuples."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.utils.colormaps import Colormap, CyclicLabelColormap, DirectLabelColormap

from napari_celltrack.gui.layers.placement import Placement
from napari_celltrack.gui.layers.stacks import FrameStack, OutlineStack
from napari_celltrack.measure.colouring import Colouring
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.colours import GREY, PALETTE
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Movie

LayerData = tuple[Any, dict[str, Any], str]

COLOUR = "track colour"  # the feature of the Tracks layer that matches the outlines' colours
MOVIE = "celltrack movie"  # in the metadata of an image layer that shows a channel of a `Movie`
UNTRACKED = "celltrack other channel"  # true there if it is not the channel that is tracked
LONGEST_CYCLE = 65_000  # colours
CHANNEL_COLOURS = ("green", "magenta", "cyan", "yellow")


def label_colours() -> CyclicLabelColormap:
    return CyclicLabelColormap(colors=np.vstack([[0, 0, 0, 0], PALETTE]))


def colours_of(
    colouring: Colouring, cells: Array, *, alone: bool
) -> CyclicLabelColormap | DirectLabelColormap:
    """For the outlines of one frame's cells. Any other is grey, or hidden if they are `alone`."""
    ids, colours = colouring.lineage["track"][cells], colouring.colours(cells)
    other = GREY * (not alone)
    # napari freezes for seconds over a session's first direct colormap, so a cycle that is too
    # long to come round stands in wherever it can.
    if (highest := int(colouring.lineage["track"].max(initial=1))) >= LONGEST_CYCLE:
        by_id = dict(zip(ids.tolist(), colours, strict=True))
        return DirectLabelColormap(color_dict={**by_id, None: other})
    cycle = np.tile(other, (highest + 2, 1))
    cycle[0], cycle[ids] = 0, colours
    return CyclicLabelColormap(colors=cycle)


def outlines(lineage: Lineage) -> LayerData:
    return OutlineStack(lineage), {"colormap": label_colours(), "opacity": 0.45}, "labels"


def tracks(colouring: Colouring, cells: Array, *, graph: bool = True) -> LayerData:
    """The tracks of these cells, with the features.

    napari takes as long for a daughter in the lineage `graph` as for 200 points. Without it, her
    track begins at her mother's last point, which draws the same line.
    """
    lineage, palette = colouring.lineage, colouring.palette
    mothers = lineage["previous"][cells]
    born = (mothers >= 0) & (lineage.n_successors[mothers] > 1) & (not graph)
    places, cells = np.r_[cells, mothers[born]], np.r_[cells, cells[born]]
    order = np.lexsort((lineage["frame"][places], lineage["track"][cells]))
    places, cells = places[order], cells[order]
    ids = lineage["track"][cells]
    shown = lineage.tracks().loc[np.unique(ids)]
    daughters = shown[shown["parent_id"].isin(shown.index) & graph]
    row = shown.index.get_indexer(ids)
    # One NaN would leave napari unable to colour by a feature.
    features = {
        COLOUR: (colouring.classes(cells) + 0.5) / len(palette),
        **{name: shown[name].to_numpy()[row] for name in ("family", "generation", "fate")},
        "confidence": np.nan_to_num(lineage["confidence"][cells], nan=1),
        **{
            name: lineage[name][cells].astype(int)
            for name in ("interpolated", "state", "population")
        },
        **{name: np.nan_to_num(lineage[name][cells]) for name in lineage.features},
    }
    steps = Colormap(palette, name=COLOUR, interpolation="zero")
    style = {
        "features": features,
        "graph": {int(track): [int(mother)] for track, mother in daughters["parent_id"].items()},
        "colormaps_dict": {COLOUR: steps},
        "color_by": COLOUR,
        "blending": "translucent",
    }
    return np.column_stack([ids, coordinates(lineage, places)]), style, "tracks"


def points(colouring: Colouring, cells: Array) -> LayerData:
    """Dots for cells that have no outlines."""
    lineage = colouring.lineage
    spread = np.ptp(lineage.positions(cells), axis=0) if len(cells) else [0]
    extent = max(lineage.scene.frame_shape or spread)
    style = {
        "face_color": colouring.colours(cells) if len(cells) else "white",
        "border_width": 0,
        "size": extent / 80 or 5,
        "out_of_slice_display": False,
    }
    return coordinates(lineage, cells), style, "points"


def channels(movie: Movie, name: str, placement: Placement) -> list[LayerData]:
    """An image layer for each channel."""

    def channel(c: int) -> LayerData:
        shape = (movie.n_frames, *movie.frame_shape)
        stack = FrameStack(lambda t: movie.read(t, c), shape, movie.dtype)
        low, high = np.nanpercentile(stack.frame(0), [0.05, 99.95])
        style = {
            "name": name,
            "rgb": False,
            "contrast_limits": (low, high if high > low else low + 1),
        }
        if movie.n_channels > 1:
            colour = CHANNEL_COLOURS[c % len(CHANNEL_COLOURS)]
            style |= {"name": f"{name} channel {c}", "colormap": colour, "blending": "additive"}
        metadata = {MOVIE: replace(movie, channel=c), UNTRACKED: c != movie.channel}
        return stack, style | placement.style | {"metadata": metadata}, "image"

    return [channel(c) for c in range(movie.n_channels)]


def coordinates(lineage: Lineage, cells: Array) -> Array:
    """``t, [z,] y, x`` of each cell."""
    return np.column_stack([lineage["frame"][cells], lineage.positions(cells)])
