"""Plots of how the population grows and divides."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from napari_celltrack.measure import population
from napari_celltrack.measure.measurements import Measurements
from napari_celltrack.measure.plots.page import SERIES, THIN, Page, from_zero, whole_numbers

_CENSUS = {
    "cells": "Cells",
    "divisions": "Divisions",
    "clutter": "False\ndetections",
    "detection": "Detection\nprobability",
}


def time_axes(page: Page, m: Measurements, y: str, place: tuple[int, int] = (1, 1)) -> Axes:
    return page.axes(f"Time ({m.units.clock})", y, place)


def over_time(
    page: Page, axes: Axes, m: Measurements, table: pd.DataFrame, y: pd.Series, **style: Any
) -> None:
    """A line through a table of frames. A click on it goes to that frame."""
    x = table["time"] / m.units.per_clock
    lone: dict[str, Any] = {"marker": "o", "markersize": 3} if len(table) == 1 else {}
    axes.plot(x, y, **({"color": SERIES[0], "linewidth": 1.2, **lone} | style))
    page.clickable(axes, np.column_stack([x, y]), table["t"], frames=True)


def growth(page: Page, m: Measurements) -> None:
    frames, axes, units = m["frames"], time_axes(page, m, "Cells"), m.units
    over_time(page, axes, m, frames, frames["count"], label="counted")
    for i, column in enumerate(frames.filter(regex=r"^count_"), start=1):
        label, colour = column.replace("count_", "population "), SERIES[i % len(SERIES)]
        over_time(page, axes, m, frames, frames[column], label=label, color=colour)
    if np.isnan(doubling := m.figure("doubling time")):
        page.note(axes, "Too little growth by division for a doubling time")
    else:
        time = frames["time"].to_numpy()
        fit = 2 ** np.polyval(population.growth(time, frames["count"].to_numpy()), time)
        axes.plot(time / units.per_clock, fit, "--", color=page.theme.ink, lw=THIN, label="fit")
        page.note(axes, f"Doubling time {doubling / units.per_clock:.3g} {units.clock}")
    if len(axes.lines) > 1:
        page.legend(axes)
    whole_numbers(axes)
    from_zero(axes)


def events(page: Page, m: Measurements) -> None:
    frames, axes = m["frames"], time_axes(page, m, "Events so far")
    kinds = ("divisions", "deaths", "entries", "exits", "lost")
    dashes = ("-", "--", "-.", ":", (0, (5, 1)))
    for kind, colour, dash in zip(kinds, SERIES, dashes, strict=False):
        label = f"{kind} ({frames[kind].sum():,})"
        style = {"color": colour, "linestyle": dash, "label": label, "drawstyle": "steps-post"}
        over_time(page, axes, m, frames, frames[kind].cumsum(), **style)
    page.legend(axes)
    whole_numbers(axes)


def mitotic_fraction(page: Page, m: Measurements) -> None:
    frames = m["frames"]
    if frames["mitotic_fraction"].max() > 0:
        label, share = "Cells that look mitotic (%)", frames["mitotic_fraction"]
    else:  # points do not tell how a cell looks
        before = frames["count"].shift()
        label, share = "Cells dividing per frame (%)", frames["divisions"] / before[before > 0]
    axes = time_axes(page, m, label)
    with_trend(page, axes, m, frames, 100 * share)
    page.note(axes, f"Mean {100 * share.mean():.3g}%" if share.count() else "")


def with_trend(
    page: Page, axes: Axes, m: Measurements, frames: pd.DataFrame, y: pd.Series, **style: Any
) -> None:
    """A noisy line, faint, under its running mean over a tenth of the movie."""
    colour = {"color": style.get("color", SERIES[0])}
    over_time(page, axes, m, frames, y, **colour, alpha=0.35, linewidth=THIN)
    trend = y.rolling(len(y) // 20 * 2 + 1, center=True, min_periods=1).mean()
    over_time(page, axes, m, frames, trend, **style)
    from_zero(axes)


def division_times(page: Page, m: Measurements) -> None:
    cycles = m["tracks"]["cycle_time"].dropna() / m.units.per_clock
    if cycles.empty:
        return page.say("No cell was followed from birth to division.")
    axes = page.axes(f"Cycle time ({m.units.clock})", "Cells")
    # Cycle times are whole frames, so bins of any other width would hold uneven shares.
    frame = m.units.interval / m.units.per_clock
    width = max(1, round(np.ptp(cycles) / frame / np.sqrt(2 * len(cycles)))) * frame
    edges = np.arange(cycles.min() - frame / 2, cycles.max() + width, width)
    counts, *_ = axes.hist(cycles, list(edges), color=SERIES[0], ec=page.theme.paper, lw=THIN)
    rug = np.full(len(cycles), -0.04 * np.max(counts))
    page.dots(axes, cycles, rug, cycles.index, marker="|", linewidths=THIN, color=page.theme.ink)
    whole_numbers(axes)
    spread = f" ± {cycles.std():.2g}" if len(cycles) > 1 else ""
    return page.note(axes, f"Mean {cycles.mean():.3g}{spread} {m.units.clock}, n = {len(cycles):,}")


def kaplan_meier(page: Page, m: Measurements) -> None:
    curve, units = m["division_times"], m.units
    if curve.empty:
        return page.say("No cell's birth was seen.")
    axes = page.axes(f"Time since birth ({units.clock})", "Share not yet divided")
    age = np.r_[0, curve["age"]] / units.per_clock
    undivided, low, high = (np.r_[1, curve[name]] for name in ("undivided", "low", "high"))
    axes.fill_between(
        age, low, high, step="post", color=SERIES[0], alpha=0.2, lw=0, label="95% band"
    )
    axes.step(age, undivided, where="post", color=SERIES[0], linewidth=1.2)
    ended = np.r_[False, curve["censored"] > 0]
    ink = page.theme.ink
    axes.plot(age[ended], undivided[ended], "|", color=ink, ms=3.5, mew=THIN, label="track ended")
    ages = m["tracks"]["age"].dropna()
    heights = np.interp(ages, curve["age"], curve["undivided"])
    page.clickable(axes, np.column_stack([ages / units.per_clock, heights]), ages.index)
    axes.set(ylim=(0, 1.04), xlim=(0, None))
    page.legend(axes)
    median = m.figure("median age at division") / units.per_clock
    half = "Median not reached" if np.isnan(median) else f"Median {median:.3g} {units.clock}"
    return page.note(axes, f"{half}; {curve['divided'].sum():,} of {len(ages):,} divided")


def sisters(page: Page, m: Measurements) -> None:
    _relatives(page, m, "sisters", "One sister", "The other")


def mother_daughter(page: Page, m: Measurements) -> None:
    _relatives(page, m, "mother and daughter", "Mother", "Daughter")


def _relatives(page: Page, m: Measurements, relation: str, one: str, other: str) -> None:
    pairs, clock = m["relatives"][m["relatives"]["relation"] == relation], m.units.clock
    if pairs.empty:
        return page.say(f"No {relation} were both followed from birth to division.")
    axes = page.axes(f"{one}'s cycle time ({clock})", f"{other}'s cycle time ({clock})")
    x, y = pairs[["cycle_time", "other_cycle_time"]].to_numpy().T / m.units.per_clock
    page.dots(axes, x, y, pairs.index)
    page.diagonal(axes, max(x.max(), y.max()))
    r = population.correlation(pairs, relation)
    return page.note(axes, ("" if np.isnan(r) else f"r = {r:.2f}, ") + f"n = {len(pairs):,} pairs")


def census(page: Page, m: Measurements) -> None:
    """As Nguyen 2021, Figs. 15 and 16, beside what the finished tracks give."""
    table, frames = m["census"], m["frames"]
    names = [name for name in _CENSUS if name in table]
    for number, name in enumerate(names, start=1):
        axes = time_axes(page, m, _CENSUS[name], (number, len(names)))
        time, low, high = (
            table["time"] / m.units.per_clock,
            table[f"{name}_low"],
            table[f"{name}_high"],
        )
        axes.fill_between(time, low, high, color=SERIES[0], alpha=0.25, lw=0, label="90% band")
        over_time(page, axes, m, table, table[name], label="expected")
        if name == "cells":
            counted = {"color": SERIES[1], "linestyle": "--", "label": "in the tracks"}
            over_time(page, axes, m, frames, frames["count"], **counted)
            page.legend(axes, above=True)
        if name != "detection":
            whole_numbers(axes)
        from_zero(axes)
    page.figure.align_ylabels()
