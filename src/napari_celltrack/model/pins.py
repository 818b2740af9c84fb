"""What the user has decided, which every later linking obeys.

A pin holds frames and positions, not ids, so that it survives a new detection.
"""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from napari_celltrack.model.columns import Fate
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage

Kind = Literal["link", "no link", "cell", "no cell", "start", "end"]


class Spot(NamedTuple):
    """A frame, and a position ``[z,] y, x`` in it."""

    frame: int
    position: tuple[float, ...]

    @classmethod
    def of(cls, lineage: Lineage, cell: int) -> "Spot":
        return cls(int(lineage["frame"][cell]), tuple(lineage.positions(cell).tolist()))


class Pin(NamedTuple):
    """One decision. Each kind but "no cell" also says that its cells are real.

    Attributes
    ----------
    kind
        "link" and "no link": `later` does or does not follow `spot`; two links from one spot
        are a division. "cell" and "no cell": what is at `spot` is real or is not. "start": the
        cell follows no other. "end": no other follows it.
    fate
        How the track ends, for "end".
    """

    kind: Kind
    spot: Spot
    later: Spot | None = None
    fate: Fate = Fate.LOST

    @classmethod
    def on(
        cls,
        lineage: Lineage,
        kind: Kind,
        cell: int,
        later: int | None = None,
        fate: Fate = Fate.LOST,
    ) -> "Pin":
        """A pin on cells of a lineage, where they are now."""
        second = None if later is None else Spot.of(lineage, later)
        return cls(kind, Spot.of(lineage, cell), second, fate)

    @property
    def spots(self) -> tuple[Spot, ...]:
        return (self.spot,) if self.later is None else (self.spot, self.later)

    def overrules(self, older: "Pin") -> bool:
        """Whether an older pin says the same, or cannot hold together with this one."""
        same = self._replace(fate=older.fate) == older
        return same or _excludes(self, older) or _excludes(older, self)


def read_pins(lineage: Lineage) -> list[Pin]:
    """The lineage's pins, oldest first."""
    return [
        Pin(record["kind"], *_spots(record["spots"]), Fate(record["fate"]))
        for record in lineage.records.get("pins", [])
    ]


def write_pins(editor: Editor, pins: Iterable[Pin]) -> None:
    """Replace all pins."""
    records = [
        {"kind": p.kind, "spots": [[s.frame, *s.position] for s in p.spots], "fate": int(p.fate)}
        for p in pins
    ]
    editor.set_record("pins", records or None)


def add_pins(editor: Editor, new: Iterable[Pin]) -> None:
    """Add pins, and drop the older ones that they overrule. The cells are left as they are."""
    pins = read_pins(editor.lineage)
    for pin in new:
        pins = [older for older in pins if not pin.overrules(older)]
        sisters = [p for p in pins if p.kind == pin.kind == "link" and p.spot == pin.spot]
        pins = [*(older for older in pins if older not in sisters[:-1]), pin]
    write_pins(editor, pins)


def move_pins(editor: Editor, old: Spot, new: Spot) -> None:
    """Let the pins on a cell follow it to a new position."""
    write_pins(
        editor,
        (
            p._replace(
                spot=new if p.spot == old else p.spot, later=new if p.later == old else p.later
            )
            for p in read_pins(editor.lineage)
        ),
    )


def _excludes(one: Pin, other: Pin) -> bool:
    if one.kind == "no cell":
        return one.spot in other.spots
    if other.kind != "link":
        return False
    return {
        "link": one.later == other.later,
        "no link": one.spots == other.spots,
        "start": one.spot == other.later,
        "end": one.spot == other.spot,
    }.get(one.kind, False)


def _spots(rows: list[list[Any]]) -> tuple[Spot, Spot | None]:
    spots = [Spot(int(frame), tuple(position)) for frame, *position in rows]
    return spots[0], spots[1] if len(spots) > 1 else None
