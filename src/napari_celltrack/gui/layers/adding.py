"""Add and refill layers without disturbing the user's view or their choice of layer."""

from contextlib import nullcontext
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Layer

from napari_celltrack.gui.layers.contents import LayerData

OVERLAY = "celltrack overlay"  # in the metadata of layers that are marks, and never an input


def add_quietly(viewer: Viewer, contents: LayerData) -> Layer:
    selected, step = list(viewer.layers.selection), viewer.dims.point
    layer = viewer.add_layer(Layer.create(*contents))
    if selected:
        viewer.layers.selection.clear()
        viewer.layers.selection.update(selected)
        if len(step) == viewer.dims.ndim:
            viewer.dims.point = step
    return layer


class Overlay:
    """A passing layer of marks, which is made when needed and may be deleted by the user.

    `fixed` is the part of its style that all its marks have, which need not be set again.
    """

    def __init__(self, viewer: Viewer, name: str, **fixed: Any) -> None:
        self._viewer, self._fixed = viewer, {"name": name, **fixed}
        self.layer: Any = None
        self._placement: dict[str, Any] = {}

    def show(self, kind: str, data: Any, placement: dict[str, Any], **style: Any) -> None:
        """Show `data` in a layer of this kind ("points", "vectors", ...), styled as given."""
        # Setting any part of a placement, even to what it was, makes napari redraw every layer.
        earlier, self._placement = self._placement, placement
        moved = {k: v for k, v in placement.items() if not np.array_equal(v, earlier.get(k, ()))}
        if self.layer not in self._viewer.layers or self.layer.ndim != len(placement["scale"]):
            self.hide()
            arguments = {**self._fixed, "metadata": {OVERLAY: True}, **placement, **style}
            if kind in ("points", "vectors", "shapes"):
                arguments["ndim"] = len(placement["scale"])
            self.layer = add_quietly(self._viewer, (data, arguments, kind))
            self.layer.editable = False
            return
        for name, value in moved.items():
            setattr(self.layer, name, value)
        # A Points layer would be drawn anew for each thing that is set.
        with self.layer.events.blocker_all() if kind == "points" else nullcontext():
            self.layer.data = data
            for name, value in style.items() if len(data) else ():
                setattr(self.layer, name, value)
        if kind == "points":
            self.layer.refresh(thumbnail=False, highlight=False, extent=False)

    def hide(self) -> None:
        if self.layer in self._viewer.layers:
            self._viewer.layers.remove(self.layer)
        self.layer = None
