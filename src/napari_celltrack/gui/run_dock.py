"""What the Track cells dock and the four stage docks share: a request, a plan, and runs."""

from functools import partial
from typing import Any

from napari import Viewer
from napari.layers import Layer
from qtpy.QtCore import Signal

from napari_celltrack.gui.attempt import Attempt
from napari_celltrack.gui.dock import Dock
from napari_celltrack.gui.forms import SettingsForm
from napari_celltrack.gui.keeping_up import keep_up
from napari_celltrack.gui.layers import contents
from napari_celltrack.gui.plan import Plan
from napari_celltrack.gui.request import NO_MOVIE, RequestPicker
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.io.project_unsaved import keep_unsaved
from napari_celltrack.model.messages import CelltrackError


class RunDock(Dock):
    """A dock that can start a run."""

    plan_changed = Signal()
    """The request, its settings or its lesson have changed."""
    workspace_switched = Signal()
    project_changed = Signal()
    """There is another project, another frame is on screen, or a job has ended."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.picker = RequestPicker(napari_viewer)
        self.plan = self._plan_without_layer = Plan()
        self.picker.changed.connect(self._follow_request)
        self.jobs.busy_changed.connect(self.project_changed)
        self._follow_request()

    def workspace_changed(self, earlier: Workspace | None) -> None:
        if earlier is not None:
            earlier.frame_changed.disconnect(self._tell_project_changed)
        if self.workspace is not None:
            self.workspace.frame_changed.connect(self._tell_project_changed)
        self.workspace_switched.emit()
        self.project_changed.emit()

    def form(self, section: str | None, only: list[str] | None = None) -> SettingsForm:
        """A form that edits a section of the plan's settings, or those outside any section."""

        def values() -> Any:
            return self.plan.settings if section is None else getattr(self.plan.settings, section)

        def edit(name: str, value: Any) -> None:
            with self.explained():
                self.plan.set(section, name, value)
            form.show_values(values())

        form = SettingsForm(type(values()), only)
        form.show_values(values())
        form.edited.connect(edit)
        self.plan_changed.connect(lambda: form.show_values(values()))
        return form

    def start_run(self, n_frames: int | None = None, **overrides: Any) -> None:
        """Track the request to its end, or for `n_frames`, with some settings overridden."""
        request, settings = self.picker.request, self.plan.settings.model_copy(update=overrides)
        if request.layer is None:
            raise CelltrackError(NO_MOVIE)
        shown = next(
            (w for w in Workspace.all(self.viewer) if w.was_made_from(request.layer)), None
        )
        if shown is not None and (shown.busy or shown.is_live):
            raise CelltrackError(
                "This movie is being tracked already. Wait for that, or cancel it."
            )
        if shown and shown.attempt and shown.attempt.goes_on(request, settings, self.plan.lesson):
            self._go_on(shown, shown.attempt, n_frames)
        else:
            prepare = partial(Attempt, request, settings, self.plan.lesson, shown)
            self.jobs.start(prepare, partial(self._begin, shown, n_frames))

    def _begin(self, shown: Workspace | None, n_frames: int | None, attempt: Attempt) -> None:
        if shown is None or attempt.run.project is not shown.project:
            keep_unsaved(attempt.run.project, attempt.request.layer.name)
            if shown is not None:
                shown.dismiss()
            shown = self._show(attempt, again=shown is not None)
        shown.attempt = attempt
        self._go_on(shown, attempt, n_frames)

    def _show(self, attempt: Attempt, *, again: bool) -> Workspace:
        layer, project = attempt.request.layer, attempt.run.project
        movie, placement = attempt.opened.given.movie, attempt.opened.placement
        title = layer.name
        if movie is not None and attempt.opened.given.more_channels:
            title = title.removesuffix(f" channel {movie.channel}")
        workspace = Workspace(project, title, movie, placement)
        if placement is None and movie is not None and not again:
            # Its axes are not in our order, so it is shown anew, with a layer for each channel.
            layer.visible = False
            with self.picker.unmoved():
                for channel in contents.channels(movie, layer.name, workspace.placement):
                    self.viewer.add_layer(Layer.create(*channel))
        workspace.show(self.viewer)
        keep_up(workspace)
        return workspace

    def _go_on(self, workspace: Workspace, attempt: Attempt, n_frames: int | None) -> None:
        def ended(told: str) -> None:
            if not workspace.is_closed:
                workspace.layers.redraw_tracks()
                if not attempt.finished:
                    workspace.go_to(attempt.run.next_frame - 1)
            self.jobs.say(told)

        stopped = "Cancelled. What is done is kept, and the same button goes on from there."
        workspace.job = self.jobs.start(partial(attempt.work, n_frames), ended, stopped=stopped)

    def _follow_request(self) -> None:
        layer = self.picker.request.layer
        self.plan.changed.disconnect(self._tell_plan_changed, missing_ok=True)
        self.plan = self._plan_without_layer if layer is None else Plan.of(layer)
        self.plan.changed.connect(self._tell_plan_changed)
        self.plan_changed.emit()

    def _tell_plan_changed(self) -> None:
        self.plan_changed.emit()

    def _tell_project_changed(self) -> None:
        self.project_changed.emit()
