"""A plate of movies, tracked with the same settings on a Dask cluster."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from napari_celltrack.io.movies import SeveralMovies, open_movie
from napari_celltrack.io.project import SUFFIX, Project
from napari_celltrack.measure.plate import Outcome, outcome_of
from napari_celltrack.model.arrays import Snapshot
from napari_celltrack.model.messages import CelltrackError, Progress, heard, notify
from napari_celltrack.pipeline.files import track_to_file
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import Settings

_KILLED = "Every worker that tried it died. Give the workers more memory."


@dataclass(frozen=True)
class Recipe:
    """What all the movies of a plate share."""

    settings: Settings
    lesson: Snapshot | None = None
    axes: str | None = None
    channels: Sequence[int] = ()
    overwrite: bool = False


def list_movies(paths: Sequence[Path]) -> dict[str, Path]:
    """The movies at these paths, each under a name of its own. A folder may hold several."""
    movies = list(dict.fromkeys(movie for path in paths for movie in _within(path.absolute())))
    depth = dict.fromkeys(movies, 1)
    while True:
        names = {movie: _name(movie, depth[movie]) for movie in movies}
        folded = [name.casefold() for name in names.values()]
        clashing = [m for m in movies if folded.count(names[m].casefold()) > 1]
        if not clashing:
            return {name: movie for movie, name in names.items()}
        if any(depth[movie] > len(movie.parts) for movie in clashing):
            raise CelltrackError(f"{clashing[0]} and {clashing[1]} are named alike. Rename one.")
        depth.update({movie: depth[movie] + 1 for movie in clashing})


def track_plate(
    movies: dict[str, Path], recipe: Recipe, folder: Path, client: Any, progress: Progress
) -> list[Outcome]:
    """Write a project for each movie that has none yet. A movie that fails stops no other."""
    from distributed import KilledWorker, as_completed

    futures = {
        client.submit(_track, name, path, recipe, folder.absolute(), pure=False): name
        for name, path in movies.items()
    }
    outcomes: dict[str, Outcome] = {}
    progress("Tracking movies", 0, len(movies))
    for future in as_completed(futures):
        name = futures[future]
        try:
            outcomes[name] = future.result()
        except KilledWorker:
            outcomes[name] = Outcome(name, "failed", _KILLED)
        except Exception as error:
            outcomes[name] = Outcome(name, "failed", str(error) or type(error).__name__)
        if outcomes[name].note:
            notify(f"{name}: {outcomes[name].note}")
        progress("Tracking movies", len(outcomes), len(movies))
    return [outcomes[name] for name in movies]


def _track(name: str, path: Path, recipe: Recipe, folder: Path) -> Outcome:
    """On a worker. One that takes over from a lost worker resumes its ``.partial`` file."""
    out, notices = folder / f"{name}{SUFFIX}", list[str]()
    status = "done before" if out.exists() and not recipe.overwrite else "done"
    if status == "done":
        with heard(notices.append):
            channel, more = next(iter(recipe.channels), None), recipe.channels[1:]
            movie = open_movie(path, axes=recipe.axes, channel=channel)
            given = Input(movie, lesson=recipe.lesson, more_channels=more)
            track_to_file(given, recipe.settings, out, overwrite=recipe.overwrite)
    with Project.open(out, read_only=True) as project:
        return outcome_of(name, status, " ".join(notices), project.lineage)


def _within(path: Path) -> list[Path]:
    try:
        with heard(lambda _: None):  # its worker will say the same
            open_movie(path)
    except SeveralMovies as several:
        return [movie for choice in several.choices for movie in _within(Path(choice))]
    except CelltrackError:
        pass
    return [path]


def _name(movie: Path, depth: int) -> str:
    file, _, series = movie.name.partition("#")
    last = file if movie.is_dir() or depth > len(movie.parts) else Path(file).stem
    words = [*movie.parts[1:-1][::-1][: depth - 1][::-1], last, series]
    return re.sub(r"[^\w.-]+", "_", "_".join(filter(None, words))).strip("_.") or "movie"
