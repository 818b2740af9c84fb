"""Projects that have no name yet. They are on disk all the same, so a crash loses nothing."""

import os
import re
from datetime import datetime
from pathlib import Path

from platformdirs import user_data_path

from napari_celltrack.io.project import SUFFIX, Project
from napari_celltrack.io.project_file import ProjectFile


def unsaved_folder() -> Path:
    home = os.environ.get("CELLTRACK_HOME")
    return (Path(home) if home else user_data_path("celltrack", appauthor=False)) / "unsaved"


def keep_unsaved(project: Project, title: str) -> None:
    """Give a project that is only in memory a file among the unsaved ones."""
    folder = unsaved_folder()
    folder.mkdir(parents=True, exist_ok=True)
    title = re.sub(r"[^\w-]+", " ", title)[:60].strip()
    project.save_as(folder / f"{title} {datetime.now():%Y-%m-%d %H.%M.%S.%f}{SUFFIX}")


def is_unsaved(project: Project) -> bool:
    return project.path is None or project.path.parent == unsaved_folder()


def discard(project: Project) -> None:
    """Close a project that another has replaced. One that the user has named stays on disk."""
    project.close()
    if project.path is not None and is_unsaved(project) and not project.read_only:
        project.path.unlink(missing_ok=True)


def left_behind() -> list[Path]:
    """Unsaved projects that no program has open, the newest first."""
    paths = [p for p in unsaved_folder().glob(f"*{SUFFIX}") if not ProjectFile.is_claimed(p)]
    return sorted(paths, key=lambda path: path.stat().st_mtime, reverse=True)
