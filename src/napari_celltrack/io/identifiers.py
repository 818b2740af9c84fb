"""Names for features in formats that allow only letters, digits and underscores."""

import re
from collections.abc import Iterable

_LONGEST = 60


def identifiers(names: Iterable[str], taken: Iterable[str]) -> dict[str, str]:
    """For each name, itself if it can be. None differs from another in letter case alone."""
    used, found = {name.lower() for name in taken}, {}
    for name in names:
        plain = re.sub(r"\W", "_", name, flags=re.ASCII)[:_LONGEST]
        plain = plain if re.match(r"(?!xml)[a-z]", plain, re.IGNORECASE) else f"f_{plain}"
        while plain.lower() in used:
            plain += "_"
        used.add(plain.lower())
        found[name] = plain
    return found
