"""How work speaks to the user: errors, notices and progress."""

import logging
from collections.abc import Callable

log = logging.getLogger("napari_celltrack")

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much is done, and of how much. May raise `Cancelled`."""


class CelltrackError(ValueError):
    """Bad input. The message names the cause and the remedy, and is shown as it is."""


class Cancelled(Exception):
    """The user stopped the work."""


def notify(sentence: str) -> None:
    """Tell the user something that they should know, without stopping."""
    log.warning(sentence)


def no_progress(task: str, done: int, total: int) -> None:
    """The `Progress` of a caller who does not watch."""
