"""Measurements, as Python users hold them."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from napari_celltrack.io.measurements.figures import theme_named
from napari_celltrack.io.measurements.folder import write_measurements
from napari_celltrack.io.measurements.regions import read_regions
from napari_celltrack.io.measurements.video import write_video
from napari_celltrack.io.movies import movie_of_array
from napari_celltrack.io.project import Project
from napari_celltrack.io.settings_errors import validated
from napari_celltrack.measure.colouring import Colouring
from napari_celltrack.measure.forest import Forest
from napari_celltrack.measure.measurements import measure
from napari_celltrack.measure.plots.gallery import plot_figure, plots_of
from napari_celltrack.measure.plots.trees import forest_figure
from napari_celltrack.measure.regions import Region, regions_of_array
from napari_celltrack.measure.survey import Survey
from napari_celltrack.measure.units import Units
from napari_celltrack.model.messages import CelltrackError, Progress, notify
from napari_celltrack.model.movie import Movie
from napari_celltrack.settings.measure import CalibrationSettings, MeasureSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from napari_celltrack.measure.measurements import Measurements as Tables


class Measurements:
    """Tables, plots and trees of a result. Get them from `Result.measure`.

    They follow the result: after a correction, the next thing asked for is measured anew.
    """

    def __init__(
        self, project: Project, movie: Any, regions: Any, given: dict[str, Any], progress: Progress
    ) -> None:
        given = {name: value for name, value in given.items() if value is not None}
        sizes = {name: given.pop(name, None) for name in CalibrationSettings.model_fields}
        self._lineage, self._progress = project.lineage, progress
        self._title = project.path.stem if project.path else "Celltrack measurements"
        self._calibration = validated(CalibrationSettings, sizes)
        self._settings = validated(MeasureSettings, given)
        self._movie, self._regions = _movie(project, movie), _regions(project, regions)
        self._survey = Survey(self._lineage)
        self._lineage.changed.connect(self._survey.forget)
        self._measured: tuple[int, Tables] | None = None
        self._current()

    def __repr__(self) -> str:
        return f"<Measurements in {' and '.join(self.units)}: {', '.join(self.tables)}>"

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by the name of its CSV file: "cells", "tracks", "frames", "summary", …"""
        return dict(self._current().tables)

    @property
    def units(self) -> tuple[str, str]:
        """Of length ("µm" or "px") and of time ("min" or "frames")."""
        units = self._current().units
        return units.length, units.time

    def plot(self, name: str, *, colour_by: str = "family", theme: str = "light") -> "Figure":
        """A matplotlib figure, by the name of its file: "growth", "msd", "lineage", …"""
        measured, names = self._current(), [*plots_of(self._current()), "lineage"]
        if name not in names:
            raise CelltrackError(f"There is no plot {name}. Choose from: {', '.join(names)}.")
        if name != "lineage":
            return plot_figure(measured, name, theme_named(theme))
        wanted = measured["tracks"]["track_id"].to_numpy()
        return forest_figure(Forest(self._colouring(colour_by), wanted=wanted), theme_named(theme))

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        title: str | None = None,
        figures: str = "svg",
        colour_by: str = "family",
        theme: str = "light",
        overwrite: bool = False,
    ) -> None:
        """Write the tables, the figures ("svg", "pdf" or "png"), the trees and the HTML report."""
        write_measurements(
            self._current(),
            self._colouring(colour_by),
            Path(folder),
            title=title or self._title,
            figures=figures,
            theme=theme_named(theme),
            overwrite=overwrite,
            progress=self._progress,
        )

    def save_video(
        self, path: str | os.PathLike[str], *, colour_by: str = "track", overwrite: bool = False
    ) -> None:
        """Write the movie with outlines and tails, as .mp4 or .gif."""
        colouring = self._colouring(colour_by)
        write_video(
            colouring, self._movie, Path(path), overwrite=overwrite, progress=self._progress
        )

    def _colouring(self, by: str) -> Colouring:
        return Colouring.of(self._lineage, by, self._current().units)

    def _current(self) -> "Tables":
        version = self._lineage.version
        if self._measured is None or self._measured[0] != version:
            tables = measure(
                self._lineage,
                self._settings,
                units=Units.of(self._lineage, self._calibration),
                movie=self._movie,
                regions=self._regions,
                survey=self._survey,
                progress=self._progress,
            )
            self._measured = version, tables
        return self._measured[1]


def _movie(project: Project, given: Any) -> Movie | None:
    if given is None:
        try:
            return project.open_movie()
        except CelltrackError as error:
            notify(f"Without the movie there are no intensities. {error}")
            return None
    if isinstance(given, str | os.PathLike):
        return project.open_movie(Path(given))
    movie, scene = (
        given if isinstance(given, Movie) else movie_of_array(given),
        project.lineage.scene,
    )
    if scene.frame_shape not in (None, movie.frame_shape) or movie.n_frames < scene.frames.stop:
        raise CelltrackError("The movie's size or length differs. Give the one that was tracked.")
    return movie


def _regions(project: Project, given: Any) -> list[Region]:
    if given is None:
        return []
    if isinstance(given, str | os.PathLike):
        return read_regions(Path(given), project.lineage.scene)
    return regions_of_array(given, project.lineage.scene)
