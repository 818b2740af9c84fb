"""The layers on which the user shows the detector what their cells look like."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Layer
from skimage.draw import polygon2mask

from napari_celltrack.detect.teaching import Example
from napari_celltrack.gui.layers.adding import OVERLAY
from napari_celltrack.gui.layers.contents import label_colours
from napari_celltrack.gui.layers.placement import Placement
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import State
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Movie

DRAG = 4  # screen pixels that a hand may slip in a click
CELLS, PART = ("cells", 0), ("part", 0)
STATE_COLOURS = {State.NORMAL: "white", State.MITOTIC: "cyan", State.DYING: "magenta"}


@dataclass
class TeachingLayers:
    """Each method brings up its layer, ready to be drawn on."""

    viewer: Viewer
    movie: Movie
    placement: Placement
    radius: float

    def __post_init__(self) -> None:
        self._layers: dict[tuple[str, int], Any] = {}

    def click_cells(self, frame: int, found: Cells) -> None:
        """Dots on what was found, to be completed."""
        layer = self._points(CELLS, "cells to teach", "yellow")
        if frame not in np.round(layer.data[:, 0]):
            layer.add(np.column_stack([np.full(len(found), frame), found.positions]))
            layer.selected_data = set()

    def fix_outlines(self, frame: int, found: Cells) -> None:
        style = {**self.placement.of_frame(frame).style, "colormap": label_colours()}
        labels = found.labels(self.movie.frame_shape)[None]
        name = f"outlines to teach, frame {frame}"
        layer = self._bring_up(("outlines", frame), "labels", labels, name, style, "paint")
        layer.selected_label, layer.brush_size = layer.data.max() + 1, max(self.radius, 1)

    def draw_part(self) -> None:
        style = {"ndim": self.movie.ndim + 1, "face_color": "transparent", "edge_color": "yellow"}
        style |= {"edge_width": self.radius / 5, **self.placement.style}
        self._bring_up(PART, "shapes", None, "part to teach", style, "add_rectangle")

    def mark(self, state: State) -> None:
        self._points(("state", state), f"{state.name.lower()} cells", STATE_COLOURS[state])

    def examples(self) -> dict[int, Callable[[Array], Example]]:
        """For each frame that was drawn on, what makes its image into an example."""
        shown = self._shown()
        dots = {key: layer.data for key, layer in shown.items() if key[0] in ("cells", "state")}
        outlined = {
            t: layer.data[0].copy() for (kind, t), layer in shown.items() if kind == "outlines"
        }
        frames = {*outlined, *(round(t) for points in dots.values() for t in points[:, 0])}
        examples: dict[int, Callable[[Array], Example]] = {}
        for frame in sorted(frames & set(range(self.movie.n_frames))):
            here = {key: p[np.round(p[:, 0]) == frame, 1:] for key, p in dots.items()}
            here = {key: points for key, points in here.items() if len(points)}
            examples[frame] = partial(
                Example,
                points=here.pop(CELLS, None),
                labels=outlined.get(frame),
                region=self._part(frame),
                marks={State(state): points for (_, state), points in here.items()},
            )
        if not examples:
            raise CelltrackError("There is nothing to learn from. Click or outline some cells.")
        return examples

    def _part(self, frame: int) -> Array | None:
        layer, shape = self._shown().get(PART), self.movie.frame_shape
        corners = [c for c in (layer.data if layer else []) if round(c[0, 0]) == frame]
        masks = [polygon2mask(shape[-2:], polygon[:, -2:]) for polygon in corners]
        masks = [mask for mask in masks if mask.sum() > self.radius**2]  # the rest are stray clicks
        return np.broadcast_to(np.any(masks, axis=0), shape) if masks else None

    def _shown(self) -> dict[Any, Any]:
        return {key: layer for key, layer in self._layers.items() if layer in self.viewer.layers}

    def _points(self, key: tuple[str, int], name: str, colour: str) -> Any:
        style = {"ndim": self.movie.ndim + 1, "size": 0.7 * self.radius, "face_color": colour}
        layer = self._bring_up(key, "points", None, name, style | self.placement.style, "pan_zoom")
        if _toggle_dot not in layer.mouse_drag_callbacks:
            layer.mouse_drag_callbacks.append(_toggle_dot)
        return layer

    def _bring_up(
        self,
        key: tuple[str, int],
        kind: str,
        data: Any,
        name: str,
        style: dict[str, Any],
        mode: str,
    ) -> Any:
        if key not in self._shown():
            layer = Layer.create(data, {"name": name, "metadata": {OVERLAY: True}, **style}, kind)
            self._layers[key] = self.viewer.add_layer(layer)
        self.viewer.layers.selection.active = layer = self._layers[key]
        layer.mode = mode
        return layer


def _toggle_dot(layer: Any, event: Any) -> Iterator[None]:
    """A click puts a dot, or takes away the one under it. A drag still moves the view."""
    pressed, position = np.array(event.pos), layer.world_to_data(event.position)
    yield
    while event.type == "mouse_move":
        yield
    dragged = np.linalg.norm(event.pos - pressed) > DRAG
    if dragged or layer.mode != "pan_zoom" or len(event.dims_displayed) > 2:
        return
    dots = layer.data
    near = np.linalg.norm((dots - position)[:, 1:], axis=1) < 0.7 * layer.current_size
    under = near & (np.round(dots[:, 0]) == round(position[0]))
    if under.any():
        layer.selected_data = set(np.flatnonzero(under))
        layer.remove_selected()
    else:
        layer.add(position)
        layer.selected_data = set()
