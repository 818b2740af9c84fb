"""How work speaks to the user: errors, notices and progress."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

log = logging.getLogger("napari_celltrack")
_listener = ContextVar[Callable[[str], None]]("listener", default=log.warning)

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much is done, and of how much. May raise `Cancelled`."""


class CelltrackError(ValueError):
    """Bad input. The message names the cause and the remedy, and is shown as it is."""


class Cancelled(Exception):
    """The user stopped the work."""


def notify(sentence: str) -> None:
    """Tell the user something that they should know, without stopping."""
    _listener.get()(sentence)


@contextmanager
def heard(listener: Callable[[str], None]) -> Iterator[None]:
    """Give the notices of this work to `listener` instead of the log."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def each_notice_once() -> Iterator[None]:
    """For work that would find the same thing again and again."""
    with heard(cache(_listener.get())):
        yield


def no_progress(task: str, done: int, total: int) -> None:
    """The `Progress` of a caller who does not watch."""
