"""A tracker's steps, written into a lineage."""

from typing import Any

import numpy as np

from napari_celltrack.model.arrays import Array, distinct
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.pins import PINNED, Pin, pinned
from napari_celltrack.track.tracker import Step

# Marks the tracker's cells, among which the user may have added others. The n-th is its number n.
FOLLOWED = "_followed"


def add_steps(editor: Editor, frames: Array, steps: list[Step], *, tracked: bool) -> None:
    """Add the cells of these frames; if `tracked`, with their links as proposals too."""
    lineage, found = editor.lineage, Cells.joined([step.cells for step in steps])
    cells = editor.add_cells(np.repeat(frames, [len(step.cells) for step in steps]), found)
    editor.set("state", cells, found.states())
    editor.set(FOLLOWED, cells, True)
    if not tracked:
        return
    ids = np.append(np.flatnonzero(lineage[FOLLOWED]), -1)  # so that the number -1 stays -1
    _propose(editor, ids[np.concatenate([step.previous for step in steps]).astype(int)], cells)
    for revision in filter(None, (step.revision for step in steps)):
        free = ~pinned(lineage, ids[revision.cells])
        editor.set("kept", ids[revision.cells[free]], revision.kept[free])
        _propose(editor, ids[revision.previous[free]], ids[revision.cells[free]])
    fates = {ids[number]: fate for step in steps for number, fate in step.fates.items()}
    free = ~pinned(lineage, list(fates), Pin.WAY_OUT)
    editor.set("fate", np.array(list(fates))[free], np.array(list(fates.values()))[free])
    if PINNED in lineage.columns:
        editor.unlink(_overruled(lineage, editor.edit.cells("previous", "kept")))
    if any(step.figures for step in steps):
        census = lineage.records.get("census", {"start": int(frames[0])})
        editor.set_record("census", _counted(census, steps))


def _propose(editor: Editor, earlier: Array, later: Array) -> None:
    editor.link(earlier, later)
    editor.set("_proposed", later, earlier)


def _overruled(lineage: Lineage, changed: Array) -> Array:
    """The cells whose new links go against what the user has done in the meantime."""
    later = changed[lineage["previous"][changed] >= 0]
    earlier = lineage["previous"][later]
    closed = pinned(lineage, earlier, Pin.WAY_OUT) | (lineage.n_successors[earlier] > 2)
    orphans = lineage.successors(changed[~lineage["kept"][changed]])
    return distinct(later[closed | ~lineage["kept"][earlier]], orphans)


def _counted(census: dict[str, Any], steps: list[Step]) -> dict[str, Any]:
    """`census`, followed by the mean and the 90% band of each figure in these steps."""
    census = dict(census)
    for name in steps[0].figures:
        columns = zip(*(step.figures[name].summary() for step in steps), strict=True)
        so_far = census.get(name, {})
        census[name] = {
            key: [*so_far.get(key, []), *values]
            for key, values in zip(("mean", "low", "high"), columns, strict=True)
        }
    return census
