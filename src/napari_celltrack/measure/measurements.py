"""All the tables of a lineage, from one call."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_celltrack.measure import motility, population
from napari_celltrack.measure.contacts import Contacts
from napari_celltrack.measure.lives import FATES, chosen, link_confidence
from napari_celltrack.measure.paths import Paths
from napari_celltrack.measure.regions import Region, points_inside, region_tables
from napari_celltrack.measure.summary import summary_table
from napari_celltrack.measure.survey import NOTHING, Survey
from napari_celltrack.measure.units import Units
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate, State
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Progress, no_progress, notify
from napari_celltrack.model.movie import Movie
from napari_celltrack.motion.modes import FEATURES as MODES
from napari_celltrack.settings.measure import MeasureSettings

_STATES = [state.name.lower() for state in State]


@dataclass(frozen=True)
class Measurements:
    """Tables by name: see `glossary`. Where a row stands for a cell, the index is her id.

    Attributes
    ----------
    wanted
        For each track of `paths`, whether it was measured.
    field
        The size of a frame in real units, if the cells came with one.
    """

    tables: dict[str, pd.DataFrame]
    settings: MeasureSettings
    paths: Paths
    wanted: Array
    field: Array | None

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    @property
    def units(self) -> Units:
        return self.paths.units

    def figure(self, name: str) -> float:
        """A value of the summary."""
        return float(self["summary"].set_index("measure").loc[name, "value"])


def measure(
    lineage: Lineage,
    settings: MeasureSettings | None = None,
    *,
    units: Units | None = None,
    movie: Movie | None = None,
    regions: Sequence[Region] = (),
    survey: Survey | None = None,
    tracks_only: bool = False,
    progress: Progress = no_progress,
) -> Measurements:
    """Measure a lineage. Without its `movie` there are no intensities.

    A `survey` that is kept from one call to the next spares the frames that have not changed.
    With `tracks_only` no outline or pixel is read: it is quick, and lacks sizes and contacts.
    """
    settings, units = settings or MeasureSettings(), units or Units.of(lineage)
    with lineage.lock:
        paths, shape = Paths.of(lineage, units), lineage.scene.frame_shape
        stored, features = _stored_columns(lineage, paths.cells)
        census = population.census_table(lineage.records, paths)
    wanted = chosen(paths.lives, settings)
    if not wanted.any():
        which = "" if settings.tracks == "all" else f" {settings.tracks}"
        notify(f"There are no{which} tracks, so the tables are empty.")
    can_touch = shape is not None or settings.contact_distance > 0
    by_default = can_touch and paths.lives["population"].nunique() > 1
    listed = by_default if settings.contacts == "auto" else settings.contacts != "none"
    distance = settings.contact_distance if listed and not tracks_only else None
    survey = survey or Survey(lineage)
    found = NOTHING if tracks_only else survey.run(movie, units.voxel, distance, progress)

    progress("Measuring tracks", 0, 0)
    msd, coefficient = motility.squared_displacements(paths, wanted)
    of_cells = {name: v.to_numpy() for name, v in found.columns.reindex(paths.cells).items()}
    of_cells |= motility.step_columns(paths) | stored
    of_tracks = motility.track_columns(paths) | {"motility_coefficient": coefficient}
    more = {} if census is None else {"census": census}
    if regions:
        names, insides = [r.name for r in regions], [points_inside(paths, r) for r in regions]
        of_cells |= {f"in {name}": inside for name, inside in zip(names, insides, strict=True)}
        more |= region_tables(paths, wanted, names, insides)
    if distance is not None:
        contacts = Contacts(paths, found.pairs, between=settings.contacts != "within")
        of_cells["contacts"], more["contacts"] = contacts.partners(), contacts.table(wanted)
        of_tracks |= contacts.track_columns()

    tracks = _tracks_table(paths, of_tracks)[wanted]
    daughters = tracks[tracks["parent_id"] > 0]
    ages, divided = daughters["age"], daughters["cycle_time"].notna()
    tables = {
        "cells": _cells_table(paths, of_cells, features)[wanted[paths.row]],
        "tracks": tracks,
        "frames": population.frames_table(paths, wanted, np.asarray(stored["state"] == "mitotic")),
        "msd": msd,
        "division_times": population.kaplan_meier(ages.to_numpy(), divided.to_numpy()),
        "relatives": population.relatives(tracks),
        **more,
    }
    tables["summary"] = summary_table(tables, units)
    field = None if shape is None else np.multiply(shape, units.voxel)
    return Measurements(tables, settings, paths, wanted, field)


def _stored_columns(lineage: Lineage, cells: Array) -> tuple[dict[str, Array], dict[str, Array]]:
    """What the lineage itself holds of each cell: our own columns, and the features."""
    features = {name: lineage[name][cells] for name in lineage.features}
    mode = np.full(len(cells), -1)
    if all(name in features for name in MODES):
        weights = np.stack([features[name] for name in MODES])
        mode = np.where(np.isnan(weights[0]), -1, weights.argmax(axis=0))
    own = {
        "state": pd.Categorical.from_codes(lineage["state"][cells].astype(int), _STATES),
        "motion_mode": pd.Categorical.from_codes(mode, [m.replace("_", " ") for m in MODES]),
        "confidence": link_confidence(lineage, cells),
        "interpolated": lineage["interpolated"][cells],
        "population": lineage["population"][cells],
    }
    return own, features


def _cells_table(
    paths: Paths, measured: dict[str, Array], features: dict[str, Array]
) -> pd.DataFrame:
    position = paths.pixels * paths.units.voxel
    columns = {
        "track_id": paths.track,
        "t": paths.frame,
        "time": paths.time,
        **dict(zip("zyx"[-position.shape[1] :], position.T, strict=True)),
        "parent_id": paths.lives["parent_id"].to_numpy()[paths.row],
        **measured,
    }
    # Features are in whatever units they came in, so none may pass for a measurement.
    columns |= {f"feature_{name}": values for name, values in features.items()}
    return pd.DataFrame(columns, pd.Index(paths.cells, name="cell"))


def _tracks_table(paths: Paths, measured: dict[str, Array]) -> pd.DataFrame:
    lives, times = paths.lives, paths.units.times
    age = np.where(lives["mother"] >= 0, times(lives["until"]) - times(lives["born"]), np.nan)
    table = {
        "track_id": lives.index,
        **{name: lives[name] for name in ("parent_id", "family", "generation", "population")},
        "fate": FATES[lives["fate"]],
        "start": lives["start"],
        "end": lives["end"],
        "duration": times(lives["end"]) - times(lives["start"]),
        "age": age,
        "cycle_time": np.where(lives["fate"] == Fate.DIVIDED, age, np.nan),
        **measured,
        "confidence": lives["confidence"],
        "checked": lives["checked"],
    }
    columns = {name: np.asarray(values) for name, values in table.items()}
    return pd.DataFrame(columns, pd.Index(lives["first"], name="cell"))
