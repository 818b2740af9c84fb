"""A project: a lineage, the file that keeps it, and the way back to its movie."""

from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Self

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.io.movies import is_movie, open_movie
from napari_celltrack.io.project_file import ProjectFile, write_copy
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Movie
from napari_celltrack.settings import Settings

SUFFIX = ".celltrack"


class Project:
    """A lineage that is in memory only, or whose every edit goes to a file."""

    def __init__(self, lineage: Lineage, file: ProjectFile | None = None) -> None:
        self.lineage = lineage
        self._file = file

    @classmethod
    def open(cls, path: Path, *, read_only: bool = False) -> Self:
        file = ProjectFile.open(path, read_only=read_only)
        return cls(file.lineage, file)

    @property
    def path(self) -> Path | None:
        return self._file.path if self._file else None

    @property
    def read_only(self) -> str | None:
        """Why the project cannot be changed, or None if it can."""
        return self._file.read_only if self._file else None

    @property
    def settings(self) -> Settings:
        """The settings of the run that made it, with what was estimated filled in."""
        return Settings.model_validate(self.lineage.records.get("settings", {}))

    def save_copy(self, path: Path, *, overwrite: bool = False) -> None:
        if self.path and path.exists() and path.samefile(self.path):
            return
        if path.is_file() and ProjectFile.is_claimed(path):
            raise CelltrackError(f"{path.name} is open elsewhere. Close it, or pick another name.")
        with whole_or_nothing(path, overwrite=overwrite) as temporary:
            write_copy(self.lineage, temporary)

    def save_as(self, path: Path, *, overwrite: bool = False) -> None:
        """Write the project to `path`, and keep later edits there."""
        with self.lineage.lock:
            self.save_copy(path, overwrite=overwrite)
            self.close()
            self._file = ProjectFile(path)
            self._file.adopt(self.lineage)

    def remember_movie(self, movie: Movie) -> None:
        """Note where the movie is, and how it was read."""
        if movie.path is not None:
            path = str(movie.path.absolute())
            record = {"path": path, "channel": movie.channel, "axes": movie.axes_given}
            with self.lineage.edit("Remember the movie") as editor:
                editor.set_record("movie", record)

    def movie_path(self) -> Path | None:
        """Where the movie is now: where it was, or where it went along with the project."""
        record = self.lineage.records.get("movie")
        if record is None:
            return None
        places = [Path(record["path"])]
        if self.path:
            # The two may have moved together, so ever longer ends of its path are tried nearby.
            parts = PureWindowsPath(record["path"]).parts[1:]  # reads either kind of slash
            nearby = [self.path.absolute().parent, self.path.absolute().parent.parent]
            places += [near.joinpath(*parts[-n:]) for near in nearby for n in (1, 2, 3)]
        return next((place for place in places if is_movie(place)), places[0])

    def open_movie(self, path: Path | None = None) -> Movie | None:
        """The project's movie, or None if it has none. Give `path` if the movie was moved."""
        path = path or self.movie_path()
        if path is None:
            return None
        record, scene = self.lineage.records.get("movie", {}), self.lineage.scene
        movie = open_movie(path, axes=record.get("axes"), channel=record.get("channel"))
        if scene.frame_shape not in (None, movie.frame_shape) or movie.n_frames < scene.frames.stop:
            raise CelltrackError(
                f"{path.name} is not this project's movie: its size or its length differs. "
                "Pick the movie that was tracked."
            )
        return replace(movie, calibration=scene.calibration)

    def close(self) -> None:
        with self.lineage.lock:
            if self._file:
                self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
