"""What was left out of a file, or changed, on its way in."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from napari_celltrack.io.faults import listed
from napari_celltrack.model.messages import notify

RECORD = "import_report"
"""The key of the whole report among a lineage's records."""


class Report:
    """Each entry is said at once with its first few items, and kept with all of them."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.entries: list[dict[str, Any]] = []

    def add(self, what: str, items: Iterable[Any]) -> None:
        """Note the lines, spots or tracks to which `what` happened, if there are any."""
        items = items.tolist() if isinstance(items, np.ndarray) else list(items)
        if items:
            self.entries.append({"what": what, "items": items})
            notify(f"{self.name}: {what} ({len(items):,}): {listed(items)}.")

    def say(self, what: str) -> None:
        """Note something that holds for the whole file."""
        self.entries.append({"what": what, "items": []})
        notify(f"{self.name}: {what}.")
