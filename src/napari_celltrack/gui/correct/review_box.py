"""The review queue in the dock: one doubt at a time, and three keys to answer it."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHBoxLayout, QInputDialog, QVBoxLayout, QWidget

from napari_celltrack.correct import history
from napari_celltrack.correct.answers import accept, take_alternative
from napari_celltrack.correct.doubts import Doubt
from napari_celltrack.correct.hand import Corrector
from napari_celltrack.correct.ranking import is_assessed
from napari_celltrack.correct.review import Queue, assess, first_cells
from napari_celltrack.correct.spread import SPREAD
from napari_celltrack.correct.walk import NONE, frame_of, name_of
from napari_celltrack.gui.correct.background import Background
from napari_celltrack.gui.correct.marks import BLUE, GOLD, NO_RING, Mark
from napari_celltrack.gui.correct.storyboard import Storyboard, storyboard
from napari_celltrack.gui.correct.strip import Strip
from napari_celltrack.gui.dock import row, stack
from napari_celltrack.gui.jobs import text_label
from napari_celltrack.measure.errors import SEVEN
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError

if TYPE_CHECKING:
    from napari_celltrack.gui.correct.dock import CorrectDock

KEEP_KEY, ALTERNATIVE_KEY, NEXT_KEY = "K", "U", "J"
RADIUS_ON_SCREEN = 32  # pixels: a review begins by zooming in until a cell is so large
RERANK_AFTER_MS = 300  # by when the linker has usually followed an edit up


class ReviewBox(QWidget):
    """`doubt` is the one on show, or None while the review rests."""

    def __init__(self, dock: "CorrectDock") -> None:
        super().__init__()
        self._dock = dock
        self.doubt: Doubt | None = None
        self._queue: Queue | None = None
        self._members: list[int] = []  # a cell of each family that the review is limited to
        self._answered: dict[int, Doubt] = {}  # by step, so that an undo can ask again
        self._answering = False
        self.ranker = Background(self, RERANK_AFTER_MS)
        self.ranker.landed.connect(self._show_count)
        self.remaining, self.words, self.strip = text_label(), text_label(), Strip()
        self.remaining.setToolTip(
            "The sum of the chances of all doubts that you have not answered."
        )
        self.words.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.strip.frame_clicked.connect(self._visit_frame)
        choices: dict[str, Callable[[], object]] = {
            "All families": partial(self.limit_to, []),
            "Add the selected cell's family": self._add_family,
            "Type track ids…": self._ask_families,
        }
        self.families = dock.menu("", "Review only the families that matter to you.", choices)

        keyed = dock.keyed_button
        self.start = keyed(
            "Review the likely errors", NEXT_KEY, "The worst comes first.", self.next
        )
        self.keep = keyed("Keep", KEEP_KEY, "It is right as it is.", partial(self._answer, accept))
        self.use = keyed(
            "Use alternative",
            ALTERNATIVE_KEY,
            "The lower row of pictures is right.",
            partial(self._answer, take_alternative),
        )
        self.skip = keyed("Skip", NEXT_KEY, "Decide nothing, and go on.", self.next)
        # The words come last, so that their length never moves a button from under the mouse.
        self._item = stack(row(self.keep, self.use, self.skip), self.strip, self.words)
        head, column = QHBoxLayout(), QVBoxLayout(self)
        head.addWidget(self.remaining, 1)
        head.addWidget(self.families)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(head)
        column.addWidget(self.start)
        column.addWidget(self._item)

    def begin(self) -> None:
        """Start afresh, with the dock's project."""
        self._answered.clear()
        self.remaining.clear()
        self.limit_to([])

    def limit_to(self, members: list[int]) -> None:
        """Review only the families of these cells, or all if there are none."""
        workspace, self._members, n = self._dock.workspace, members, len(members)
        self._queue = None if workspace is None else Queue(workspace.lineage, members or None)
        self.families.setText({0: "All families", 1: "1 family"}.get(n, f"{n} families") + "   ")
        self.rest()
        self._count()

    def rest(self) -> None:
        """Put the doubt away, so that no key can answer one that is not in view."""
        if self.doubt is not None:
            self._dock.show_marks([])
        self.doubt = None
        self._item.hide()
        self.start.show()
        self._dock.prompt.refresh()

    def next(self) -> None:
        """Skip the doubt on show, if there is one, and show the worst of the rest."""
        lineage = self._dock.open_project().lineage
        if self.doubt is not None and self._queue is not None:
            self._queue.skip(self.doubt)
        if is_assessed(lineage):
            self._show_worst()
        else:
            self._dock.run(partial(assess, lineage), lambda _: self._show_worst())

    def follow_edit(self, edit: Edit) -> None:
        """The linker may have settled the doubt on show. Any other edit turns the user from it."""
        self._count()
        if self._answering or self._queue is None or self._dock.workspace is None:
            return
        steps = history.n_steps(self._dock.workspace.lineage)
        undone = self._answered.pop(steps + 1, None) if edit.title == history.UNDO else None
        if undone is not None and self._queue.holds(undone):
            self._show(undone)
        elif self.doubt is None:
            return
        elif edit.title != SPREAD:
            self.rest()
        elif not self._queue.holds(self.doubt):
            self._show_worst()

    def _count(self) -> None:
        workspace = self._dock.workspace
        if workspace is None or self._queue is None:
            self.ranker.cancel()
        elif is_assessed(workspace.lineage):
            self.ranker.request(self._queue.expected_errors)
        else:
            self.ranker.cancel()
            self.remaining.setText("Not yet searched for errors")

    def _show_count(self, errors: float) -> None:
        about = {0: "Less than 1 error", 1: "About 1 error"}.get(round(errors))
        self.remaining.setText(f"{about or f'About {errors:,.0f} errors'} left")

    def _show_worst(self) -> None:
        if self._queue is None:
            return
        if (doubt := self._queue.current()) is not None:
            self._show(doubt)
            return
        again = " Review again for those that you skipped." * self._queue.start_over()
        self.rest()
        self._dock.jobs.say(f"No doubt is left.{again}")

    def _show(self, doubt: Doubt) -> None:
        workspace = self._dock.open_project()
        lineage, radius = workspace.lineage, workspace.cell_radius
        if self.doubt is None:
            camera, width = workspace.viewer.scene.camera, abs(workspace.placement.scale[-1])
            camera.zoom = max(camera.zoom, RADIUS_ON_SCREEN / (radius * width))
        self.doubt = doubt
        self._dock.put_tool_down()
        chance = "under 1%" if doubt.chance < 0.01 else f"{min(doubt.chance, 0.99):.0%}"
        self.words.setText(
            f"{doubt.question} {doubt.alternative}\n"
            f"{doubt.code}, {SEVEN[doubt.code]}: {chance} likely."
        )
        board = storyboard(lineage, doubt, radius, bystanders=workspace.movie is None)
        self.strip.show_board(board, workspace.movie)
        self.start.hide()
        self._item.show()
        self._dock.bring_review_into_view()
        workspace.go_to_cell(doubt.cell)
        workspace.select(doubt.cell if lineage["kept"][doubt.cell] else None)
        self._dock.show_marks(_marks(lineage, doubt, board))

    def _answer(self, answer: Callable[[Corrector, Doubt], None]) -> None:
        if self.doubt is None:
            raise CelltrackError(f"No doubt is on show. Press {NEXT_KEY} for the worst one.")
        corrector, self._answering = self._dock.corrector(), True
        try:
            answer(corrector, self.doubt)
        finally:
            self._answering = False
        self._answered[history.n_steps(corrector.lineage)] = self.doubt
        self._dock.made_step()
        self._show_worst()

    def _visit_frame(self, frame: int) -> None:
        if self._dock.workspace is not None:
            self._dock.workspace.go_to(frame)

    def _add_family(self) -> None:
        if (cell := self._dock.open_project().selection) is None:
            raise CelltrackError("No cell is selected. Click one of the family first.")
        self.limit_to([*dict.fromkeys([*self._members, cell])])

    def _ask_families(self) -> None:
        lineage = self._dock.open_project().lineage
        text, done = QInputDialog.getText(self, "Families", "A track id of each, as in 3, 12:")
        ids = text.replace(",", " ").split()
        if not all(word.isdecimal() for word in ids):
            raise CelltrackError("Families are given by track ids. Type them as in 3, 12.")
        if done:
            self.limit_to(first_cells(lineage, map(int, ids)))


def _marks(lineage: Lineage, doubt: Doubt, board: Storyboard) -> list[Mark]:
    """The cells that the words name. The selected one has its ring already."""
    cell, other = doubt.cell, doubt.change.other
    own = (name_of(lineage, cell), NO_RING) if lineage["kept"][cell] else ("this", GOLD)
    marks = [Mark(lineage.positions(cell), *own)]
    if other != NONE:
        label = name_of(lineage, other)
        if frame_of(lineage, other) != frame_of(lineage, cell):
            label += f" in frame {frame_of(lineage, other)}"
        marks.append(Mark(lineage.positions(other), label, board.colours.get(other, BLUE)))
    return marks
