"""The look that all figures share, and the points on them that stand for a cell."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from napari_celltrack.measure.theme import Theme
from napari_celltrack.model import colours
from napari_celltrack.model.arrays import Array

TEXT_SIZE = 8  # points, as journals ask
THIN = 0.6
MOST_VECTOR_POINTS = 20_000  # more are drawn as a picture, or the file would not open
SERIES = (colours.BLUE, colours.ORANGE, colours.GREEN, colours.PINK, colours.SKY, colours.RED)
_ABOVE: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "ncols": 3,
    "borderaxespad": 0,
    "borderpad": 0.2,
    "columnspacing": 1,
}


class Targets(NamedTuple):
    """Points of a plot that can be clicked, and the cell or the frame that each stands for."""

    axes: Axes
    points: Array
    ids: Array
    are_frames: bool


class Page:
    """A figure that is being drawn."""

    def __init__(self, figure: Figure, theme: Theme) -> None:
        self.figure, self.theme = figure, theme
        self.targets: list[Targets] = []
        figure.set_facecolor(theme.paper)

    @property
    def text(self) -> dict[str, Any]:
        """The style of all text. A ``$`` in a user's name stays a ``$``."""
        return {"color": self.theme.ink, "fontsize": TEXT_SIZE, "parse_math": False}

    def axes(self, x: str, y: str, place: tuple[int, int] = (1, 1)) -> Axes:
        """New axes with these labels. `place` is their number, and of how many in a column."""
        number, n = place
        axes = self.figure.add_subplot(n, 1, number, facecolor="none")
        axes.set_xlabel(x if number == n else "", **self.text)
        axes.set_ylabel(y, **self.text)
        self.style(axes)
        axes.spines[["top", "right"]].set_visible(False)
        return axes

    def style(self, axes: Axes) -> None:
        ink = self.theme.ink
        axes.tick_params(which="both", colors=ink, labelsize=TEXT_SIZE - 1, width=THIN, length=2.5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_offset_text().set(color=ink, fontsize=TEXT_SIZE - 1)
        for spine in axes.spines.values():
            spine.set(color=ink, linewidth=THIN)

    def note(self, axes: Axes, words: str) -> None:
        """What the plot comes to, above it."""
        axes.set_title(words, loc="left", **self.text)

    def legend(self, axes: Axes, *, above: bool = False) -> None:
        """Where it hides least, or in a line `above` axes that have no room for it."""
        if not axes.get_legend_handles_labels()[0]:
            return
        legend = axes.legend(
            frameon=False, fontsize=TEXT_SIZE - 1, handlelength=1.6, **(_ABOVE if above else {})
        )
        for text in legend.get_texts():
            text.set(color=self.theme.ink, parse_math=False)

    def scale(self, shades: ScalarMappable, label: str, **placing: Any) -> Any:
        bar = self.figure.colorbar(shades, **placing)
        bar.set_label(label, **self.text)
        self.style(bar.ax)
        bar.outline.set_visible(False)
        return bar

    def dots(self, axes: Axes, x: ArrayLike, y: ArrayLike, cells: ArrayLike, **style: Any) -> None:
        """A dot for each of these cells."""
        n = np.size(cells)
        size, alpha = (12, 0.75) if n < 1000 else (3, 0.4)
        style = {"s": size, "alpha": alpha, "color": SERIES[0], "linewidths": 0} | style
        axes.scatter(x, y, rasterized=n > MOST_VECTOR_POINTS, **style)
        self.clickable(axes, np.column_stack([x, y]), cells)

    def clickable(self, axes: Axes, points: Array, ids: ArrayLike, *, frames: bool = False) -> None:
        self.targets.append(Targets(axes, points, np.asarray(ids), frames))

    def diagonal(self, axes: Axes, largest: float) -> None:
        """Equal axes, and the line on which x is y."""
        limits = 0, 1.06 * largest or 1
        axes.plot(limits, limits, ":", color=self.theme.faint, linewidth=THIN, zorder=0)
        axes.set(xlim=limits, ylim=limits, aspect=1)

    def say(self, sentence: str) -> None:
        """In place of a plot for which there is nothing to show."""
        self.figure.text(0.5, 0.5, sentence, ha="center", va="center", wrap=True, **self.text)


def from_zero(axes: Axes) -> None:
    """Counts and speeds are judged against zero."""
    axes.set_ylim(0, 1.06 * axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1)


def whole_numbers(axes: Axes) -> None:
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
