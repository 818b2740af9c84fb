"""A taught detector in a file of its own, for the next movie."""

from pathlib import Path

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.io.faults import reading
from napari_celltrack.io.project_format import pack_arrays, unpack_arrays
from napari_celltrack.model.arrays import Snapshot

SUFFIX = ".lesson"


def read_lesson(path: Path) -> Snapshot:
    with reading(path, "a taught detector"):
        return unpack_arrays(path.read_bytes())


def write_lesson(lesson: Snapshot, path: Path, *, overwrite: bool = False) -> None:
    with whole_or_nothing(path, overwrite=overwrite) as draft:
        draft.write_bytes(pack_arrays(lesson))
