"""Rings with a word beside them, which stay in place while the user steps through frames."""

from typing import NamedTuple

import numpy as np

from napari_celltrack.gui.layers.adding import Overlay
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.model.arrays import Array

# Gold is the selected cell's. Colour-blind eyes tell the three apart too.
GOLD, BLUE, PINK, NO_RING = "#ffc700", "#56b4e9", "#ff6ec7", "transparent"
RING = 2.6  # its width, in cell radii


class Mark(NamedTuple):
    position: Array
    label: str = ""
    colour: str = BLUE


class Marks:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._overlay = Overlay(
            workspace.viewer,
            "marks of Correct tracks",
            face_color="transparent",
            border_width=0.04,
            text={"string": "{label}", "color": "white", "size": 9},
        )

    def show(self, marks: list[Mark]) -> None:
        workspace, layer = self._workspace, self._overlay.layer
        if layer is not None and layer.opacity != bool(marks):  # quicker than emptying or hiding
            layer.opacity = float(bool(marks))
        if not marks:
            return
        if layer is not None and not layer.visible:  # napari cannot refill a hidden layer's text
            layer.visible = True
        # Without the other axes, they show in every frame and slice.
        n = min(workspace.viewer.dims.ndisplay, workspace.lineage.scene.ndim)
        centres, size = np.array([m.position[-n:] for m in marks]), RING * workspace.cell_radius
        # Each word is on a point of its own, on the side that faces away from the other marks.
        beside = centres.astype(float)
        beside[:, -2] += 0.75 * size * np.where(centres[:, -2] > centres[:, -2].mean(), 1, -1)
        points, labels = np.vstack([centres, beside]), [""] * len(marks) + [m.label for m in marks]
        colours = [mark.colour for mark in marks] + [NO_RING] * len(marks)
        placement = workspace.placement
        in_space = {
            "scale": placement.scale[-n:],
            "translate": placement.translate[-n:],
            "affine": placement.affine[-n - 1 :, -n - 1 :],
            "units": placement.units and placement.units[-n:],
        }
        self._overlay.show(
            "points", points, in_space, size=size, features={"label": labels}, border_color=colours
        )

    def remove(self) -> None:
        self._overlay.hide()
