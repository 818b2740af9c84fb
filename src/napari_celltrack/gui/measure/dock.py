"""The Measure dock: tables and plots that follow every correction."""

from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from napari import Viewer
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QComboBox, QSizePolicy

from napari_celltrack.gui.dialogs import ask_for_folder, ask_to_save
from napari_celltrack.gui.dock import row, stack
from napari_celltrack.gui.jobs import Work, text_label
from napari_celltrack.gui.measure.choices import Choices, is_new
from napari_celltrack.gui.measure.follower import NO_TRACKS, FollowerDock
from napari_celltrack.gui.measure.plot import PlotView
from napari_celltrack.gui.measure.table import TableView
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.io.measurements.figures import write_figure
from napari_celltrack.io.measurements.folder import write_measurements
from napari_celltrack.io.measurements.video import write_video
from napari_celltrack.io.settings_errors import validated
from napari_celltrack.measure.measurements import Measurements, measure
from napari_celltrack.measure.plots.gallery import PLOTS, plot_figure, plots_of
from napari_celltrack.measure.survey import Survey
from napari_celltrack.measure.theme import THEMES
from napari_celltrack.measure.units import recalibrated
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.messages import CelltrackError, Progress
from napari_celltrack.settings.measure import CalibrationSettings, MeasureSettings

SETTLE_MS = 300


