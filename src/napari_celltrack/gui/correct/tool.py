"""What a tool of the dock is: the clicks that it asks for, and what it is then given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from napari_celltrack.correct.hand import Corrector
from napari_celltrack.correct.walk import Spot
from napari_celltrack.model.messages import Progress, no_progress


class Takes(Enum):
    CELL = auto()
    CELL_OR_PLACE = auto()  # where there is no cell, one is added
    PLACE = auto()
    REMOVED_CELL = auto()


class Ask(NamedTuple):
    """One click.

    Attributes
    ----------
    label
        What is written beside the pick.
    advance
        Whether the next frame is shown after it.
    only_with
        The option's choice with which alone it is asked.
    """

    prompt: str
    takes: Takes = Takes.CELL
    label: str = ""
    advance: bool = False
    only_with: str | None = None


class Given(NamedTuple):
    """What the user gave a tool: each click as it was meant and as a place, and the options."""

    corrector: Corrector
    picks: list[Any]
    places: list[Spot]
    choices: list[str]
    text: str
    progress: Progress = no_progress


@dataclass(frozen=True)
class Tool:
    """A kind of correction.

    Attributes
    ----------
    apply
        Makes it, and may return the cell to go on from.
    follows
        Whether it follows a new cell through the movie, which takes a while.
    repeats
        Whether it goes on from its last ask until it is cancelled.
    instead
        What can be done after the first click in place of the rest.
    """

    name: str
    key: str
    tip: str
    asks: tuple[Ask, ...]
    apply: Callable[[Given], int | None]
    options: dict[str, tuple[str, ...]] = field(default_factory=dict)
    code: str = ""
    follows: bool = False
    repeats: bool = False
    takes_text: bool = False
    instead: "Tool | None" = None
