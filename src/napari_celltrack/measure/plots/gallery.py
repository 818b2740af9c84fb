"""Every plot, by name."""

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from napari_celltrack.measure.measurements import Measurements
from napari_celltrack.measure.plots import growth, movement, places
from napari_celltrack.measure.plots.page import Page
from napari_celltrack.measure.theme import Theme

COLUMN = 3.5  # inches: one column of a journal


class Plot(NamedTuple):
    """A plot can be drawn if the measurements have its table. Its height is in inches."""

    title: str
    draw: Callable[[Page, Measurements], None]
    table: str = "tracks"
    height: float = 2.8


PLOTS = {
    "growth": Plot("Growth", growth.growth),
    "events": Plot("Divisions, deaths, entries and exits", growth.events),
    "mitotic_fraction": Plot("Mitotic fraction", growth.mitotic_fraction),
    "division_times": Plot("Division times", growth.division_times),
    "kaplan_meier": Plot("Division times, Kaplan-Meier", growth.kaplan_meier),
    "sisters": Plot("Sisters", growth.sisters),
    "mother_daughter": Plot("Mothers and daughters", growth.mother_daughter),
    "speed": Plot("Speed", movement.speed),
    "straightness": Plot("Speed and straightness", movement.straightness),
    "msd": Plot("Mean squared displacement", movement.msd),
    "common_origin": Plot("Tracks from a common origin", movement.common_origin),
    "positions": Plot("Heat map of position", movement.positions),
    "velocities": Plot("Heat map of velocity", movement.velocities),
    "contacts": Plot("Who touched whom", places.contact_timeline, "contacts"),
    "contact_durations": Plot("Contact times", places.contact_durations, "contacts"),
    "contact_speed": Plot("Speed in and out of contact", places.contact_speed, "contacts"),
    "regions": Plot("Regions", places.regions, "regions", 5.0),
    "census": Plot("The tracker's own estimates", growth.census, "census", 5.0),
}


def plots_of(measurements: Measurements) -> list[str]:
    return [name for name, plot in PLOTS.items() if plot.table in measurements.tables]


def plot_figure(measurements: Measurements, name: str, theme: Theme) -> Figure:
    """One plot, as wide as a journal's column."""
    figure = Figure((COLUMN, PLOTS[name].height), layout="compressed")
    PLOTS[name].draw(Page(figure, theme), measurements)
    return figure
