"""An open project as a viewer shows it: its layers, its movie, and the one selected cell."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from napari import Viewer
from napari.layers import Layer
from psygnal import Signal
from superqt.utils import ensure_main_thread

from napari_celltrack.gui.correct.brush import Brush
from napari_celltrack.gui.layers.contents import MOVIE
from napari_celltrack.gui.layers.look import Look
from napari_celltrack.gui.layers.placement import Placement
from napari_celltrack.gui.layers.project_layers import PROJECT, ProjectLayers
from napari_celltrack.io.project import Project
from napari_celltrack.io.project_unsaved import is_unsaved
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.movie import Movie

if TYPE_CHECKING:
    from napari_celltrack.gui.attempt import Attempt
    from napari_celltrack.gui.jobs import Job

CLICK_SLACK = 4  # screen pixels that a click may slip before it is a drag
CLICK_REACH = 12  # screen pixels within which a click finds a cell that has no outline there


class Workspace:
    """What the docks share. They listen to it, and never talk to each other.

    Attributes
    ----------
    movie
        None if the project has none, or it was not found.
    job
        The run that is writing to the lineage, if there is one.
    attempt
        The run that made this project, if it was made in this viewer.
    """

    edited = Signal(Edit)
    """The lineage has changed. Always sent on the GUI thread."""
    selected = Signal(object)
    """Another cell, or None, is selected."""
    clicked = Signal(int, object, object)
    """The user clicked in the image: the frame, the position, and the cell there or None."""
    frame_changed = Signal(int)
    closed = Signal()

    def __init__(
        self,
        project: Project,
        title: str,
        movie: Movie | None = None,
        placement: Placement | None = None,
    ) -> None:
        self.project, self.lineage = project, project.lineage
        self.title, self.movie = title, movie
        self.placement = placement or Placement.of_scene(self.lineage.scene)
        self.viewer: Any = None
        self.job: Job | None = None
        self.live_job: Job | None = None
        self.attempt: Attempt | None = None
        self.is_closed = False
        self.look = Look(self.lineage)
        self.layers = ProjectLayers(self)
        self.brush = Brush(self)
        self._selection: int | None = None
        self._frame = self.lineage.scene.frames.start

    def __deepcopy__(self, memo: object) -> None:
        """A duplicated layer no longer belongs to the project."""

    @staticmethod
    def all(viewer: Viewer) -> "list[Workspace]":
        """The open projects: those of the selected layers, and then the rest from the top."""
        layers = [*viewer.layers.selection, *reversed(viewer.layers)]
        found = dict.fromkeys(layer.metadata.get(PROJECT) for layer in layers)
        return [workspace for workspace in found if workspace and not workspace.is_closed]

    @staticmethod
    def of(viewer: Viewer) -> "Workspace | None":
        """The project that the user is working on."""
        for workspace in Workspace.all(viewer):
            workspace.attach(viewer)
            return workspace
        return None

    def attach(self, viewer: Viewer) -> None:
        """Keep this project's layers in the viewer up to date from now on."""
        if self.viewer is None:
            self.viewer = viewer
            self.lineage.changed.connect(self._on_edit)
            viewer.dims.events.point.connect(self._on_step)
            viewer.layers.events.removed.connect(self._on_layer_removed)
            viewer.mouse_drag_callbacks.append(self._on_mouse)
            self.brush.attach()
            self._on_step()

    def show(self, viewer: Viewer) -> None:
        self.attach(viewer)
        self.layers.add_missing()
        viewer.layers.selection.active = self.layers.all[0]

    def was_made_from(self, layer: Layer) -> bool:
        """Whether tracking `layer` would make this project anew."""
        shown = layer.metadata.get(MOVIE)
        ours = shown is not None and self.movie is not None and shown.read is self.movie.read
        return ours or (self.attempt is not None and self.attempt.request.layer == layer)

    def place(self, placement: Placement) -> None:
        self.placement = placement
        self.layers.follow_placement()

    @property
    def busy(self) -> bool:
        """Whether a run is writing to the lineage that the user has to wait for."""
        return self.job is not None and self.job.running

    @property
    def is_live(self) -> bool:
        """Whether frames are still coming from the microscope."""
        return self.live_job is not None and self.live_job.running

    @property
    def cell_radius(self) -> float:
        """A size for marks, in the lineage's own units."""
        radius = self.lineage.records.get("settings", {}).get("detect", {}).get("radius")
        some = self.lineage.positions(self.lineage.cells_in(self._frame))
        return float(radius or (len(some) and np.ptp(some, axis=0).max() / 100) or 5)

    @property
    def time_axis(self) -> int:
        return self.viewer.dims.ndim - 1 - self.lineage.scene.ndim

    @property
    def frame(self) -> int:
        """The frame on screen."""
        return self._frame

    def go_to(self, frame: int, position: Array | None = None, *, centre: bool = True) -> None:
        """Show a frame, and the slice of a position in it, which `centre` brings to the middle."""
        dims = self.viewer.dims
        now = self.placement.to_data(dims.point)
        world = self.placement.to_world([frame, *(now[1:] if position is None else position)])
        world = np.r_[dims.point[: self.time_axis], world]
        dims.set_point(dims.not_displayed, world[list(dims.not_displayed)])
        if centre and position is not None:
            self.viewer.scene.camera.center = tuple(world[list(dims.displayed)])

    def go_to_cell(self, cell: int) -> None:
        self.go_to(int(self.lineage["frame"][cell]), self.lineage.positions(cell))

    @property
    def selection(self) -> int | None:
        """The id of the selected cell."""
        return self._selection

    def select(self, cell: int | None) -> None:
        """Select a cell. Selecting it again is sent too, since it may be an answer to a dock."""
        self._selection = None if cell is None else int(cell)
        self.selected.emit(self._selection)

    def cell_at(self, frame: int, position: Array) -> int | None:
        """The cell whose outline holds the position, or else one whose centre is close by."""
        cells = self.lineage.cells_in(frame)
        if not len(cells):
            return None
        pixel, outlines = np.round(position).astype(int), self.layers.get("outlines")
        if outlines is not None and ((pixel >= 0) & (pixel < outlines.data.shape[1:])).all():
            under = cells[self.lineage["track"][cells] == outlines.data[frame, *pixel]]
            if len(under):
                return int(under[0])
        offsets = (self.lineage.positions(cells) - position) * self.placement.scale[1:]
        distances, dots = np.linalg.norm(offsets, axis=1), self.layers.get("cells")
        rim = 0 if dots is None else dots.size.max(initial=0) / 2 * self.placement.scale[-1]
        reach = max(CLICK_REACH / self.viewer.scene.camera.zoom, rim)
        return int(cells[distances.argmin()]) if distances.min() <= reach else None

    def save_as(self, path: Path) -> None:
        """Keep the project in `path` from now on. The user has agreed to replace what is there."""
        unnamed = self.project.path if is_unsaved(self.project) else None
        self.project.save_as(path, overwrite=True)
        if unnamed is not None and unnamed != path:
            unnamed.unlink()

    def dismiss(self) -> None:
        """Leave the viewer. The project stays open for whoever holds it."""
        if self.is_closed:
            return
        self.is_closed = True
        self.lineage.changed.disconnect(self._on_edit)
        self.viewer.dims.events.point.disconnect(self._on_step)
        self.viewer.layers.events.removed.disconnect(self._on_layer_removed)
        with suppress(ValueError):  # a viewer that closes has cleared them
            self.viewer.mouse_drag_callbacks.remove(self._on_mouse)
        self.layers.remove()
        self.closed.emit()

    def close(self) -> None:
        """Stop any run and let go of the file. Every edit is on disk already."""
        for job in filter(None, (self.job, self.live_job)):
            job.stop()
        self.dismiss()
        self.project.close()

    @ensure_main_thread
    def _on_edit(self, edit: Edit) -> None:
        if self.is_closed:
            return
        self.layers.follow_edit(edit)
        if self._selection is not None and not self.lineage["kept"][self._selection]:
            self.select(None)
        self.edited.emit(edit)

    def _on_step(self, _: object = None) -> None:
        frame = round(self.placement.to_data(self.viewer.dims.point)[0])
        if frame != self._frame:
            self._frame = frame
            self.layers.follow_frame()
            self.frame_changed.emit(frame)

    def _on_layer_removed(self, event: Any) -> None:
        if event.value.metadata.get(PROJECT) is self and not self.layers.all:
            self.close()

    def _on_mouse(self, viewer: Viewer, event: Any) -> Iterator[None]:
        active = viewer.layers.selection.active
        drawing = active is not None and active.mode != "pan_zoom"
        if event.button != 1 or drawing or Workspace.of(viewer) is not self:
            return
        pressed, world = np.array(event.pos), np.array(event.position)
        ray = event.view_direction if viewer.dims.ndisplay == 3 else None
        yield
        while event.type == "mouse_move":
            yield
        if np.abs(event.pos - pressed).max() > CLICK_SLACK:
            return
        frame, position = self._frame, self.placement.to_data(world)[1:]
        if frame in self.lineage.scene.frames:
            cell = self.cell_at(frame, position) if ray is None else self._cell_on(world, ray)
            self.select(cell)
            self.clicked.emit(frame, position, cell)

    def _cell_on(self, world: Array, ray: Array) -> int | None:
        """In the 3D view, the cell closest to the line of sight."""
        cells, n = self.lineage.cells_in(self._frame), len(self.placement.scale)
        if not len(cells):
            return None
        at = np.column_stack([np.full(len(cells), self._frame), self.lineage.positions(cells)])
        offsets, ray = self.placement.to_world(at) - world[-n:], np.asarray(ray)[-n:]
        distances = np.linalg.norm(offsets - np.outer(offsets @ ray, ray), axis=1)
        near = distances.min() * self.viewer.scene.camera.zoom <= 2 * CLICK_REACH
        return int(cells[distances.argmin()]) if near else None
