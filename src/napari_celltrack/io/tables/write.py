"""Writes tables as CSV, in which text stays text when a spreadsheet opens them."""

from pathlib import Path

import pandas as pd

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Progress, no_progress
from napari_celltrack.model.table import to_table

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 100_000


def write_table(lineage: Lineage, path: Path, *, overwrite: bool, progress: Progress) -> None:
    write_csv(to_table(lineage), path, overwrite=overwrite, progress=progress)


def write_csv(
    table: pd.DataFrame,
    path: Path | str,
    *,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> None:
    """Write the columns of `table`, without its index, at full precision."""
    table = table.rename(columns=guard)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        guarded = {text: guard(text) for text in table[name].unique() if guard(text) is not text}
        if guarded:
            table[name] = table[name].astype(object).replace(guarded)
    with (
        whole_or_nothing(path, overwrite=overwrite) as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        for start in range(0, max(len(table), 1), _ROWS_AT_ONCE):
            progress("Writing rows", start, len(table))
            rows = table.iloc[start : start + _ROWS_AT_ONCE]
            rows.to_csv(file, index=False, header=start == 0, lineterminator="\n")


def guard(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def unguard(text: str) -> str:
    return text[1:] if text[:1] == "'" and text[1:].startswith(_FORMULA_STARTS) else text
