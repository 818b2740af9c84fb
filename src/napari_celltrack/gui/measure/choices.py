"""What the user tells the Measure dock: the calibration, the tracks, regions and contacts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Labels, Shapes
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QLabel, QVBoxLayout, QWidget

from napari_celltrack.gui.dock import folded
from napari_celltrack.gui.forms import SettingsForm, add_row
from napari_celltrack.gui.layers.adding import OVERLAY
from napari_celltrack.gui.layers.placement import Placement
from napari_celltrack.gui.layers.project_layers import PROJECT
from napari_celltrack.gui.request import LayerBox
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.measure.regions import Region, regions_of_array, regions_of_shapes
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings.measure import CalibrationSettings, MeasureSettings

_REGION_EVENTS = ("data", "paint", "features", "scale", "translate", "affine")


class Choices(QWidget):
    calibrated = Signal(str, object)
    set_to = Signal(str, object)
    regions_changed = Signal()

    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer = viewer
        self.sizes = SettingsForm(CalibrationSettings, ["pixel_size", "frame_interval"])
        self.slices = SettingsForm(CalibrationSettings, ["voxel_depth"])
        self.settings = SettingsForm(MeasureSettings, list(MeasureSettings.model_fields))
        self.regions, self._region_layer = LayerBox((Shapes, Labels), "none"), None
        for form in (self.sizes, self.slices):
            form.edited.connect(self.calibrated)
            for field in form.fields.values():
                field.native.setPlaceholderText("unknown")
        self.settings.edited.connect(self.set_to)
        fields = self.settings.fields
        fields["population"].native.setPlaceholderText("all")
        self._length_unit = fields["contact_distance"].native.parentWidget().findChild(QLabel)
        tip = "A Shapes or Labels layer that you have drawn."
        add_row(fields["tracks"].native.parentWidget(), "Regions", self.regions, tip)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.sizes)
        column.addWidget(self.slices)
        column.addWidget(folded("Tracks, contacts and regions", self.settings))

        self.regions.currentIndexChanged.connect(self._follow_regions)
        for event in (viewer.layers.events.inserted, viewer.layers.events.removed):
            event.connect(self._list_layers)
        self._list_layers()

    def show_values(self, settings: MeasureSettings, scene: Scene) -> None:
        self.settings.show_values(settings)
        self._length_unit.setText("µm" if scene.calibration.pixel_size else "px")
        self.sizes.show_values(_sizes(scene))
        self.slices.show_values(_sizes(scene))
        self.slices.setVisible(scene.ndim == 3)

    def region_reader(self, workspace: Workspace) -> Callable[[], list[Region]]:
        """Takes what it needs from the layer now. The result may be called on any thread."""
        if (layer := self.regions.layer) is None:
            return list
        scene = replace(workspace.lineage.scene, frame_shape=None)  # a layer may have any size
        if isinstance(layer, Shapes):
            names = list(map(str, layer.features["name"])) if "name" in layer.features else None
            read = partial(regions_of_shapes, layer.shape_type, layer.data, scene, names)
        else:
            read = partial(
                regions_of_array, layer.data[0] if layer.multiscale else layer.data, scene
            )
        own = Placement.of_layer(layer, list(range(layer.ndim)))
        move = partial(_on_layer, workspace.placement, own)
        return lambda: [replace(region, holds=partial(move, region.holds)) for region in read()]

    def _list_layers(self, _: object = None) -> None:
        theirs = [
            layer for layer in self._viewer.layers if not {PROJECT, OVERLAY} & {*layer.metadata}
        ]
        self.regions.blockSignals(True)
        self.regions.offer(theirs)
        self.regions.blockSignals(False)
        self._follow_regions()

    def _follow_regions(self) -> None:
        earlier, self._region_layer = self._region_layer, self.regions.layer
        if earlier is self._region_layer:
            return
        for emitter in _emitters(earlier):
            emitter.disconnect(self._tell_regions_changed)
        for emitter in _emitters(self._region_layer):
            emitter.connect(self._tell_regions_changed)
        self.regions_changed.emit()

    def _tell_regions_changed(self, _: object) -> None:
        self.regions_changed.emit()


def is_new(name: str, size: float | None, scene: Scene) -> bool:
    """A field is sent whenever it is left, and shows fewer digits than a file gave."""
    known = getattr(_sizes(scene), name)
    return size != (known and float(f"{known:g}"))


def _sizes(scene: Scene) -> CalibrationSettings:
    known = scene.calibration
    return CalibrationSettings(
        pixel_size=known.pixel_size, frame_interval=known.frame_interval, voxel_depth=known.depth
    )


def _emitters(layer: Any) -> list[Any]:
    return [layer.events[name] for name in _REGION_EVENTS if layer and name in layer.events]


def _on_layer(
    movie: Placement, layer: Placement, holds: Callable[..., Array], frames: Array, pixels: Array
) -> Array:
    """Ask a region in its layer's coordinates, which may be scaled or moved against the movie."""
    placed = layer.to_data(movie.to_world(np.column_stack([frames, pixels])))
    return holds(frames, placed)