class MeasureDock(FollowerDock):
    """It measures by itself. Until it has caught up with an edit, its results are greyed out."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, SETTLE_MS)
        self.settings = MeasureSettings()
        self.measured: Measurements | None = None
        self._survey: Survey | None = None
        self._measuring = self._has_read_movie = self._has_news = False
        self._waiting: tuple[Work, Path] | None = None
        self.choices, self.plot, self.table = Choices(napari_viewer), PlotView(), TableView()
        self.plot_name, self.table_name = QComboBox(), QComboBox()
        self.results = stack(self.plot_name, self.plot, self.table_name, self.table)
        self.results.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        buttons = row(
            self.button("Measure", "Measure again, as after a cancel.", self.go_stale),
            self.button("Save all…", "Write tables, figures, trees and report.", self._ask_for_all),
            self.button("Plot…", "Save this plot as SVG, PDF or PNG.", self._ask_for_plot),
            self.button("Video…", "Save the movie with outlines and tails.", self._ask_for_video),
        )
        self.hint, self._body = text_label(NO_TRACKS), stack(self.choices, buttons)
        self.column.addWidget(self.hint)
        self.column.addWidget(self._body)
        self.column.addWidget(self.results, stretch=1)
        self.column.addStretch()
        self.jobs.setContentsMargins(6, 0, 6, 0)
        if (outer := self.layout()) is not None:
            outer.addWidget(self.jobs)  # outside of what scrolls, so that it is always seen

        self.choices.calibrated.connect(self._calibrate)
        self.choices.set_to.connect(self._set)
        self.choices.regions_changed.connect(self.go_stale)
        self.plot_name.activated.connect(self._show_plot)
        self.table_name.activated.connect(self._show_table)
        for view in (self.plot, self.table):
            view.cell_picked.connect(self._select)
            view.frame_picked.connect(self._go_to)
        self.jobs.busy_changed.connect(self._follow_jobs)
        self.watch()

    def connections(self, workspace: Workspace) -> list[tuple[Any, Any]]:
        return [(workspace.edited, self._follow_edit), (workspace.selected, self._show_selection)]

    def workspace_changed(self, earlier: Workspace | None) -> None:
        workspace = self.workspace
        self._survey = None if workspace is None else Survey(workspace.lineage)
        self._has_read_movie = False
        self.jobs.clear()
        self.hint.setVisible(workspace is None)
        self._body.setVisible(workspace is not None)
        self._show(None)
        self._show_choices()
        super().workspace_changed(earlier)

    def theme_changed(self, _: object = None) -> None:
        self._show_plot()

    def go_stale(self, _: object = None) -> None:
        self.results.setEnabled(False)
        if self._measuring:
            self.jobs.cancel()
        super().go_stale()

    def refresh(self) -> None:
        if self.workspace is None:
            return
        if self.workspace.busy and not self.jobs.busy:
            self.jobs.say("The cells will be measured as soon as they are tracked.")
        if self.jobs.busy or self.workspace.busy:
            super().go_stale()
            return
        if not self._has_news:
            self.jobs.clear()
        # The first pass over a long movie takes minutes, and the plots need not wait for it.
        has_pixels = self.workspace.lineage.scene.frame_shape is not None
        self._measure(tracks_only=has_pixels and not self._has_read_movie)

    def save_all(self, folder: Path) -> None:
        """Write what `celltrack measure` writes, in place of any earlier results there."""
        workspace, work = self.open_project(), self._work()

        def write(progress: Progress) -> None:
            version = None
            while version != workspace.lineage.version:  # tables and trees must be of one state
                version, colouring = workspace.lineage.version, workspace.look.colouring
                measured, title = work(progress), workspace.title
                write_measurements(
                    measured, colouring, folder, title=title, overwrite=True, progress=progress
                )

        self._write(write, folder)

    def save_plot(self, path: Path) -> None:
        if self.measured is None or not self.results.isEnabled():
            raise CelltrackError("The plot is not up to date. Wait for it, or press Measure.")
        draw = partial(plot_figure, self.measured, self.plot_name.currentData(), THEMES["light"])
        self._write(lambda _: write_figure(draw(), path, overwrite=True), path)

    def save_video(self, path: Path) -> None:
        """In the colours of the viewer, and of one family if that is what it shows."""
        workspace = self.open_project()
        colouring, family = workspace.look.colouring, workspace.look.family
        write = partial(
            write_video, colouring, workspace.movie, path, family=family, overwrite=True
        )
        self._write(lambda progress: write(progress=progress), path)

    def _write(self, work: Work, path: Path) -> None:
        """Measuring gives way to what the user asks for, and then goes on where it was."""
        if self._measuring:
            self._waiting = work, path
            self.go_stale()
        else:
            self.jobs.start(work, lambda _: self.jobs.say(f"Wrote {path}"))

    def _work(self, *, tracks_only: bool = False) -> Callable[[Progress], Measurements]:
        workspace, settings, survey = self.open_project(), self.settings, self._survey
        lineage, movie = workspace.lineage, workspace.movie
        regions = self.choices.region_reader(workspace)
        return lambda progress: measure(
            lineage,
            settings,
            movie=movie,
            regions=regions(),
            survey=survey,
            tracks_only=tracks_only,
            progress=progress,
        )

    def _follow_jobs(self, busy: bool) -> None:
        if not busy:
            # What came of saving must still be there to read once measuring has resumed.
            self._has_news = self.is_stale and not self._measuring
            self._measuring = False
            if (waiting := self._waiting) is not None:
                self._waiting = None
                QTimer.singleShot(0, partial(self._write, *waiting))

    def _measure(self, *, tracks_only: bool) -> None:
        def done(measured: Measurements) -> None:
            if not self.is_stale:
                self._show(measured)
                self._has_read_movie = not tracks_only
                if tracks_only:
                    self._measure(tracks_only=False)

        with self.explained():
            self.jobs.start(self._work(tracks_only=tracks_only), done, stopped="")
            self._measuring = True

    def _follow_edit(self, edit: Edit) -> None:
        if self._survey is not None:
            self._survey.forget(edit)
        if "scene" in edit.records:
            self._show_choices()
        self.go_stale()

    def _calibrate(self, name: str, typed: object) -> None:
        with self.explained():
            lineage = self.open_project().lineage
            size = getattr(validated(CalibrationSettings, {name: typed}), name)
            if is_new(name, size, lineage.scene):
                with lineage.edit("Calibrate") as editor:
                    for key, record in recalibrated(lineage, {name: size}).items():
                        editor.set_record(key, record)
        self._show_choices()

    def _set(self, name: str, value: object) -> None:
        with self.explained():
            settings = validated(MeasureSettings, self.settings.model_dump() | {name: value})
            if settings != self.settings:
                self.settings = settings
                self.go_stale()
        self._show_choices()

    def _show_choices(self) -> None:
        if self.workspace is not None:
            self.choices.show_values(self.settings, self.workspace.lineage.scene)

    def _show(self, measured: Measurements | None) -> None:
        self.measured = measured
        self.results.setEnabled(measured is not None)
        self.results.setVisible(measured is not None)
        plots = plots_of(measured) if measured else ["growth"]
        tables = ["summary", *(measured.tables if measured else [])]
        _offer(self.plot_name, {name: PLOTS[name].title for name in plots})
        _offer(self.table_name, {name: name.replace("_", " ").capitalize() for name in tables})
        self._show_plot()
        self._show_table()

    def _show_plot(self) -> None:
        self.plot.show_plot(self.measured, self.plot_name.currentData(), self.theme)
        self._show_selection()

    def _show_table(self) -> None:
        self.table.show_table(self.measured, self.table_name.currentData())
        self._show_selection()

    def _show_selection(self, _: object = None) -> None:
        cell, track, cells = None, 0, np.zeros(0, int)
        if self.workspace is not None and (cell := self.workspace.selection) is not None:
            track = self.workspace.lineage["track"][cell]
            cells = self.workspace.lineage.cells_of(track)
        self.plot.find_cell(cell, cells)
        self.table.find_cell(cell, track)

    def _select(self, cell: int) -> None:
        if self.workspace is not None:
            self.workspace.select(cell)
            self.workspace.go_to_cell(cell)

    def _go_to(self, frame: int) -> None:
        if self.workspace is not None:
            self.workspace.go_to(frame)

    def _ask_for_all(self) -> None:
        name = f"{self.open_project().title} measurements"
        if (parent := ask_for_folder(self, f'Where shall the folder "{name}" go?')) is not None:
            names = (name if n == 1 else f"{name} {n}" for n in count(1))
            self.save_all(next(parent / name for name in names if not (parent / name).exists()))

    def _ask_for_plot(self) -> None:
        suggested = Path(f"{self.open_project().title} {self.plot_name.currentData()}.svg")
        if path := ask_to_save(self, "Save the plot", suggested, "Figures (*.svg *.pdf *.png)"):
            self.save_plot(path)

    def _ask_for_video(self) -> None:
        suggested = Path(f"{self.open_project().title} tracks.mp4")
        if path := ask_to_save(self, "Save the video", suggested, "Videos (*.mp4 *.gif)"):
            self.save_video(path)


def _offer(box: QComboBox, titles: dict[str, str]) -> None:
    picked = box.currentData()
    if list(titles) != [box.itemData(i) for i in range(box.count())]:
        box.clear()
        for name, title in titles.items():
            box.addItem(title, name)
        box.setCurrentIndex(max(box.findData(picked), 0))
