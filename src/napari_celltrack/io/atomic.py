"""Outputs that appear whole or not at all, and replace nothing unasked."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from napari_celltrack.model.messages import CelltrackError

FolderTest = Callable[[Path], bool]
"""Whether a folder holds an earlier output of one kind, and nothing else."""


def check_output(
    path: Path | str, *, overwrite: bool = False, folder: FolderTest | None = None
) -> None:
    """Refuse an output that could not be written, before any work is done for it.

    Parameters
    ----------
    folder
        Given if the output is a folder. One that exists is replaced only if it is empty, or if
        `overwrite` is set and it passes this test.
    """
    path = Path(path).resolve()
    if path.is_dir():
        if folder is None:
            raise CelltrackError(f"{path} is a folder. Give the name of a file to write.")
        if not contents(path):
            return
        if not folder(path):
            raise CelltrackError(
                f"The folder {path} holds other files, which Celltrack will not delete. "
                "Choose a new or empty folder."
            )
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise CelltrackError(f"{path} is not an ordinary file. Choose another name.")
    if path.exists() and not overwrite:
        raise CelltrackError(f"{path} already exists. Choose another name, or use --overwrite.")
    above = next(parent for parent in path.parents if parent.exists())
    if not above.is_dir() or not os.access(above, os.W_OK):
        raise CelltrackError(f"{above} is not a folder that may be written to. Choose another.")


@contextmanager
def whole_or_nothing(
    path: Path | str, *, overwrite: bool = False, folder: FolderTest | None = None
) -> Iterator[Path]:
    """Give a draft to write to, which becomes `path` when the block ends without an error.

    The draft has the name of `path`, in a hidden folder beside it. With `folder` (see
    `check_output`) it is an empty folder.
    """
    path = Path(path).resolve()
    workshop = path.parent / f".celltrack-{secrets.token_hex(4)}"
    draft = workshop / path.name
    try:
        check_output(path, overwrite=overwrite, folder=folder)
        (workshop if folder is None else draft).mkdir(parents=True)
        yield draft
        check_output(path, overwrite=overwrite, folder=folder)  # it may have appeared meanwhile
        _put_in_place(draft, path)
    except OSError as error:
        raise CelltrackError(
            f"{path} could not be written ({error.strerror or error}). "
            "Check that the disk has room and that no other program has it open."
        ) from error
    finally:
        shutil.rmtree(workshop, ignore_errors=True)


def contents(folder: Path) -> list[Path]:
    """What a folder holds, without the litter that Windows and macOS leave in it."""
    litter = {"thumbs.db", "desktop.ini", ".ds_store"}
    return [p for p in folder.iterdir() if p.name.lower() not in litter and p.name[:2] != "._"]


def _put_in_place(draft: Path, path: Path) -> None:
    if draft.is_file():
        with draft.open("rb+") as file, suppress(OSError):  # some network drives cannot sync
            os.fsync(file.fileno())
        draft.replace(path)
    elif not path.exists():
        draft.rename(path)
    else:  # no system swaps folders in one step, so the old one is kept until the new one is in
        old = path.rename(draft.with_name(draft.name + ".old"))
        try:
            draft.rename(path)
        except BaseException:
            old.rename(path)
            raise
