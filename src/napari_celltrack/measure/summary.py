"""The few figures that stand for a whole movie."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from napari_celltrack.measure import population
from napari_celltrack.measure.units import LONGEST_IN_MINUTES, Units

LEAST_GROWTH = 1.1  # of the fitted count over the movie, for a doubling time


def summary_table(tables: Mapping[str, pd.DataFrame], units: Units) -> pd.DataFrame:
    """A row for each figure, with its unit. What cannot be told is NaN."""
    tracks, frames, pairs = tables["tracks"], tables["frames"], tables["relatives"]
    slope, _ = population.growth(frames["time"].to_numpy(), frames["count"].to_numpy())
    doublings = slope * (frames["time"].max() - frames["time"].min())
    # Cells that only wander in do not double, and a count that hardly rises tells nothing.
    grows = 2**doublings >= LEAST_GROWTH and frames["divisions"].any()
    rows = [
        ("tracks", len(tracks), ""),
        ("families", tracks["family"].nunique(), ""),
        *((name, frames[name].sum(), "") for name in ("divisions", "deaths", "entries", "exits")),
        ("lost tracks", frames["lost"].sum(), ""),
        ("doubling time", 1 / slope if grows else np.nan, "{time}"),
        ("whole cycles", tracks["cycle_time"].count(), ""),
        ("mean cycle time", tracks["cycle_time"].mean(), "{time}"),
        ("median age at division", population.median_age(tables["division_times"]), "{time}"),
        ("sister correlation", population.correlation(pairs, "sisters"), ""),
        ("mother-daughter correlation", population.correlation(pairs, "mother and daughter"), ""),
        ("mean speed", tracks["mean_speed"].mean(), "{length}/{per}"),
        ("mean motility coefficient", tracks["motility_coefficient"].mean(), "{length}²/{per}"),
    ]
    if "contacts" in tables:
        rows += [
            ("contacts", len(tables["contacts"]), ""),
            ("mean contact duration", tables["contacts"]["duration"].mean(), "{time}"),
            ("speed in contact", tracks["speed_in_contact"].mean(), "{length}/{per}"),
            ("speed out of contact", tracks["speed_out_of_contact"].mean(), "{length}/{per}"),
        ]
    spelt = [(name, float(value), units.spell(unit)) for name, value, unit in rows]
    return pd.DataFrame(spelt, columns=["measure", "value", "unit"])


def in_words(value: float) -> str:
    """A number for people to read: whole, or to four significant digits."""
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def summary_lines(summary: pd.DataFrame) -> dict[str, str | None]:
    """Each figure with its unit, or None where it cannot be told."""
    return {
        name: None if np.isnan(value) else _with_unit(value, unit)
        for name, value, unit in summary.itertuples(index=False)
    }


def _with_unit(value: float, unit: str) -> str:
    hours = f" ({value / 60:.3g} h)" if unit == "min" and value > LONGEST_IN_MINUTES else ""
    return f"{in_words(value)} {unit}{hours}".strip()


def summary_record(summary: pd.DataFrame) -> dict[str, dict[str, float | str | None]]:
    """For JSON, which has no NaN."""
    return {
        name: {"value": None if np.isnan(value) else value, "unit": unit}
        for name, value, unit in summary.itertuples(index=False)
    }
