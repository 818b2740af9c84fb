"""Finds the table in a text file or workbook, below any titles and whatever parts its cells."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from napari_celltrack.io.faults import listed
from napari_celltrack.io.limits import MOST_CELLS, MOST_COLUMNS, MOST_TABLE_BYTES, check_limit
from napari_celltrack.io.tables.numbers import decimal_mark, tidy, to_numbers
from napari_celltrack.io.text import read_text
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError

_SEPARATORS = ",;\t| "
_MOST_TITLE_LINES = 200
_MOST_SUBTITLES = 3  # TrackMate has long names, short names and units below its header
_SPARE = 3  # columns read beyond the header's, to notice rows that are too long
_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Wants = Callable[[list[str]], list[str]]
"""Given a line's cells, the names of the columns that it lacks to be the header."""


@dataclass
class Sheet:
    """A table whose columns are numbered from 0 and whose rows have their line's number.

    `units` is the row of units below the header, with "" where there is none.
    """

    name: str
    header: list[str]
    units: list[str]
    rows: pd.DataFrame
    separator: str
    _numbers: dict[int, tuple[Array, Array]] = field(default_factory=dict, init=False)

    @cached_property
    def decimal(self) -> str:
        columns = [self.rows[c] for c in self.rows if self.rows[c].dtype.kind == "O"]
        if not any(column.astype(str).str.contains(r"\d,\d").any() for column in columns):
            return "."
        floats = [self.rows[c] for c in self.rows if self.rows[c].dtype.kind == "f"]
        return decimal_mark(columns + [c[c % 1 > 0] for c in floats], self.separator, self.name)

    def numbers(self, column: int) -> tuple[Array, Array]:
        """See `to_numbers`."""
        if column not in self._numbers:
            self._numbers[column] = to_numbers(self.rows[column], self.decimal, self.name)
        return self._numbers[column]

    def only(self, wanted: Array) -> "Sheet":
        """With just the rows where `wanted` is true."""
        return self if wanted.all() else replace(self, rows=self.rows[wanted])


class UnknownColumns(CelltrackError):
    """A table lacks a column by any name that we know. `header` has the names that it does have."""

    def __init__(self, message: str, header: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.header = list(header)


def read_sheet(path: Path, wants: Wants) -> Sheet:
    """The first table in `path` that has the columns wanted."""
    nearest: list[str] = []
    for text in _texts(path):
        for number, separator, cells in _candidates(text):
            if not wants(cells):
                check_limit(len(cells), MOST_COLUMNS, "columns", path.name)
                check_limit(text.count("\n"), MOST_CELLS, "lines", path.name)
                return _parse(text, number, separator, cells, path.name)
            if (len(wants(cells)), -len(cells)) < (len(wants(nearest)), -len(nearest)):
                nearest = cells
    if not nearest:
        raise CelltrackError(f"{path.name} is empty. Give a table with the columns t, y and x.")
    found = listed(repr(cell[:30]) for cell in nearest)
    raise UnknownColumns(
        f"{path.name} has no column for {listed(wants(nearest))}: its header seems to be {found}. "
        "Rename the columns, or say which is which with `celltrack convert --column`.",
        nearest,
    )


def _texts(path: Path) -> Iterator[str]:
    """The file's text, or each sheet's. Judged by content: ImageJ calls its text files .xls."""
    with path.open("rb") as file:
        start = file.read(4)
    if start not in (_XLSX, _XLS):
        yield read_text(path, MOST_TABLE_BYTES)
        return
    if start == _XLSX:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_limit(unpacked, MOST_TABLE_BYTES, "bytes when unpacked", path.name)
    with (
        warnings.catch_warnings(action="ignore"),  # of styles and other things that we do not read
        pd.ExcelFile(path, engine="openpyxl" if start == _XLSX else "xlrd") as book,
    ):
        sheets = book.parse(None, header=None, dtype=object)
    yield from (sheet.to_csv(header=False, index=False) for sheet in sheets.values())


def _candidates(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each way to split each of the first lines: its number from 0, the separator, the cells."""
    for number, line in enumerate(itertools.islice(_lines(text), _MOST_TITLE_LINES)):
        # Spaces come last and only alone, so that a title which speaks of t, x and y is no header.
        separators = [mark for mark in _SEPARATORS[:-1] if mark in line] or [" "]
        for separator in separators if line.strip() else []:
            yield number, separator, _split(line.removeprefix("#"), separator)


def _lines(text: str, start: int = 0) -> Iterator[str]:
    return (line[0].rstrip("\n") for line in re.compile(r".*\n|.+").finditer(text, start))


def _split(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _parse(text: str, header_line: int, separator: str, header: list[str], name: str) -> Sheet:
    top = list(itertools.islice(_lines(text), header_line + 1 + _MOST_SUBTITLES))
    below = (_split(line, separator) for line in top[header_line + 1 :])
    subtitles = list(itertools.takewhile(_is_subtitle, below))
    units = [re.sub(r"^[(\[]|[)\]]$", "", cell) for cell in (subtitles or [[]])[-1]]
    skipped = header_line + 1 + len(subtitles)
    body = text[sum(len(line) + 1 for line in top[:skipped]) :].encode(errors="replace")
    if b"\0" in body:
        raise CelltrackError(f"{name} has bytes that are not text. Copy or export it again.")

    def sheet(dtype: type | None) -> Sheet:
        rows = _read_rows(body, separator, len(header), dtype, skipped, name)
        return Sheet(name, header, units + [""] * (len(header) - len(units)), rows, separator)

    quick = sheet(None)
    # Beside decimal commas, "70.000" is not the 70 that it was just taken for.
    return quick if quick.decimal == "." else sheet(str)


def _is_subtitle(cells: list[str]) -> bool:
    return not any(re.fullmatch(r"[-+−'.,]*\d[\d\s.,'e+-]*", cell, re.I) for cell in cells)


def _read_rows(
    body: bytes, separator: str, width: int, dtype: type | None, skipped: int, name: str
) -> pd.DataFrame:
    try:
        with warnings.catch_warnings(action="ignore"):  # of mixed types, which `to_numbers` sorts
            rows = pd.read_csv(
                io.BytesIO(b"\n".join([separator.encode() * (width + _SPARE - 1), body])),
                sep=separator,
                names=range(width + _SPARE),
                header=None,
                index_col=False,
                dtype=dtype,
                skip_blank_lines=False,
                skipinitialspace=True,
                float_precision="round_trip",
            )
    except pd.errors.ParserError as error:
        line = re.search(r"line (\d+)", str(error))
        where = f"Line {int(line[1]) + skipped - 1}" if line else "A line"
        raise CelltrackError(
            f"{where} of {name} has too many cells, or a quotation mark that is never closed. "
            "Correct it, or export the table again."
        ) from error
    rows.index += skipped
    for spare in range(width, width + _SPARE):
        beyond = tidy(rows.pop(spare))
        if len(beyond := beyond[beyond.str.fullmatch(r"[-+.,\de]+")]):
            raise CelltrackError(
                f"Line {beyond.index[0]} of {name} has more numbers than the header has names. "
                "Name every column, and with decimal commas separate the cells with semicolons."
            )
    return rows.dropna(how="all")
