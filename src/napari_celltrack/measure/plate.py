"""The movies of a plate, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import cycle, islice

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from napari_celltrack.measure.measurements import measure
from napari_celltrack.measure.plots.page import SERIES, TEXT_SIZE, Page, from_zero, whole_numbers
from napari_celltrack.measure.summary import in_words
from napari_celltrack.measure.theme import THEMES
from napari_celltrack.measure.units import LONGEST_IN_MINUTES
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage

COMPARED = ("divisions", "deaths", "doubling time", "mean speed")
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
    time = pd.Index(frames["time"] / units.per_clock, name=f"Time ({units.clock})")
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
    bars = 0.8 + 0.17 * len(curves)  # inches
    figure = Figure((7, 2.8 + bars), layout="constrained")
    page = Page(figure, THEMES["light"])
    if not curves:
        page.say("No movie was tracked.")
        return figure
    grid = figure.add_gridspec(2, height_ratios=[2.8, bars])
    # Colours that come round again and again would name nothing.
    colours = list(islice(cycle(SERIES if len(curves) <= MOST_NAMED else SERIES[:1]), len(curves)))
    _growth(page, figure.add_subfigure(grid[0]), curves, colours)
    table = plate_table(outcomes).set_index("movie").loc[list(curves)]
    _bars(page, figure.add_subfigure(grid[1]), table, colours)
    for axes in figure.axes:
        page.style(axes)
        axes.spines[["top", "right"]].set_visible(False)
    failed = len(outcomes) - len(curves)
    page.note(figure.axes[0], f"{failed} of {len(outcomes)} movies failed" if failed else "")
    return figure


def _growth(
    page: Page, part: SubFigure, curves: dict[str, pd.Series], colours: list[Array]
) -> None:
    """Movies whose times have different units get axes of their own."""
    clocks, named = (
        list(dict.fromkeys(c.index.name for c in curves.values())),
        len(curves) <= MOST_NAMED,
    )
    for axes, clock in zip(part.subplots(1, len(clocks), squeeze=False)[0], clocks, strict=True):
        for i, (name, curve) in enumerate(curves.items()):
            if curve.index.name == clock:
                dashes = "--" if named and i >= len(SERIES) else "-"
                axes.plot(
                    curve, dashes, color=colours[i], lw=1, alpha=1 if named else 0.4, label=name
                )
        axes.set_xlabel(clock, **page.text)
        axes.set_ylabel("Cells", **page.text)
        whole_numbers(axes)
        from_zero(axes)
        if named:
            page.legend(axes)


def _bars(page: Page, part: SubFigure, table: pd.DataFrame, colours: list[Array]) -> None:
    shown = [column for name in COMPARED for column in table if column.startswith(name)]
    for axes, column in zip(part.subplots(1, len(shown), sharey=True), shown, strict=True):
        values = table[column].to_numpy(float, na_value=np.nan)
        if column.endswith("(min)") and (values > LONGEST_IN_MINUTES).any():
            values, column = values / 60, column.replace("(min)", "(h)")
        drawn = axes.barh(np.arange(len(table)), np.nan_to_num(values), color=colours)
        words = [
            "none" if np.isnan(v) else in_words(float(f"{v:.3g}") if v % 1 else v) for v in values
        ]
        axes.bar_label(drawn, words, padding=2, color=page.theme.faint, fontsize=TEXT_SIZE - 2)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=not np.nansum(values % 1)))
        axes.set_xlabel(column[0].upper() + column[1:], **page.text)
        axes.set_yticks(np.arange(len(table)), table.index, parse_math=False)
        axes.set(xlim=(0, 1.25 * np.nan_to_num(values).max() or 1), ylim=(len(table) - 0.5, -0.5))
