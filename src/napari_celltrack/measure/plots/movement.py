"""Plots of how and where cells move."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from napari_celltrack.measure.measurements import Measurements
from napari_celltrack.measure.motility import FITTED_SHARE
from napari_celltrack.measure.plots.growth import time_axes, with_trend
from napari_celltrack.measure.plots.page import MOST_VECTOR_POINTS, SERIES, THIN, Page, from_zero
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.colours import track_colours

MOST_TRACKS = 1000  # more from one origin are a blot
FEWEST_LAGS = 10
MOST_BINS = 64


def speed(page: Page, m: Measurements) -> None:
    unit = m.units.spell("{length}/{per}")
    axes = time_axes(page, m, f"Mean speed ({unit})")
    with_trend(page, axes, m, m["frames"], m["frames"]["mean_speed"])
    if not np.isnan(mean := m.figure("mean speed")):
        page.note(axes, f"Mean of the tracks {mean:.3g} {unit}")


def straightness(page: Page, m: Measurements) -> None:
    tracks = m["tracks"].dropna(subset=["mean_speed", "confinement_ratio"])
    axes = page.axes(m.units.spell("Mean speed ({length}/{per})"), "Confinement ratio")
    page.dots(axes, tracks["mean_speed"], tracks["confinement_ratio"], tracks.index)
    axes.set(ylim=(0, 1.04), xlim=(0, None))
    page.note(axes, f"n = {len(tracks):,} tracks")


def msd(page: Page, m: Measurements) -> None:
    table, units = m["msd"], m.units
    if table.empty:
        return page.say("No cell was seen twice.")
    longest = (m["tracks"]["end"] - m["tracks"]["start"]).max()
    table = table.head(max(FEWEST_LAGS, longest // FITTED_SHARE))
    axes = page.axes(f"Lag ({units.clock})", f"Mean squared displacement ({units.length}²)")
    lag, mean = table["lag_time"] / units.per_clock, table["msd"]
    error = table["sd"] / np.sqrt(table["pairs"])
    axes.fill_between(lag, mean - error, mean + error, color=SERIES[0], alpha=0.25, linewidth=0)
    axes.plot(lag, mean, "o-", color=SERIES[0], linewidth=1, markersize=2.2)
    axes.set_xlim(0, None)
    from_zero(axes)
    coefficient = m.figure("mean motility coefficient")
    if not np.isnan(coefficient):
        unit = units.spell("{length}²/{per}")
        page.note(axes, f"Motility coefficient {coefficient:.3g} {unit}")
    return None


def common_origin(page: Page, m: Measurements) -> None:
    paths, length = m.paths, m.units.length
    moving = np.flatnonzero(m.wanted & (paths.last > paths.first))
    if not len(moving):
        return page.say("No cell was seen twice.")
    rows = moving[:: -(-len(moving) // MOST_TRACKS)]
    points = [np.arange(paths.first[row], paths.last[row] + 1) for row in rows]
    lines = [(paths.on_dish[p] - paths.on_dish[p[0]])[:, :-3:-1] for p in points]
    colours, everywhere = track_colours(paths.lives.index[rows]), np.concatenate(lines)
    axes = page.axes(f"x ({length})", f"y ({length})")
    many = len(everywhere) > MOST_VECTOR_POINTS
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=THIN, rasterized=many))
    x, y = np.transpose([line[-1] for line in lines])
    axes.scatter(x, y, s=4, c=colours, linewidths=0)
    page.clickable(axes, everywhere, paths.cells[np.concatenate(points)])
    _centre(page, axes, 1.05 * np.abs(everywhere).max() or 1)
    some = f" of {len(moving):,}" if len(rows) < len(moving) else ""
    return page.note(axes, f"{len(rows):,}{some} tracks")


def positions(page: Page, m: Measurements) -> None:
    cells, length = m["cells"], m.units.length
    if cells.empty:
        return page.say("There are no cells.")
    points = cells[["x", "y"]].to_numpy()
    low, high = points.min(axis=0), np.maximum(points.max(axis=0), points.min(axis=0) + 1)
    if m.field is not None:
        low, high = np.minimum(low, 0), np.maximum(high, m.field[:-3:-1])
    axes = page.axes(f"x ({length})", f"y ({length})")
    counts, side = _histogram(points, low, high)
    # Per mm², or per square of 100 pixels, the numbers are of a handy size.
    area, name = (1e6, "mm²") if length == "µm" else (1e4, "(100 px)²")
    density = counts / side.prod() * area / len(m["frames"])
    _heat_map(page, axes, density, low, high, f"Cells per {name}")
    return page.clickable(axes, points, cells.index)


def velocities(page: Page, m: Measurements) -> None:
    steps = m["cells"][["velocity_x", "velocity_y"]].dropna()
    if steps.empty:
        return page.say("No cell was seen twice.")
    unit, points = m.units.spell("{length}/{per}"), steps.to_numpy()
    axes = page.axes(f"Velocity in x ({unit})", f"Velocity in y ({unit})")
    reach = np.full(2, np.percentile(np.abs(points), 99) or 1)
    counts, _ = _histogram(points, -reach, reach)
    _heat_map(page, axes, 100 * counts / len(points), -reach, reach, "Share of steps (%)")
    axes.locator_params(nbins=5)
    page.clickable(axes, points, steps.index)
    return page.note(axes, "Mean ({:.2g}, {:.2g}) ".format(*points.mean(axis=0)) + unit)


def _centre(page: Page, axes: Axes, reach: float) -> None:
    for line in (axes.axhline, axes.axvline):
        line(0, color=page.theme.grid, linewidth=THIN, zorder=0)
    axes.set(xlim=(-reach, reach), ylim=(reach, -reach), aspect=1)  # y runs down, as in the image


def _histogram(points: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Counts in nearly square bins, about ten points to a bin, and the bins' sides."""
    along = np.clip(np.sqrt(len(points) / 10), 8, MOST_BINS)
    bins = np.rint(along * (high - low) / (high - low).max()).astype(int) // 2 * 2 + 1
    counts, _ = np.histogramdd(points, bins, list(zip(low, high, strict=True)))
    return counts.T, (high - low) / bins


def _heat_map(page: Page, axes: Axes, values: Array, low: Array, high: Array, label: str) -> None:
    extent = low[0], high[0], high[1], low[1]
    top = np.percentile(values[values > 0], 99.8)  # one cell that sits still would outshine all
    image = axes.imshow(values, "viridis", vmin=0, vmax=top, extent=extent, interpolation="none")
    page.scale(image, label, cax=axes.inset_axes((1.04, 0, 0.045, 1)), extend="max")
