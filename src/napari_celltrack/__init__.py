"""Outlines, tracks and family trees from time-lapse movies of living cells.

The names in ``__all__`` are the public API, and keep working from release to release. Every
submodule is private. They are loaded on first use, so that importing costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from napari_celltrack.api.corrections import Corrections
    from napari_celltrack.api.measurements import Measurements
    from napari_celltrack.api.result import Result, load
    from napari_celltrack.api.tracking import track_cells
    from napari_celltrack.correct.doubts import Doubt
    from napari_celltrack.model.messages import CelltrackError
    from napari_celltrack.settings import Settings

__all__ = [
    "CelltrackError",
    "Corrections",
    "Doubt",
    "Measurements",
    "Result",
    "Settings",
    "load",
    "track_cells",
]

_HOMES = {
    "CelltrackError": "model.messages",
    "Corrections": "api.corrections",
    "Doubt": "correct.doubts",
    "Measurements": "api.measurements",
    "Result": "api.result",
    "Settings": "settings",
    "load": "api.result",
    "track_cells": "api.tracking",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
