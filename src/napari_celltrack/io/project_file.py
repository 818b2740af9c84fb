"""An open ``.celltrack`` file, which keeps each edit of its lineage in one transaction."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from napari_celltrack.io import project_format as layout
from napari_celltrack.model.arrays import Snapshot
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.outline import Outline

_PATIENCE = 30  # seconds to wait for another program's read or write
_OPEN_ELSEWHERE = "it is already open elsewhere"


class ProjectFile:
    """The `Store` of a lineage. The lineage's lock lets one thread in at a time.

    The file keeps SQLite's rollback journal, since WAL mode is unsafe on network drives.

    Attributes
    ----------
    read_only
        Why the file cannot be changed, or None if it can.
    """

    lineage: Lineage

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path = path
        self._claim = FileLock(path.with_name(f".{path.name}.lock"), thread_local=False)
        self.read_only = "it was opened for reading" if read_only else self._take_claim()
        self._database = sqlite3.connect(path, _PATIENCE, check_same_thread=False)

    @classmethod
    def is_claimed(cls, path: Path) -> bool:
        """Whether the file is open for writing, in this program or another."""
        with closing(cls(path)) as file:
            return file.read_only == _OPEN_ELSEWHERE

    @classmethod
    def open(cls, path: Path, *, read_only: bool = False) -> "ProjectFile":
        if not path.is_file():
            raise CelltrackError(f"There is no project at {path}. Check the name.")
        if not is_project(path):
            raise CelltrackError(
                f"{path.name} is not a Celltrack project, or it is damaged. Open a copy of it."
            )
        file = cls(path, read_only=read_only)
        try:
            file.adopt(file._read())
        except BaseException:
            file.close()
            raise
        return file

    def adopt(self, lineage: Lineage) -> None:
        """Become the store of the lineage that this file holds."""
        self.lineage = lineage
        lineage.move_to(self)

    def save(self, edit: Edit) -> None:
        if self.read_only:
            raise CelltrackError(
                f"{self.path.name} is read-only, because {self.read_only}. "
                "Save it under another name to change it."
            )
        with _explained(f"{self.path} could not be written", _NOT_WRITTEN), self._database:
            layout.write_edit(self._database, self.lineage, edit)

    def outlines(self, cells: list[int]) -> dict[int, Outline]:
        with self._reading():
            return layout.read_outlines(self._database, cells)

    def attachment(self, key: str) -> Snapshot | None:
        with self._reading():
            return layout.read_attachment(self._database, key)

    def copy_into(self, database: sqlite3.Connection) -> None:
        self._database.backup(database)

    def close(self) -> None:
        self._database.close()
        if self._claim.is_locked:
            self._claim.release()
            with suppress(OSError):
                Path(self._claim.lock_file).unlink()

    def _take_claim(self) -> str | None:
        # The system drops the claim of a program that is killed, so none goes stale.
        try:
            self._claim.acquire(blocking=False)
        except Timeout:
            return _OPEN_ELSEWHERE
        except OSError:
            return "its folder cannot be written to"
        return None

    def _read(self) -> Lineage:
        with self._reading(), self._database:
            self._database.execute("BEGIN")
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            if version <= layout.FORMAT_VERSION:
                return layout.read_lineage(self._database)
        raise CelltrackError(
            f"{self.path.name} was saved by a newer Celltrack (format {version}). "
            "Update Celltrack to open it."
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        damage = (sqlite3.Error, ValueError, KeyError, TypeError, IndexError)
        with _explained(f"{self.path.name} could not be read", _NOT_READ, damage):
            yield


_NOT_WRITTEN = "Everything before this change is safe. Free some space, or save it elsewhere."
_NOT_READ = "It is damaged or out of reach, and was left as it is. Open a copy of it."


def is_project(path: Path) -> bool:
    """Whether the file's header is a project's, whatever its name."""
    try:
        with path.open("rb") as file:
            header = file.read(72)
    except OSError:
        return False
    return header.startswith(b"SQLite format 3") and (
        int.from_bytes(header[68:]) == layout.APPLICATION_ID
    )


def write_copy(lineage: Lineage, path: Path) -> None:
    """Write all of a lineage to a new file."""
    with (
        lineage.lock,
        _explained(f"{path} could not be written", "Choose a folder with room in it."),
        closing(sqlite3.connect(path)) as database,
    ):
        if isinstance(lineage.store, ProjectFile):
            lineage.store.copy_into(database)
        else:
            database.executescript(layout.SCHEMA)
        with database:
            layout.write_lineage(database, lineage)
            layout.write_edit(database, lineage, lineage.unsaved())


@contextmanager
def _explained(
    what: str, remedy: str, errors: tuple[type[Exception], ...] = (sqlite3.Error,)
) -> Iterator[None]:
    try:
        yield
    except errors as error:
        raise CelltrackError(f"{what} ({error}). {remedy}") from error
