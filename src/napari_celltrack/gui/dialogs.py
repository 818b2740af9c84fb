"""Questions about files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from qtpy.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QWidget,
)

from napari_celltrack.io.tables.headers import find_roles

_COLUMNS = {
    "t": "Frame or time",
    "x": "x",
    "y": "y",
    "z": "z",
    "track_id": "Track",
    "parent_id": "Mother's track",
}


def ask_to_open(parent: QWidget, title: str, kinds: str = "") -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", kinds)
    return Path(name) if name else None


def ask_for_folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title)
    return Path(name) if name else None


def ask_to_save(parent: QWidget, title: str, suggested: Path, kinds: str) -> Path | None:
    """A path that is free, or that the user has agreed to replace."""
    dialog = QFileDialog(parent, title, str(suggested), kinds)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    # The dialog adds a missing extension itself, so that it asks about the file that is written.
    dialog.setDefaultSuffix(suggested.suffix[1:])
    return Path(dialog.selectedFiles()[0]) if dialog.exec() else None


def ask_which(parent: QWidget, title: str, paths: Sequence[str]) -> str | None:
    picked = _ask_lists(parent, title, {"There are several": (paths, 0)})
    return paths[picked[0]] if picked else None


def ask_for_columns(parent: QWidget, header: Sequence[str]) -> dict[str, str] | None:
    """Which column of a table holds what, starting from those that are recognised."""
    known = find_roles(header, {})
    known.setdefault("t", known.get("frame", -1))
    lists = {name: (["none", *header], known.get(role, -1) + 1) for role, name in _COLUMNS.items()}
    if not (picked := _ask_lists(parent, "Which column holds what?", lists)):
        return None
    return {role: header[entry - 1] for role, entry in zip(_COLUMNS, picked, strict=True) if entry}


def _ask_lists(
    parent: QWidget, title: str, lists: Mapping[str, tuple[Sequence[str], int]]
) -> list[int] | None:
    """The entry that is picked in each of these lists, each with the one that it starts on."""
    dialog, boxes = QDialog(parent), [QComboBox() for _ in lists]
    dialog.setWindowTitle(title)
    form = QFormLayout(dialog)
    for box, (label, (entries, start)) in zip(boxes, lists.items(), strict=True):
        box.addItems(entries)
        box.setCurrentIndex(start)
        form.addRow(label, box)
    answers = QDialogButtonBox.StandardButton
    form.addRow(buttons := QDialogButtonBox(answers.Ok | answers.Cancel))
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return [box.currentIndex() for box in boxes] if dialog.exec() else None
