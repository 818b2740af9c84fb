"""How a movie is to be tracked. It lives on the movie's layer, so every dock shares it."""

from typing import Any

from napari.layers import Layer
from psygnal import Signal

from napari_celltrack.io.settings_file import validated
from napari_celltrack.model.arrays import Snapshot
from napari_celltrack.settings import Settings

_PLAN = "celltrack plan"


class Plan:
    """The settings, and what the user has taught the detector."""

    changed = Signal()

    def __init__(self) -> None:
        self.settings = Settings()
        self.lesson: Snapshot | None = None

    def __deepcopy__(self, memo: object) -> "Plan":
        plan = Plan()
        plan.settings, plan.lesson = self.settings, self.lesson
        return plan

    @staticmethod
    def of(layer: Layer) -> "Plan":
        return layer.metadata.setdefault(_PLAN, Plan())

    def set(self, section: str | None, name: str, value: Any) -> None:
        """Change one setting, or raise a `CelltrackError` that says what it may be."""
        values = self.settings.model_dump()
        (values if section is None else values[section])[name] = value
        self.use(validated(Settings, values))

    def use(self, settings: Settings) -> None:
        if settings != self.settings:
            self.settings = settings
            self.changed.emit()

    def learn(self, lesson: Snapshot | None) -> None:
        self.lesson = lesson
        self.changed.emit()
