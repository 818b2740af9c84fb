"""What a table's columns mean, judged by their names."""

import re
from collections.abc import Mapping, Sequence

from napari_celltrack.model.messages import CelltrackError


def _position(axis: str, from_last: int) -> list[str]:
    words = ["", "position", "pos", "centroid", "center", "centre", "locationcenter", "coord"]
    names = [name for word in words for name in (word + axis, axis + word)]
    return [*names, axis + "m", axis + "px", axis + "um", f"centroid-{from_last}"]


# For each role, the names that it goes by, as `key` spells them and the likeliest first.
NAMES = {
    "frame": ["frame", "frames", "framenumber", "frameindex", "frameid", "slicen", "timeindex"],
    "t": ["t", "time", "positiont", "timepoint", "times", "timesec", "timemin", "timeh", "slice"],
    "z": _position("z", 3),
    "y": _position("y", 2),
    "x": _position("x", 1),
    "track_id": ["trackid", "trackletid", "track", "trackn", "particle", "tid", "trajectory"],
    "parent_id": ["parenttrackid", "parentid", "parent", "parenttrack", "motherid", "mother"],
    "id": ["id", "spotid", "nodeid", "cellid"],
}
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_OURS = re.compile(r"track_id,t,(z,)?y,x,parent_id(,|\n|$)")

Roles = dict[str, int]
"""The column, from 0, that plays each of the roles in `NAMES`."""


def key(name: str) -> str:
    """A column's name without its unit, case, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", _UNIT.sub("", name).lower())


def unit_of(name: str) -> str:
    """The unit in a name such as "Time (min)" or "x_um"."""
    found = _UNIT.search(name) or re.search(r"[_ ](\w+)\s*$", name)
    return found[1].strip() if found else ""


def find_roles(header: Sequence[str], told: Mapping[str, str]) -> Roles:
    """The roles of the columns in `header`. Those that the user `told` come first."""
    if unknown := set(told) - set(NAMES):
        raise CelltrackError(
            f'A column cannot be mapped to "{min(unknown)}". Choose among {", ".join(NAMES)}.'
        )
    keys, roles = [key(name) for name in header], {}
    for role, name in told.items():
        if name in header or (key(name) and key(name) in keys):
            roles[role] = header.index(name) if name in header else keys.index(key(name))
    for role, names in NAMES.items():
        if role in told or (role == "frame" and "t" in told):
            continue
        if role in "zyx":  # scikit-image numbers the axes: centroid-0, centroid-1
            number = (3 if "centroid2" in keys else 2) - int(names[-1][-1])
            names = [*names, f"centroid{number}"]
        free = (keys.index(n) for n in names if n in keys and keys.index(n) not in roles.values())
        if (column := next(free, None)) is not None:
            roles[role] = column
    return roles


def lacking(roles: Roles, told: Mapping[str, str]) -> list[str]:
    """The columns that a table of spots needs and these are not."""
    needed = [role for role in ("t", "y", "x") if role not in roles and role not in told]
    missing = [role for role in needed if role != "t" or "frame" not in {*roles, *told}]
    return missing + [name for role, name in told.items() if role not in roles]


def starts_as_ours(text: str) -> bool:
    """Whether this is the start of a CSV file of Celltrack's."""
    return _OURS.match(text) is not None
