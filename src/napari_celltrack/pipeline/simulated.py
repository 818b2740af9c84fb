"""Simulated movies on disk, and the demo that tracks one."""

from pathlib import Path

from napari_celltrack.io.atomic import check_output
from napari_celltrack.io.movies import movie_of_array, open_movie, write_tiff
from napari_celltrack.io.results import open_result, save_result
from napari_celltrack.io.still import write_still
from napari_celltrack.io.tables.write import write_csv
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import Progress
from napari_celltrack.model.movie import Movie
from napari_celltrack.pipeline.files import track_to_file
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import Settings
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import Simulation, simulate


def movie_of_simulation(made: Simulation, array: Array) -> Movie:
    """Its images or its labels, with its calibration."""
    axes = "T" + "ZYX"[1 - array.ndim :]
    return movie_of_array(array, axes=axes, calibration=made.calibration)


def write_simulation(
    settings: SimulationSettings, folder: Path, overwrite: bool, progress: Progress
) -> Path:
    """Write the movie, its true outlines and its true tracks. Returns the movie's path."""
    movie, labels, truth = (folder / name for name in ("sample.tif", "labels.tif", "truth.csv"))
    for path in (movie, labels, truth):
        check_output(path, overwrite=overwrite)
    made = simulate(settings, progress)
    outlines = made.labels.astype("uint16" if made.labels.max() < 2**16 else "uint32")
    for path, array in ((movie, made.images), (labels, outlines)):
        write_tiff(movie_of_simulation(made, array), path, overwrite=overwrite, progress=progress)
    write_csv(made.truth, truth, overwrite=overwrite)
    return movie


def write_demo(folder: Path, progress: Progress) -> tuple[str, list[Path]]:
    """Track the sample. Returns what was found, and its project, table and picture."""
    movie = open_movie(write_simulation(SimulationSettings(), folder, False, progress))
    written = [folder / f"result.{suffix}" for suffix in ("celltrack", "csv", "png")]
    told = track_to_file(Input(movie), Settings(), written[0], progress=progress)
    with open_result(written[0]) as project:
        save_result(project, written[1])
        write_still(movie, project.lineage, movie.n_frames - 1, written[2])
    return told, written
