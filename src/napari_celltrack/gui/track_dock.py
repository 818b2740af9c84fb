"""The Track cells dock: pick a movie, press Track."""

from pathlib import Path

from napari import Viewer

from napari_celltrack.gui.dialogs import ask_to_open, ask_to_save
from napari_celltrack.gui.dock import folded, row
from napari_celltrack.gui.forms import SettingsForm
from napari_celltrack.gui.live import LiveSwitch
from napari_celltrack.gui.opener import Opener
from napari_celltrack.gui.project_box import ProjectBox
from napari_celltrack.gui.recovery import RecoveryBox
from napari_celltrack.gui.request import NO_MOVIE
from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.gui.stages.detect import DetectPanel
from napari_celltrack.gui.stages.level_set import LevelSetPanel
from napari_celltrack.gui.stages.link import LinkPanel
from napari_celltrack.gui.stages.motion import MotionPanel
from napari_celltrack.io.settings_file import read_settings, write_settings

SETTINGS_FILES = "Settings (*.toml)"


class TrackDock(RunDock):
    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.track_button = self.button(
            "Track", "Find, follow and link the cells. There is nothing to set.", self.start_run
        )
        self.track_button.setStyleSheet("font-weight: bold; padding: 8px")
        self.recovery, self.project_box = RecoveryBox(self), ProjectBox(self)
        self.detect, self.level_set = DetectPanel(self), LevelSetPanel(self)
        self.motion, self.link = MotionPanel(self), LinkPanel(self)
        stages = (self.detect, self.level_set, self.motion, self.link)
        settings_files = row(
            self.button("Load settings…", "Use the settings of a file.", self._load_settings),
            self.button("Save settings…", "Keep them for other movies.", self._save_settings),
        )
        self.sections = {stage.title: folded(stage.title, stage) for stage in stages}
        self.live = LiveSwitch(self)
        others = folded(
            "Other trackers", self.form(None, ["tracker", "use_linker"]), *self._trackers()
        )
        self.opener = Opener(self)
        start = (self.recovery, self.opener.button, self.picker, self.track_button, self.live)
        # The line comes and goes, and must not move the next steps from under the mouse.
        for widget in (*start, self.project_box, self.jobs):
            self.column.addWidget(widget)
        for section in (*self.sections.values(), others, settings_files):
            self.column.addWidget(section)
        self.column.addStretch()
        self.jobs.busy_changed.connect(self.track_button.setDisabled)
        self.picker.changed.connect(self._say_what_to_do)
        self._say_what_to_do()
        self.watch()

    def _trackers(self) -> list[SettingsForm]:
        """The forms of the trackers that have no stage. Only the chosen one's shows."""
        forms = {name: self.form(name) for name in ("gated", "map", "glmb")}

        def show_chosen() -> None:
            for name, form in forms.items():
                form.setVisible(name == self.plan.settings.tracker)

        self.plan_changed.connect(show_chosen)
        show_chosen()
        return list(forms.values())

    def _say_what_to_do(self) -> None:
        if self.picker.request.layer is None:
            self.jobs.say(NO_MOVIE)
        elif self.jobs.line.text().startswith(NO_MOVIE):
            self.jobs.clear()

    def _load_settings(self) -> None:
        if path := ask_to_open(self, "Load settings", SETTINGS_FILES):
            self.plan.use(read_settings(path))

    def _save_settings(self) -> None:
        if path := ask_to_save(self, "Save settings", Path("settings.toml"), SETTINGS_FILES):
            write_settings(self.plan.settings, path, overwrite=True)
