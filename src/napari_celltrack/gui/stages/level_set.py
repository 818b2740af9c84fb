"""The Level set stage: carry the outlines through the movie, or one frame further."""

from functools import partial

from napari_celltrack.gui.dock import row
from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.gui.stages.panel import Panel


class LevelSetPanel(Panel):
    title = "Level set"

    def __init__(self, dock: RunDock) -> None:
        super().__init__(dock)
        run = partial(dock.start_run, tracker="level-set", use_linker=False)
        self.step_button = dock.button(
            "Step one frame",
            "Carry the outlines into the next frame, and show it.",
            partial(run, 1),
        )
        self.run_button = dock.button(
            "Run to the end", "Follow the cells through the rest of the movie, unlinked.", run
        )
        self.fill(dock.form("level_set"), row(self.step_button, self.run_button))
