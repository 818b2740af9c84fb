"""Dask clusters, and one movie's detection spread over a cluster's workers."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from napari_celltrack.io.movies import open_movie
from napari_celltrack.io.project_format import pack_arrays, unpack_arrays
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.messages import CelltrackError, notify
from napari_celltrack.pipeline.source import Input, Source
from napari_celltrack.settings import DetectSettings

CONNECT_WITHIN = 20  # seconds
MOST_FRAMES_OUT = 64  # their images wait in memory for the tracker


@contextmanager
def connect(scheduler: str | None, workers: int | None = None) -> Iterator[Any]:
    """A client of the cluster at `scheduler`, or of one on this computer that ends with it."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise CelltrackError(
            "This needs Dask. Install Celltrack with its cluster extra: see the README."
        ) from None
    with ExitStack() as stack:
        cluster = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=workers or max((os.cpu_count() or 1) // 2, 1),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                memory_limit=0,  # Dask would pause a worker for ever, with nothing to spill
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(Client(cluster, timeout=CONNECT_WITHIN))
        except (OSError, ValueError) as error:
            raise CelltrackError(
                f"No Dask scheduler answers at {scheduler}. Check the address, and that it runs."
            ) from error
        yield client


def spread(source: Source, client: Any) -> None:
    """Have the client's workers detect the source's frames. They open the movie themselves."""
    movie, given = source.given.movie, source.given
    if source.kind != "detector" or movie is None or movie.path is None or source.is_sequential:
        notify("These cells cannot be found a frame at a time elsewhere, so no cluster is used.")
        return
    frames = source.scene.frames
    where = [str(movie.path.absolute()), movie.axes_given, movie.channel, frames.start, frames.stop]
    recipe = json.dumps([*where, source.settings.model_dump(mode="json")])
    lesson = given.lesson and pack_arrays(given.lesson)
    source.elsewhere = lambda t: client.submit(_detect, recipe, lesson, t, pure=False).result()
    source.at_once = min(2 * max(sum(client.nthreads().values()), 1), MOST_FRAMES_OUT)


def _detect(recipe: str, lesson: bytes | None, t: int) -> Cells:
    source = _source(recipe, lesson)
    return source.cells(t, source.image(t))


@lru_cache(maxsize=2)
def _source(recipe: str, lesson: bytes | None) -> Source:
    path, axes, channel, start, stop, settings = json.loads(recipe)
    movie = open_movie(Path(path), axes=axes, channel=channel)
    taught = unpack_arrays(lesson) if lesson else None
    given = Input(movie, frames=slice(start, stop), lesson=taught)
    return Source(given, DetectSettings.model_validate(settings))
