"""Family trees on one page of a journal."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from napari_celltrack.measure.forest import Forest
from napari_celltrack.measure.marks import MARKS
from napari_celltrack.measure.plots.page import MOST_VECTOR_POINTS, TEXT_SIZE, Page
from napari_celltrack.measure.theme import Theme
from napari_celltrack.model.arrays import Array

# In points, of which an inch has 72. The page is 180 by 240 mm at most.
WIDTH, TALLEST = 510, 680
LEFT, RIGHT, TOP, BOTTOM = 34, 26, 8, 66
TALLEST_ROW = 15
LABEL_SIZE = 6
MARK_SIZE = 7
MOST_STROKES = 200_000  # beyond this a branch has the mean colour of its cells

_PLACES = {
    "tip": (5, 0, "left", "center_baseline"),
    "beginning": (3, 1.6, "left", "baseline"),
    "end": (-3, 1.6, "right", "baseline"),
}


def forest_figure(forest: Forest, theme: Theme) -> Figure:
    """Rows shrink to fit the page, and text is left out where it has no room."""
    rows = forest.height + 2
    row = min(TALLEST_ROW, (TALLEST - TOP - BOTTOM) / rows)
    width, height = WIDTH - LEFT - RIGHT, rows * row
    whole = np.array([WIDTH, height + TOP + BOTTOM])
    page = Page(Figure(tuple(whole / 72)), theme)
    axes = page.axes(f"Time ({forest.units.clock})", "")
    axes.set_position((LEFT / whole[0], BOTTOM / whole[1], width / whole[0], height / whole[1]))
    first, last = forest.span
    margin = (last - first) / 100
    axes.set(xlim=(first - margin, last + margin), ylim=(forest.height + 1, -1), axisbelow=True)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", color=theme.grid, linewidth=0.4)

    _branches(axes, forest, float(np.clip(0.45 * row, 0.15, 1.5)))
    for kind, points in forest.marks.items():
        style = _mark_style(kind, theme, float(np.clip(1.9 * row, 0.8, MARK_SIZE)))
        axes.plot(*points.T, **style, clip_on=False, rasterized=len(points) > MOST_VECTOR_POINTS)
    _name_families(page, axes, forest, row)
    labelled = _label(page, axes, forest, (width / (last - first + 2 * margin), row))
    _legend(page, forest, whole, labelled)
    return page.figure


def _branches(axes: Axes, forest: Forest, width: float) -> None:
    details = forest.details
    strokes = details if details and len(details.lines) <= MOST_STROKES else forest.strokes
    for colour in np.unique(strokes.colour):
        lines = strokes.lines[strokes.colour == colour]
        x, y = np.pad(lines.reshape(-1, 2, 2), [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).T
        rgba = forest.colouring.palette[colour]
        axes.plot(
            x.T.ravel(), y.T.ravel(), c=rgba, lw=width, solid_capstyle="projecting", snap=False
        )


def _mark_style(kind: str, theme: Theme, size: float) -> dict[str, Any]:
    corners, fill, hollow = MARKS[kind]
    return {
        "linestyle": "none",
        "marker": Path(np.vstack([corners, corners[:1]]), closed=True),
        "markersize": size * 2 * np.abs(corners).max(),  # matplotlib scales a shape to fill it
        "markerfacecolor": theme.paper if hollow else theme.ink if fill is None else fill,
        "markeredgecolor": theme.ink,
        "markeredgewidth": size / 14,
        "snap": False,
    }


def _name_families(page: Page, axes: Axes, forest: Forest, row: float) -> None:
    """Each founder's id at the left, down to where the families lie too close."""
    y = forest.branches.loc[forest.families.index, "y"]
    y = y[((y.diff() * row).fillna(np.inf) >= LABEL_SIZE).cummin()]
    axes.set_yticks(y, map(str, y.index))
    axes.tick_params(axis="y", length=0, labelsize=LABEL_SIZE, labelcolor=page.theme.faint)
    axes.set_ylabel("Family" if len(y) > 1 else "", **page.text)


def _label(page: Page, axes: Axes, forest: Forest, scale: tuple[float, float]) -> bool:
    """All branches or none, since some would look singled out. Tells if any has a cycle time."""
    line = LABEL_SIZE + 1
    if scale[1] < line:
        return False
    labels = forest.labels((scale[0] / line, scale[1] / line), (0, forest.height))
    for text, x, y, place in labels:
        dx, dy, ha, va = _PLACES[place]
        colour = page.theme.ink if place == "end" else page.theme.faint
        style: dict[str, Any] = {"ha": ha, "va": va, "color": colour, "fontsize": LABEL_SIZE}
        axes.annotate(text, (x, y), (dx, dy), textcoords="offset points", **style)
    return any(label.place == "end" for label in labels)


def _legend(page: Page, forest: Forest, whole: Array, labelled: bool) -> None:
    colouring, theme = forest.colouring, page.theme
    marks = [
        Line2D([], [], label=kind, **_mark_style(kind, theme, MARK_SIZE))
        for kind, points in forest.marks.items()
        if len(points)
    ]
    classes = [
        Line2D([], [], color=colour, label=name, linewidth=2)
        for name, colour in zip(colouring.names, colouring.palette, strict=False)
    ]
    for handles, above in ((marks, 26), (classes, 13)):
        if handles:
            page.figure.legend(
                handles=handles,
                loc="center left",
                bbox_to_anchor=tuple((LEFT, above) / whole),
                ncols=len(handles),
                frameon=False,
                labelcolor=theme.ink,
                fontsize=TEXT_SIZE - 1,
                borderaxespad=0,
                borderpad=0,
                columnspacing=1.2,
                handlelength=1.2,
                handletextpad=0.4,
            )
    words = f"Numbers before a division: cycle time ({forest.units.clock})" if labelled else ""
    _caption(page, (WIDTH - RIGHT, 13) / whole, words, ha="right")
    if colouring.limits is not None:
        _scale(page, forest, whole)
    elif not classes:
        _caption(page, (LEFT, 13) / whole, f"Coloured by {colouring.by}")


def _caption(page: Page, place: Array, words: str, ha: str = "left") -> None:
    style: dict[str, Any] = page.text | {"fontsize": TEXT_SIZE - 1}
    page.figure.text(place[0], place[1], words, ha=ha, va="center_baseline", **style)


def _scale(page: Page, forest: Forest, whole: Array) -> None:
    colouring = forest.colouring
    assert colouring.limits is not None
    low, high = colouring.limits
    half = (high - low) / (len(colouring.palette) - 2) / 2  # a value lies amid its shade
    shades = ScalarMappable(
        Normalize(low - half, high + half), ListedColormap(colouring.palette[:-1])
    )
    axes = page.figure.add_axes((*(LEFT, 12) / whole, *(100, 5) / whole))
    ticks = MaxNLocator(5, integer=colouring.by == "generation")
    page.scale(shades, "", cax=axes, orientation="horizontal", ticks=ticks)
    axes.tick_params(length=0, pad=2, labelsize=LABEL_SIZE)
    _caption(page, (LEFT + 106, 14.5) / whole, colouring.title)
