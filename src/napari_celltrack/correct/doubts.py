"""One doubt about a lineage, put into words."""

from dataclasses import dataclass, field

from napari_celltrack.correct.alternatives import Alternative, alternative_to
from napari_celltrack.correct.ranking import About
from napari_celltrack.correct.walk import NONE, frame_of, futures_of, name_of, past_of
from napari_celltrack.model.lineage import Lineage


@dataclass(frozen=True)
class Doubt:
    """A likely error.

    Attributes
    ----------
    cell
        The cell that it is about.
    chance
        The probability that it is an error.
    code
        Which of the seven it would be.
    question, alternative
        What is doubtful, and what could be done about it, each as a sentence.
    """

    cell: int
    chance: float
    code: str
    question: str
    alternative: str
    about: About = field(repr=False)
    change: Alternative = field(repr=False)


def describe(lineage: Lineage, cell: int, about: About, chance: float) -> Doubt | None:
    """None if nothing else could be done there."""
    if (other := alternative_to(lineage, cell, about)) is None:
        return None
    question = _question(lineage, cell, about)
    return Doubt(cell, chance, other.code, question, f"Or {other.words}.", about, other)


def still_stands(lineage: Lineage, doubt: Doubt) -> bool:
    """Whether the cells and links that a doubt speaks of are as they were."""
    if lineage["kept"][doubt.cell] == (doubt.about == About.ABSENCE):
        return False
    if doubt.about == About.OUTLINE:
        return bool(lineage["kept"][doubt.change.other])
    return all(
        not futures_of(lineage, earlier) if later == NONE else past_of(lineage, later) == earlier
        for earlier, later in doubt.change.now
    )


def _question(lineage: Lineage, cell: int, about: About) -> str:
    frame, name = frame_of(lineage, cell), name_of(lineage, cell)
    if about == About.ABSENCE:
        return f"Is this, in frame {frame}, only dirt or noise?"
    if about == About.OUTLINE:
        return f"Is the mask of {name} in frame {frame} one whole cell?"
    if about == About.WAY_OUT:
        return f"Does {name} really end in frame {frame}?"
    earlier = past_of(lineage, cell)
    if earlier == NONE:
        return f"Does {name} really begin in frame {frame}?"
    if lineage["track"][earlier] != lineage["track"][cell]:
        return f"Is {name}, in frame {frame}, a daughter of {name_of(lineage, earlier)}?"
    return f"Is {name} the same cell in frames {frame_of(lineage, earlier)} and {frame}?"
