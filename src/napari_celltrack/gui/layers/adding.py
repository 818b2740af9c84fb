"""Add and refill layers without disturbing the user's view or their choice of layer."""

from typing import Any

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
    """A passing layer of marks, which is made when needed and may be deleted by the user."""

    def __init__(self, viewer: Viewer, name: str) -> None:
        self._viewer, self._name = viewer, name
        self.layer: Any = None

    def show(self, kind: str, data: Any, placement: dict[str, Any], **style: Any) -> None:
        """Show `data` in a layer of this kind ("points", "vectors", ...), styled as given."""
        if self.layer not in self._viewer.layers or self.layer.ndim != len(placement["scale"]):
            self.hide()
            arguments = {"name": self._name, "metadata": {OVERLAY: True}, **placement, **style}
            if kind in ("points", "vectors", "shapes"):
                arguments["ndim"] = len(placement["scale"])
            self.layer = add_quietly(self._viewer, (data, arguments, kind))
            self.layer.editable = False
            return
        self.layer.data = data
        for name, value in {**placement, **(style if len(data) else {})}.items():
            setattr(self.layer, name, value)

    def hide(self) -> None:
        if self.layer in self._viewer.layers:
            self._viewer.layers.remove(self.layer)
        self.layer = None
