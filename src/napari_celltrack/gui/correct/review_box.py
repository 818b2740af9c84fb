"""The review queue in the dock: one doubt at a time, and three keys to answer it."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from qtpy.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from napari_celltrack.correct.answers import accept, take_alternative
from napari_celltrack.correct.doubts import NONE, Doubt
from napari_celltrack.correct.hand import Corrector
from napari_celltrack.correct.review import Queue, assess, is_assessed
from napari_celltrack.correct.spread import SPREAD
from napari_celltrack.gui.correct.marks import FIRST, SECOND, Mark
from napari_celltrack.gui.correct.storyboard import storyboard
from napari_celltrack.gui.correct.strip import Strip
from napari_celltrack.gui.dock import row, stack
from napari_celltrack.gui.jobs import text_label
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.measure.errors import SEVEN
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.messages import CelltrackError

if TYPE_CHECKING:
    from napari_celltrack.gui.correct.dock import CorrectDock

KEEP_KEY, ALTERNATIVE_KEY, NEXT_KEY = "K", "U", "N"
LEAST_RADIUS_ON_SCREEN = 16  # pixels: the view zooms in on a doubt until a cell is so large


class ReviewBox(QWidget):
    """`doubt` is the one on show, or None while the review rests."""

    def __init__(self, dock: "CorrectDock") -> None:
        super().__init__()
        self._dock = dock
        self.doubt: Doubt | None = None
        self.queue: Queue | None = None
        self._answering = False
        self.remaining, self.words, self.strip = text_label(), text_label(), Strip()
        self.words.setMinimumHeight(4 * self.fontMetrics().lineSpacing())
        self.families = QLineEdit(placeholderText="All families")
        self.families.setToolTip("Review only the families of these track ids, such as 3, 12.")
        self.families.editingFinished.connect(dock.guarded(self._choose_families))
        self.strip.frame_clicked.connect(lambda frame: dock.open_project().go_to(frame))

        keyed = dock.keyed_button
        self.start = keyed("Review", NEXT_KEY, "Go to the worst doubt.", self.next)
        self.keep = keyed("Keep", KEEP_KEY, "It is right as it is.", partial(self._answer, accept))
        self.use = keyed(
            "Use alternative",
            ALTERNATIVE_KEY,
            "The lower row is right.",
            partial(self._answer, take_alternative),
        )
        self.skip = dock.button(f"Next  {NEXT_KEY}", "Skip it, and decide nothing.", self.next)
        add = dock.button("Add selected", "Add the selected cell's family.", self._add_family)
        self._item = stack(self.words, self.strip, row(self.keep, self.use, self.skip))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.remaining, row(self.families, add), self.start, self._item):
            column.addWidget(widget)
        self.rest()

    def begin(self, workspace: Workspace | None) -> None:
        self.queue = None if workspace is None else Queue(workspace.lineage)
        self.families.clear()
        self.rest()

    def rest(self) -> None:
        """Put the doubt away, so that no key can answer one that is not in view."""
        self.doubt = None
        self._item.hide()
        self.start.show()
        self.count()

    def count(self) -> None:
        workspace = self._dock.workspace
        if self.queue is None or workspace is None or workspace.busy:
            self.remaining.setText("")
        elif not is_assessed(workspace.lineage):
            self.remaining.setText("These tracks have not been judged yet.")
        else:
            self.remaining.setText(
                f"Expected errors left: {self.queue.expected_errors():,.1f}, "
                f"in {len(self.queue):,} doubts."
            )

    def next(self) -> None:
        """Skip the doubt on show, if there is one, and show the worst of the rest."""
        workspace = self._dock.open_project()
        if not is_assessed(workspace.lineage):
            self._dock.run(partial(assess, workspace.lineage), lambda _: self.show_worst())
            return
        if self.doubt is not None and self.queue is not None:
            self.queue.skip(self.doubt)
        self.show_worst()

    def follow_edit(self, edit: Edit) -> None:
        """The linker may have settled the doubt on show. Any other edit turns the user from it."""
        if self._answering:
            return
        if self.doubt is None or self.queue is None:
            self.count()
        elif edit.title == SPREAD and self.queue.holds(self.doubt):
            self.count()
        elif edit.title == SPREAD:
            self.show_worst()
        else:
            self._dock.show_marks([])
            self.rest()

    def show_worst(self) -> None:
        workspace = self._dock.open_project()
        self._dock.put_tool_down()
        assert self.queue is not None
        self.doubt = doubt = self.queue.current()
        if doubt is None:
            self.queue.start_over()
            self.rest()
            again = " Review again for those that you skipped." * bool(len(self.queue))
            self._dock.jobs.say(f"That was the last doubt.{again}")
            return
        self.words.setText(
            f"{doubt.question}\n{doubt.alternative}\n"
            f"{doubt.code}, {SEVEN[doubt.code]}: {_in_words(doubt.chance)} likely."
        )
        lineage, radius = workspace.lineage, workspace.cell_radius
        self.strip.show_board(storyboard(lineage, doubt, radius), workspace.movie)
        self.start.hide()
        self._item.show()
        self.count()
        camera = workspace.viewer.camera
        least_zoom = LEAST_RADIUS_ON_SCREEN / (radius * abs(workspace.placement.scale[-1]))
        camera.zoom = max(camera.zoom, least_zoom)
        workspace.go_to_cell(doubt.cell)
        workspace.select(doubt.cell if lineage["kept"][doubt.cell] else None)
        self._dock.show_marks(_marks(workspace, doubt))

    def _answer(self, answer: Callable[[Corrector, Doubt], None]) -> None:
        if self.doubt is None:
            self.next()
            return
        self._answering = True
        try:
            answer(self._dock.corrector(), self.doubt)
        finally:
            self._answering = False
        self._dock.made_step()
        self.show_worst()

    def _add_family(self) -> None:
        workspace = self._dock.open_project()
        if workspace.selection is None:
            raise CelltrackError("No cell is selected. Click one of the family first.")
        track = workspace.lineage["track"][workspace.selection]
        self.families.setText(", ".join(filter(None, [self.families.text(), str(track)])))
        self._choose_families()

    def _choose_families(self) -> None:
        self.families.clearFocus()  # or the review's keys would be typed into it
        ids = self.families.text().replace(",", " ").split()
        if not all(word.isdecimal() for word in ids):
            raise CelltrackError("Families are given by track ids. Type them as in 3, 12.")
        self.queue = Queue(self._dock.open_project().lineage, [*map(int, ids)] or None)
        self.rest()


def _marks(workspace: Workspace, doubt: Doubt) -> list[Mark]:
    """The cell, and the other ends of its link as it is and as it might be."""
    lineage = workspace.lineage
    marks = [Mark(lineage.positions(doubt.cell))]
    for links, word, colour in ((doubt.now, "now", FIRST), (doubt.instead, "or", SECOND)):
        others = [sum(link) - doubt.cell for link in links if doubt.cell in link]
        if others and (other := others[0]) != NONE:
            label = f"{word}: frame {lineage['frame'][other]}"
            marks.append(Mark(lineage.positions(other), label, colour))
    return marks[1:] or marks


def _in_words(chance: float) -> str:
    return "under 1%" if chance < 0.01 else f"{np.round(chance, 2):.0%}"
