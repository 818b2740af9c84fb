"""Rings with a word beside them, which stay in place while the user steps through frames."""

from typing import NamedTuple

import numpy as np

from napari_celltrack.gui.layers.adding import Overlay
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.model.arrays import Array

# Blue and orange are told apart by colour-blind eyes too.
FIRST, SECOND, PLAIN = "#56b4e9", "#e69f00", "#ffffff"
RING = 3.0  # its width, in cell radii


class Mark(NamedTuple):
    position: Array
    label: str = ""
    colour: str = PLAIN


class Marks:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._overlay = Overlay(workspace.viewer, "Correct tracks")

    def show(self, marks: list[Mark]) -> None:
        layer, placement = self._overlay.layer, self._workspace.placement
        if not marks:
            if layer is not None and len(layer.data):
                layer.data = layer.data[:0]
            return
        positions, labels, colours = zip(*marks, strict=True)
        size = RING * self._workspace.cell_radius
        if layer not in self._workspace.viewer.layers:
            in_space = {
                "scale": placement.scale[1:],
                "translate": placement.translate[1:],
                "affine": placement.affine[1:, 1:],
                "units": placement.units and placement.units[1:],
            }
            beside = np.zeros(len(positions[0]))
            beside[-2] = -0.7 * size
            self._overlay.show(
                "points",
                np.array(positions),
                in_space,
                size=size,
                face_color="transparent",
                border_width=0.04,
                out_of_slice_display=True,
                features={"label": list(labels)},
                text={"string": "{label}", "color": PLAIN, "size": 10, "translation": beside},
            )
            layer = self._overlay.layer
        else:
            layer.data = np.array(positions)
            layer.features = {"label": list(labels)}
        layer.border_color = list(colours)

    def remove(self) -> None:
        self._overlay.hide()
