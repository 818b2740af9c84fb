"""The list of a person's corrections, which is saved with them and can undo and redo each.

Step ``n`` is the record and the attachment named ``step n``: its line, and its edit.
"""

from collections import Counter
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_celltrack.correct.replay import net_effect, pack, replay, unpack
from napari_celltrack.measure.errors import SEVEN
from napari_celltrack.model.arrays import Snapshot
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError

UNDO, REDO = "Undo", "Redo"  # the titles of their edits


class Step(NamedTuple):
    """One line of the history.

    Attributes
    ----------
    action
        The code of one of the seven errors, or a word such as "paint".
    position
        ``[z,] y, x`` of where it was done.
    """

    action: str
    description: str
    frame: int
    position: list[float]
    time: str = ""


class _Counts(NamedTuple):
    carried: int = 0  # steps that came from an earlier run, and cannot be undone
    done: int = 0
    total: int = 0


def n_steps(lineage: Lineage) -> int:
    """How many steps are in force."""
    return _counts(lineage).done


def step(lineage: Lineage, number: int) -> Step:
    """A step by its number, from 1."""
    return Step(**lineage.records[_key(number)])


def steps(lineage: Lineage) -> list[Step]:
    return [step(lineage, number + 1) for number in range(n_steps(lineage))]


def can_undo(lineage: Lineage) -> bool:
    return _counts(lineage).done > _counts(lineage).carried


def can_redo(lineage: Lineage) -> bool:
    return _counts(lineage).done < _counts(lineage).total


def record(editor: Editor, line: Step) -> None:
    """Enter all that the editor has done as the next step. What was undone is forgotten."""
    editor.settle()
    counts, arrays = _counts(editor.lineage), pack(net_effect(editor.edit), editor.lineage)
    number = counts.done + 1
    for undone in range(number + 1, counts.total + 1):
        editor.set_record(_key(undone), None)
        editor.attach(_key(undone), None)
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    editor.set_record(_key(number), line._replace(time=now)._asdict())
    editor.attach(_key(number), arrays)
    _set_counts(editor, counts._replace(done=number, total=number))


def extend_last(editor: Editor) -> None:
    """Make all that the editor has done a part of the last step."""
    editor.settle(most_daughters=np.inf)
    whole = net_effect(last_edit(editor.lineage), editor.edit)
    editor.attach(_key(n_steps(editor.lineage)), pack(whole, editor.lineage))


def last_edit(lineage: Lineage) -> Edit:
    return unpack(_packed(lineage, n_steps(lineage)))


def undo(lineage: Lineage) -> Step:
    """Take back the last step, and return it."""
    with lineage.edit(UNDO) as editor:
        if not can_undo(lineage):
            since = " since the cells were tracked again" * (n_steps(lineage) > 0)
            raise CelltrackError(f"There is nothing to undo{since}.")
        return _travel(editor, n_steps(lineage), backward=True)


def redo(lineage: Lineage) -> Step:
    """Make the step that was last undone again, and return it."""
    with lineage.edit(REDO) as editor:
        if not can_redo(lineage):
            raise CelltrackError("There is nothing to redo.")
        return _travel(editor, n_steps(lineage) + 1, backward=False)


def carry_over(editor: Editor, earlier: Lineage) -> None:
    """Add the lines of an earlier run to a new run's history, but for those that it has."""
    lines = steps(editor.lineage)
    lines += [line for line in steps(earlier) if line not in lines] if lines else steps(earlier)
    for number, line in enumerate(lines, start=1):
        editor.set_record(_key(number), line._asdict())
    _set_counts(editor, _Counts(len(lines), len(lines), len(lines)))


def corrections_table(lineage: Lineage) -> pd.DataFrame:
    """A row for each step in force: ``step, time, action, t, [z,] y, x, description``."""
    with lineage.lock:
        rows = [
            (number, s.time, s.action, s.frame, *s.position, s.description)
            for number, s in enumerate(steps(lineage), start=1)
        ]
    columns = ["step", "time", "action", "t", *lineage.scene.axes, "description"]
    return pd.DataFrame(rows, columns=columns)


def error_counts(lineage: Lineage) -> dict[str, int]:
    """How often each of the seven errors was corrected, by its code (Li et al. 2006, table 2)."""
    with lineage.lock:
        actions = Counter(line.action for line in steps(lineage))
    return {code: actions[code] for code in SEVEN}


def _travel(editor: Editor, number: int, *, backward: bool) -> Step:
    lineage = editor.lineage
    replay(editor, _packed(lineage, number), backward=backward)
    _set_counts(editor, _counts(lineage)._replace(done=number - backward))
    return step(lineage, number)


def _packed(lineage: Lineage, number: int) -> Snapshot:
    arrays = lineage.attachment(_key(number))
    if arrays is None:
        raise CelltrackError("This step is missing from the project's file. Correct it by hand.")
    return arrays


def _key(number: int) -> str:
    return f"step {number}"


def _counts(lineage: Lineage) -> _Counts:
    return _Counts(**lineage.records.get("history", {}))


def _set_counts(editor: Editor, counts: _Counts) -> None:
    editor.set_record("history", counts._asdict())
