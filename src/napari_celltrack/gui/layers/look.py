"""How a project is shown. The layers and the tree both follow this."""

from typing import Any

from psygnal import Signal

from napari_celltrack.measure.colouring import Colouring, choices
from napari_celltrack.measure.kin import family_of, in_family
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage


class Look:
    """Change it with `set`.

    Attributes
    ----------
    colour_by
        One of `measure.colouring.choices`.
    alone
        A cell whose family is shown alone. A cell stays herself through edits; a family may not.
    follow
        Whether the camera follows the selected cell from frame to frame.
    events
        Whether divisions and deaths are marked on the image.
    space_time
        Whether the tracks are shown with time as a third axis.
    """

    changed = Signal(str)
    """The attribute of this name has a new value."""

    def __init__(self, lineage: Lineage) -> None:
        self._lineage = lineage
        self.colour_by = "track"
        self.alone: int | None = None
        self.follow = self.events = self.space_time = False
        self._colouring: tuple[int, Colouring] | None = None

    def set(self, **values: Any) -> None:
        for name, value in values.items():
            if getattr(self, name) != value:
                setattr(self, name, value)
                self._colouring = None
                self.changed.emit(name)

    @property
    def is_plain(self) -> bool:
        """Whether each cell simply has her track's colour."""
        return self.colour_by == "track" and self.alone is None

    @property
    def colouring(self) -> Colouring:
        with self._lineage.lock:
            if self._colouring is None or self._colouring[0] != self._lineage.version:
                by = self.colour_by if self.colour_by in choices(self._lineage) else "track"
                self._colouring = self._lineage.version, Colouring.of(self._lineage, by)
            return self._colouring[1]

    @property
    def family(self) -> int | None:
        """The founder of the family that is shown alone."""
        with self._lineage.lock:
            if self.alone is None or not self._lineage["kept"][self.alone]:
                return None
            return family_of(self._lineage, self.alone)

    def shown(self, cells: Array) -> Array:
        """Those of these cells that are not hidden."""
        return in_family(self._lineage, cells, self.family)
