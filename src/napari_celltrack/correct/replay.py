"""Edits as plain arrays that a project can keep, and how to make one again later."""

import json
from itertools import groupby

import numpy as np

from napari_celltrack.model.arrays import Array, Snapshot
from napari_celltrack.model.edit import Change, Edit
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.numbering import number_tracks
from napari_celltrack.model.outline import Outline


def net_effect(*edits: Edit) -> Edit:
    """One edit that does what these do in turn, with one change for each column."""
    net = Edit(edits[0].title)
    changes = sorted((c for edit in edits for c in edit.changes), key=lambda c: c.column)
    for column, group in groupby(changes, lambda change: change.column):
        cells, before, after = map(np.concatenate, zip(*(c[1:] for c in group), strict=True))
        unique, first = np.unique(cells, return_index=True)
        last = np.unique(cells[::-1], return_index=True)[1]
        net.changes.append(Change(column, unique, before[first], after[::-1][last]))
    for edit in edits:
        for cell, (old, new) in edit.outlines.items():
            net.outlines[cell] = (net.outlines.get(cell, (old,))[0], new)
        for key, (old, new) in edit.records.items():
            net.records[key] = (net.records.get(key, (old,))[0], new)
    return net


def pack(edit: Edit, lineage: Lineage) -> Snapshot:
    """The `net_effect` that has just been made to `lineage`, as arrays."""
    outlines = [outline for pair in edit.outlines.values() for outline in pair]
    mothers, n_successors = _successor_counts(edit, lineage)
    head = {
        "columns": [change.column for change in edit.changes],
        "sizes": [len(change.cells) for change in edit.changes],
        "outlined": list(edit.outlines),
        "boxes": [o and (o.corner, o.shape, len(o.bits)) for o in outlines],
        "records": edit.records,
    }
    return {
        "head": np.frombuffer(json.dumps(head).encode(), np.uint8),
        "cells": np.concatenate([np.zeros(0, np.int64), *(c.cells for c in edit.changes)]),
        "bits": np.frombuffer(b"".join(o.bits for o in outlines if o), np.uint8),
        "successors": np.vstack([mothers, *n_successors]),
        **{f"values {i}": np.stack([c.before, c.after]) for i, c in enumerate(edit.changes)},
    }


def unpack(arrays: Snapshot) -> Edit:
    head = json.loads(arrays["head"].tobytes())
    edit = Edit("", records={key: (old, new) for key, (old, new) in head["records"].items()})
    cells = np.split(arrays["cells"], np.cumsum(head["sizes"], dtype=int))
    for i, column in enumerate(head["columns"]):
        edit.changes.append(Change(column, cells[i], *arrays[f"values {i}"]))
    bits, start = arrays["bits"].tobytes(), 0
    outlines: list[Outline | None] = []
    for box in head["boxes"]:
        outlines.append(box and Outline(tuple(box[0]), tuple(box[1]), bits[start : start + box[2]]))
        start += box[2] if box else 0
    pairs = zip(outlines[::2], outlines[1::2], strict=True)
    edit.outlines.update(zip(head["outlined"], pairs, strict=True))
    return edit


def replay(editor: Editor, arrays: Snapshot, *, backward: bool) -> None:
    """Make a packed edit again, or take it back.

    A stage that was run since may have changed links and track ids around it. The edit then has
    its way, and whatever cannot hold together with it gives way.
    """
    edit = unpack(arrays).inverse() if backward else unpack(arrays)
    lineage = editor.lineage
    editor.replay(edit)
    relinked, changed = edit.cells("previous"), edit.cells("previous", "kept", "track")
    if not len(changed):
        return
    mothers, *counts = arrays["successors"]
    crowded = mothers[lineage.n_successors[mothers] > counts[0 if backward else 1]]
    editor.unlink(np.setdiff1d(lineage.successors(crowded), relinked))
    later = np.union1d(changed, lineage.successors(changed[~lineage["kept"][changed]]))
    earlier = lineage["previous"][later]
    editor.unlink(later[(earlier >= 0) & ~(lineage["kept"][later] & lineage["kept"][earlier])])
    _part_namesakes(editor, np.union1d(changed, editor.edit.cells("previous")))
    editor.settle(most_daughters=np.inf)


def _part_namesakes(editor: Editor, cells: Array) -> None:
    """Number anew the tracks of `cells`, from their start, in case an id has been given out."""
    lineage = editor.lineage
    earlier = lineage["previous"][cells]
    cells = np.unique(np.r_[cells, earlier[earlier >= 0], lineage.successors(cells)])
    editor.set("track", *number_tracks(lineage.columns, lineage.n_successors, cells, whole=True))


def _successor_counts(edit: Edit, lineage: Lineage) -> tuple[Array, list[Array]]:
    """The cells at which links were changed, and how many followed each before and after."""
    none = np.zeros(0, np.int64)
    old, new = next((c[2:] for c in edit.changes if c.column == "previous"), (none, none))
    old, new = old[old >= 0], new[new >= 0]
    mothers = np.union1d(old, new)
    lost, won = (np.bincount(mothers.searchsorted(m), minlength=len(mothers)) for m in (old, new))
    after = lineage.n_successors[mothers]
    return mothers, [after - won + lost, after]
