"""The outlines, dots and tracks of one project, kept in step with its lineage."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from qtpy.QtCore import QTimer

from napari_celltrack.gui.layers import contents
from napari_celltrack.gui.layers.adding import add_quietly
from napari_celltrack.gui.layers.contents import LayerData
from napari_celltrack.gui.layers.pointer import Pointer
from napari_celltrack.gui.layers.space_time import SpaceTime
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.edit import Edit

if TYPE_CHECKING:
    from napari_celltrack.gui.workspace import Workspace

PROJECT, ROLE = "celltrack", "celltrack role"  # keys in our layers' metadata

# napari rebuilds a Tracks layer from scratch, so a large result shows only the frames nearby.
MOST_POINTS = 50_000
POINTS_IN_WINDOW = 3_000
SETTLE_MS = 30
DRAWN = ("frame", "kept", "track", "interpolated")  # the columns that `Lineage.labels` reads


class ProjectLayers:
    """Layers are known by their metadata, so the user may rename, reorder or delete them."""

    def __init__(self, workspace: "Workspace") -> None:
        self._workspace, self._lineage = workspace, workspace.lineage
        self._window = range(0)
        self._owed: set[str] = set()  # layers that wait until they have something to show
        self._timer = QTimer(singleShot=True)
        self._timer.timeout.connect(self.redraw_tracks)
        self._look = workspace.look
        self._look.changed.connect(self._follow_look)
        self.pointer, self._space_time = Pointer(workspace), SpaceTime(workspace)

    @property
    def all(self) -> list[Any]:
        viewer = self._workspace.viewer
        layers = [] if viewer is None else viewer.layers
        return [layer for layer in layers if layer.metadata.get(PROJECT) is self._workspace]

    def get(self, role: str) -> Any:
        """The "outlines", "cells" (dots) or "tracks" layer, or None."""
        return next((layer for layer in self.all if layer.metadata[ROLE] == role), None)

    @property
    def roles(self) -> list[str]:
        return ["outlines"] * self._has_images + ["cells", "tracks"]

    @property
    def deleted(self) -> list[str]:
        return [role for role in self.roles if self.get(role) is None and role not in self._owed]

    @property
    def pending(self) -> bool:
        """Whether the Tracks layer and the dots are about to be redrawn."""
        return self._timer.isActive()

    @property
    def _has_images(self) -> bool:
        return self._lineage.scene.frame_shape is not None

    def contents(self) -> list[LayerData]:
        """The layers that are not in the viewer, as data for new ones."""
        missing = [self._contents(role) for role in self.roles if self.get(role) is None]
        return [data for data in missing if data is not None]

    def add_missing(self) -> None:
        for data in self.contents():
            add_quietly(self._workspace.viewer, data)
        if not self._look.is_plain:
            self._colour_outlines()

    def follow_edit(self, edit: Edit) -> None:
        drawn = np.append(edit.cells(*DRAWN), list(edit.outlines)).astype(int)
        if len(drawn) and (outlines := self.get("outlines")) is not None:
            outlines.data.forget()
            changed = self._lineage["frame"][drawn]
            # An addition that is undone leaves its cell without a frame.
            if np.isin(changed, [self._workspace.frame, -1]).any() or self._shows_all_frames():
                outlines.refresh(extent=False, thumbnail=False)
        if edit.changes:
            self._timer.start(0)

    def follow_frame(self) -> None:
        if not self._look.is_plain:
            self._colour_outlines()
        if self._has_images:
            self._redraw("cells")
        if self._window != self._lineage.scene.frames:
            self._timer.start(SETTLE_MS)

    def follow_placement(self) -> None:
        for layer in self.all:
            for name, value in self._workspace.placement.style.items():
                setattr(layer, name, value)
        self.pointer.redraw()

    def redraw_tracks(self) -> None:
        """Bring the Tracks layer and the dots up to date now, rather than in a moment."""
        self._timer.stop()
        if not self._look.is_plain:
            self._colour_outlines()
        self._redraw("cells")
        self._redraw("tracks")

    def remove(self) -> None:
        self._timer.stop()
        for layer in self.all:
            self._workspace.viewer.layers.remove(layer)

    def _redraw(self, role: str) -> None:
        layer = self.get(role)
        if layer is None and role not in self._owed:
            return
        new = self._contents(role)
        if new is None:
            if layer is not None:
                self._workspace.viewer.layers.remove(layer)
        elif layer is None:
            add_quietly(self._workspace.viewer, new)
        elif role == "tracks":
            _refill_tracks(layer, new)
        elif len(layer.data) or len(new[0]):
            layer.data = new[0]
            layer.size, layer.face_color = new[1]["size"], new[1]["face_color"]

    def _follow_look(self, name: str) -> None:
        if name in ("colour_by", "alone", "space_time"):
            if self._look.is_plain and (outlines := self.get("outlines")) is not None:
                outlines.colormap = contents.label_colours()
            if name == "colour_by" and (tracks := self.get("tracks")) is not None:
                tracks.color_by = contents.COLOUR
            self.redraw_tracks()

    def _colour_outlines(self) -> None:
        """napari is slow to take many colours, so only the frame on screen gets them."""
        if (outlines := self.get("outlines")) is not None:
            with self._lineage.lock:
                cells = self._look.shown(self._lineage.cells_in(self._workspace.frame))
                alone = self._look.family is not None
                colours = contents.colours_of(self._look.colouring, cells, alone=alone)
            outlines.colormap = colours

    def _contents(self, role: str) -> LayerData | None:
        with self._lineage.lock:
            if role == "outlines":
                data, style, kind = contents.outlines(self._lineage)
            else:
                dots = role == "cells"
                cells = self._without_outlines() if dots else self._cells_shown()
                # A Tracks layer cannot be empty, and most results with outlines never need dots.
                needless = not dots or (self._has_images and self.get(role) is None)
                if needless and not len(cells):
                    self._owed.add(role)
                    return None
                self._owed.discard(role)
                whole = self._window == self._lineage.scene.frames
                make = contents.points if dots else partial(contents.tracks, graph=whole)
                data, style, kind = make(self._look.colouring, cells)
        metadata = {PROJECT: self._workspace, ROLE: role}
        style |= {"name": f"{self._workspace.title} {role}", "metadata": metadata}
        return data, style | self._workspace.placement.style, kind

    def _without_outlines(self) -> Array:
        if not self._has_images:
            return self._cells_shown()
        cells = self._look.shown(self._lineage.cells_in(self._workspace.frame))
        if (layer := self.get("outlines")) is not None and len(cells):
            # Most show at their centres, which is quicker to see than to read them again.
            labels = layer.data.frame(self._workspace.frame)
            centres = self._lineage.positions(cells).clip(0, np.subtract(labels.shape, 1))
            cells = cells[labels[*centres.astype(int).T] != self._lineage["track"][cells]]
        return cells[np.array([o is None for o in self._lineage.outlines(cells)], bool)]

    def _cells_shown(self) -> Array:
        frames, n_cells = self._lineage.scene.frames, int(np.count_nonzero(self._lineage["kept"]))
        self._window = frames
        if self._look.space_time or self._look.family is not None:
            # All frames are wanted, so of too many tracks only some are shown.
            cells = self._look.shown(self._lineage.cells())
            return cells[self._lineage["track"][cells] % (len(cells) // MOST_POINTS + 1) == 0]
        if n_cells > MOST_POINTS:
            now = self._workspace.frame
            length = max(3, POINTS_IN_WINDOW * len(frames) // n_cells)
            self._window = range(now + 2 - length, now + 2)
        return self._lineage.cells_in(self._window.start, self._window.stop)

    def _shows_all_frames(self) -> bool:
        dims = self._workspace.viewer.dims
        return self._workspace.time_axis in dims.displayed


def _refill_tracks(layer: Any, new: LayerData) -> None:
    data, style, _ = new
    colour_by = layer.color_by
    if not (np.array_equal(layer.data, data) and layer.graph == style["graph"]):
        layer.color_by = "track_id"  # new data clears the features, and napari would warn of it
        layer.data = data
        if style["graph"]:
            layer.graph = style["graph"]
    layer.features = style["features"]
    layer.colormaps_dict = style["colormaps_dict"]
    layer.color_by = colour_by if colour_by in layer.properties_to_color_by else contents.COLOUR
