"""After a correction the linker decides its neighbourhood anew, as a part of the same step."""

from collections.abc import Iterator
from contextlib import contextmanager

from napari_celltrack.correct import history
from napari_celltrack.link.nearby import relink_near
from napari_celltrack.link.proposal import Proposal
from napari_celltrack.model.arrays import Array, distinct
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.pins import PINNED

SPREAD = "Spread a correction"  # the title of its edit

# Marks say nothing new about links, and whoever paints or clicks a track out is not done yet.
_NOT_SPREAD = ("check", "note", "paint", "extend")
SURE = 0.95  # nor does confirming a link that the linker was so sure of


def plan_spread(lineage: Lineage) -> Proposal | None:
    """What follows from the last step, if anything can. It changes nothing, on any thread."""
    with lineage.lock:
        version = lineage.version
        if not history.can_undo(lineage) or history.can_redo(lineage):
            return None
        action = history.step(lineage, history.n_steps(lineage)).action
        if action in _NOT_SPREAD:
            return None
        edit = history.last_edit(lineage)
    was_sure = [c.before.min() > SURE for c in edit.changes if c.column == "confidence"]
    if action == "accept" and any(was_sure):
        return None
    left = [change.before for change in edit.changes if change.column == "previous"]
    cells = distinct(edit.cells("previous", "kept", PINNED), *left)
    proposal = relink_near(lineage, cells[cells >= 0])
    return proposal if proposal and proposal.version == version else None


def apply_spread(lineage: Lineage, proposal: Proposal) -> Array:
    """Apply a plan unless it is stale, and return the detections that it has linked otherwise."""
    with lineage.edit(SPREAD) as editor:
        if proposal.apply(editor) and editor.edit:
            history.extend_last(editor)
        cells = editor.edit.cells("previous", "kept")
        return cells[~lineage["interpolated"][cells]]


@contextmanager
def spreading(lineage: Lineage, *, enabled: bool = True) -> Iterator[None]:
    """Spread the correction that the block makes, before going on."""
    yield
    if enabled and (proposal := plan_spread(lineage)):
        apply_spread(lineage, proposal)
