"""The movies of a plate, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from napari_celltrack.measure.measurements import measure
from napari_celltrack.measure.plots.page import SERIES, Page, from_zero
from napari_celltrack.measure.theme import THEMES
from napari_celltrack.model.lineage import Lineage

COMPARED = ("mean speed", "doubling time", "divisions")
MOST_NAMED = 12  # growth curves beyond which a legend would hide them


@dataclass(frozen=True)
class Outcome:
    """What came of one movie.

    Attributes
    ----------
    status
        "done", "done before" or "failed".
    figures
        By their names, units included, so that movies with other units never share a column.
    growth
        The number of cells, indexed by time.
    """

    movie: str
    status: str
    note: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    growth: pd.Series | None = None


def outcome_of(movie: str, status: str, note: str, lineage: Lineage) -> Outcome:
    measured = measure(lineage)
    frames, units = measured["frames"], measured.units
    time = pd.Index(frames["time"] / units.per_clock, name=f"time ({units.clock})")
    count = frames["count"].to_numpy()
    figures = {"frames": len(count), "cells at start": count[0], "cells at end": count[-1]}
    for name, value, unit in measured["summary"].itertuples(index=False):
        figures[f"{name} ({unit})" if unit else name] = value
    return Outcome(movie, status, note, figures, pd.Series(count, time))


def plate_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each movie."""
    rows = [{"movie": o.movie, "status": o.status, **o.figures} for o in outcomes]
    return pd.DataFrame(rows).convert_dtypes().assign(note=[o.note for o in outcomes])


def plate_figure(outcomes: Sequence[Outcome]) -> Figure:
    """Growth curves above, and below them a bar for each movie in a few figures."""
    curves = {o.movie: o.growth for o in outcomes if o.growth is not None}
    figure = Figure((7, 3.6 + 0.16 * len(curves)), dpi=150, layout="constrained")
    page = Page(figure, THEMES["light"])
    if not curves:
        page.say("No movie was tracked.")
        return figure
    grid = figure.add_gridspec(2, height_ratios=[2.6, 1 + 0.16 * len(curves)])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    colours = dict(zip(curves, cycle(SERIES), strict=False))
    clocks = list(dict.fromkeys(curve.index.name for curve in curves.values()))
    for axes, clock in zip(above.subplots(1, len(clocks), squeeze=False)[0], clocks, strict=True):
        for i, (name, curve) in enumerate(curves.items()):
            if curve.index.name == clock:
                dashes = "-" if i < len(SERIES) else "--"
                axes.plot(curve, dashes, color=colours[name], linewidth=1, label=name)
        axes.set_xlabel(clock, **page.text)
        axes.set_ylabel("cells", **page.text)
        from_zero(axes)
        if len(curves) <= MOST_NAMED:
            page.legend(axes)

    table = plate_table(outcomes).set_index("movie").loc[list(curves)]
    shown = [column for column in table if column.startswith(COMPARED)]
    for axes, column in zip(below.subplots(1, len(shown), sharey=True), shown, strict=True):
        values = table[column].to_numpy(float, na_value=np.nan)
        axes.barh(list(curves), np.nan_to_num(values), color=list(colours.values()))
        axes.set_xlabel(column, **page.text)
        axes.set(xlim=(0, None), ylim=(len(curves) - 0.5, -0.5))
    for axes in figure.axes:
        page.style(axes)
        axes.spines[["top", "right"]].set_visible(False)
    return figure
