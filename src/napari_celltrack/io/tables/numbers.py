"""Numbers as people and spreadsheets write them: 1234.5, 1234,5, 1.234,5 or 1 234,5."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError

_MISSING = ["", "na", "n/a", "#n/a", "nan", "none", "null", "-", "--", "?", "<na>", "\\n"]
_TRUTHS = {"true": "1", "false": "0", "wahr": "1", "falsch": "0", "vrai": "1", "faux": "0"}
_DIGITS = r"[-+]?[0-9.,]*[0-9](?:e[-+]?[0-9]+)?"
_NUMBER = r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)"


def tidy(column: pd.Series) -> pd.Series:
    """The cells that hold something, as trimmed text."""
    text = column.dropna().astype(str).str.strip().str.strip("\u200b")
    return text[~text.str.lower().isin(_MISSING)]


def decimal_mark(columns: Iterable[pd.Series], separator: str, name: str) -> str:
    """Whether the numbers in these columns of text have a decimal "." or ","."""
    cells = pd.concat([pd.Series([], dtype=str), *(_plain(column) for column in columns)])
    cells = cells[cells.str.fullmatch(_DIGITS)]
    commas = cells[cells.str.contains(",", regex=False)]
    if commas.empty:
        return "."
    if _has_decimals(commas, ","):
        return ","
    if _has_decimals(cells, "."):
        return "."
    if separator == ";":  # what spreadsheets use where the comma is taken
        return ","
    raise CelltrackError(
        f'Line {commas.index[0]} of {name} has "{commas.iloc[0]}", whose comma may mark decimals '
        "or thousands. Save the table with decimal points and no thousands separators."
    )


def to_numbers(column: pd.Series, decimal: str, name: str) -> tuple[Array, Array]:
    """The column's numbers, NaN where there is none, and which cells hold something else."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan), np.zeros(len(column), bool)
    text = _plain(column)
    if decimal == "," and _has_decimals(numeric := text[text.str.fullmatch(_DIGITS)], "."):
        decimal = "."
        if _has_decimals(numeric, ","):
            raise CelltrackError(
                f"{name} has both decimal points and decimal commas in one column, as in "
                f"line {numeric.index[numeric.str.contains(',')][0]}. Use one of them throughout."
            )
    thousands = "." if decimal == "," else ","
    grouped = text.str.fullmatch(_grouped(thousands) + rf"(?:[{decimal}][0-9]*)?")
    text = text.mask(grouped, text[grouped].str.replace(thousands, "", regex=False))
    if decimal == ",":
        text = text.str.replace(",", ".", regex=False)
    good = text.str.fullmatch(_NUMBER)
    values = text[good].astype(object).astype(float).reindex(column.index)
    return values.to_numpy(), column.index.isin(text.index[~good])


def _plain(column: pd.Series) -> pd.Series:
    """Without typographic minus signs, spaces between thousands and marks that keep text text."""
    text = tidy(column).str.normalize("NFKC").str.lower().str.replace("−", "-").replace(_TRUTHS)
    return text.str.replace(r"^'|^=?\"|\"$|(?<=\d)[\s'’](?=\d{3}(?!\d))", "", regex=True)


def _grouped(mark: str) -> str:
    return rf"[-+]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+"


def _has_decimals(cells: pd.Series, mark: str) -> bool:
    """Whether `mark` comes last in some number where it cannot be marking thousands."""
    last = cells[cells.str.contains(rf"[{mark}][^.,]*$")]
    return not last.str.fullmatch(_grouped(mark)).all()
