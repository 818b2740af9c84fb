"""Sorts the files of a folder into movies, and each movie's into frames, by their names."""

import glob
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

# A date with its time of day counts as one number.
_NUMBER = re.compile(
    r"(\d{4}y\d\dm\d\dd_\d\dh\d\dm|\d+d\d\dh\d\dm|\d+h\d\dm(?:\d\ds)?"
    r"|(?:19|20)\d\d[-_]?[01]\d[-_]?[0-3]\d[-_T ][0-2]\d[-_.h]?[0-5]\d(?:[-_.m]?[0-5]\d)?(?!\d)"
    r"|\d+)"
)
_WORDS = {
    "T": {"t", "tp", "time", "timepoint", "frame", "sk"},
    "Z": {"z", "slice", "plane"},
    "C": {"c", "ch", "chan", "channel", "w"},
}

Numbers = tuple[int, ...]


@dataclass(frozen=True)
class Series:
    """The files of one movie.

    Attributes
    ----------
    pattern
        A glob that picks them.
    axes
        T, and Z or C if the names count those too.
    files
        By their numbers along `axes`.
    """

    pattern: str
    axes: str
    files: dict[Numbers, Path]

    @property
    def is_dated(self) -> bool:
        """Whether the names have times of day, whose numbers do not rise evenly."""
        return not all(map(str.isdecimal, _NUMBER.findall(next(iter(self.files.values())).stem)))

    def numbers(self, axis: str) -> list[int]:
        return sorted({key[self.axes.index(axis)] for key in self.files})


def find_series(paths: list[Path]) -> list[Series]:
    """The movies among `paths`, longest first. A stray file is a movie of one frame."""
    alike = defaultdict(list)
    for path in sorted(paths):
        words = _NUMBER.split(path.stem.lower())[::2]
        kind = path.suffix.lower().replace("tiff", "tif").replace("jpeg", "jpg")
        alike[path.parent, *words, kind].append(path)
    found = [series for files in alike.values() for series in _split(files)]
    return sorted(found, key=lambda series: -len(series.files))


def _split(paths: list[Path]) -> list[Series]:
    """The movies among files whose names differ only in their numbers."""
    rows = [_numbers(path) for path in paths]
    roles = _roles(_NUMBER.split(paths[0].stem)[::2], rows)
    axes = "T" + "".join(axis for axis in "ZC" if axis in roles)
    groups: dict[Numbers, dict[Numbers, Path]] = defaultdict(dict)
    for path, row in zip(paths, rows, strict=True):
        which = tuple(n for n, role in zip(row, roles, strict=True) if role == "M")
        place = tuple(row[roles.index(axis)] if axis in roles else 0 for axis in axes)
        while place in groups[which]:  # t1.tif beside t01.tif
            which = (*which, 0)
        groups[which][place] = path
    return [
        Series(_pattern(list(files.values())), axes, files) for _, files in sorted(groups.items())
    ]


def _numbers(path: Path) -> Numbers:
    return tuple(int(re.sub(r"\D", "", number)) for number in _NUMBER.findall(path.stem))


def _roles(words: list[str], rows: list[Numbers]) -> list[str]:
    """What each number in the names counts: T, Z, C, M (which movie) or "-" (nothing)."""
    roles = ["-"] * len(rows[0])
    varying = [i for i in range(len(roles)) if len({row[i] for row in rows}) > 1]
    for i in varying:
        word = re.split(r"[^a-z]", words[i].lower().rstrip("_-= "))[-1]
        roles[i] = next((a for a, said in _WORDS.items() if word in said and a not in roles), "M")
    if varying and "T" not in roles:
        unnamed = [i for i in varying if roles[i] == "M"] or varying
        counts = {i: len({row[i] for row in rows}) for i in unnamed}
        counters = [i for i in unnamed if counts[i] == len(rows)]
        roles[counters[0] if counters else max(reversed(unnamed), key=counts.__getitem__)] = "T"
    # A number that only goes along with the frame, such as a time stamp, tells no movies apart.
    places = {tuple(n for n, role in zip(row, roles, strict=True) if role != "M") for row in rows}
    return [role.replace("M", "-") for role in roles] if len(places) == len(rows) else roles


def _pattern(paths: list[Path]) -> str:
    columns = zip(*([*_NUMBER.split(path.stem), path.suffix] for path in paths), strict=True)
    return "".join(glob.escape(parts[0]) if len(set(parts)) == 1 else "*" for parts in columns)
