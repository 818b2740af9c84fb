"""Turns what goes wrong in other people's readers into a sentence that names the file."""

import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from napari_celltrack.model.messages import Cancelled, CelltrackError

_MOST_NAMED = 10  # a sentence stays readable


@contextmanager
def reading(path: Path | str, as_what: str) -> Iterator[None]:
    """Blame the file for any failure within: on damaged input, libraries raise every kind."""
    try:
        yield
    except (CelltrackError, Cancelled):
        raise
    except FileNotFoundError as error:
        raise CelltrackError(f"{error.filename or path} does not exist. Check the path.") from error
    except PermissionError as error:
        raise CelltrackError(
            f"{path} may not be read. Close it in other programs, or check its permissions."
        ) from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise CelltrackError(
            f"{path} cannot be read as {as_what} ({cause}). It may be damaged or cut short: "
            "copy or export it again."
        ) from error


def optional(module: str, extra: str, path: Path) -> ModuleType:
    """Import the reader that `path` needs, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise CelltrackError(
            f"Reading {path.name} needs the package {module}. "
            f"Install it, or install Celltrack with its {extra} extra: see the README."
        ) from error


def listed(items: Iterable[object]) -> str:
    """The first few of `items`, and how many more there are."""
    names = list(items)
    more = len(names) - _MOST_NAMED
    return ", ".join(map(str, names[:_MOST_NAMED])) + (f" and {more:,} more" if more > 0 else "")
