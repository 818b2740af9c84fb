"""Questions about files."""

from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QWidget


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
