"""The links in a table: along each track, from mothers, or from spot to spot."""

import numpy as np
import pandas as pd

from napari_celltrack.io.chains import links_along, links_to_mothers
from napari_celltrack.io.report import Report
from napari_celltrack.io.spots import Spots, rows_of_links
from napari_celltrack.io.tables.headers import Roles
from napari_celltrack.io.tables.numbers import tidy
from napari_celltrack.io.tables.sheet import Sheet
from napari_celltrack.model.arrays import Array


def ids_in(sheet: Sheet, column: int, as_text: bool = False) -> Array:
    """Numbers, or else names such as "Track_A"."""
    values, is_text = sheet.numbers(column)
    if as_text or is_text.any():
        text = tidy(sheet.rows[column]).str.removesuffix(".0")
        return text.reindex(sheet.rows.index).to_numpy(object)
    return values


def _mothers(sheet: Sheet, roles: Roles, of: str) -> tuple[Array, Array]:
    """The ids in the role `of`, and each row's parent among them, NaN for none."""
    ids = ids_in(sheet, roles[of])
    mothers = pd.Series(ids_in(sheet, roles["parent_id"], as_text=ids.dtype.kind == "O"))
    if mothers.dtype.kind == "O" and ids.dtype.kind != "O":  # such as napari's lists, "[3]"
        stripped = mothers.str.strip("[] ").replace("", np.nan)
        mothers = pd.to_numeric(stripped, errors="coerce").astype(object).fillna(stripped)
    none = mothers.isna() | mothers.isin([-1, "-1"])
    # 0 is a mother only where there is such an id and "no mother" is written in another way.
    if not (none.any() and pd.Series(ids).isin([0, "0"]).any()):
        none |= mothers.isin([0, "0"])
    return ids, mothers.mask(none).to_numpy()


def spot_links(sheet: Sheet, roles: Roles, report: Report) -> Array:
    """The links of a table in which each spot names the spot before it."""
    ids, before = _mothers(sheet, roles, "id")
    return rows_of_links(ids, np.stack([before, ids], axis=1)[~pd.isna(before)], report)


def track_links(
    sheet: Sheet, roles: Roles, track: Array, spots: Spots, new_ids: pd.Series
) -> Array:
    along = links_along(track, spots.frame)
    if "parent_id" not in roles:
        return along
    if "id" in roles and len(along):
        ids, before = _mothers(sheet, roles, "id")
        if np.mean(before[along[:, 1]] == ids[along[:, 0]]) > 0.5 and pd.Index(ids).is_unique:
            return spot_links(sheet, roles, spots.report)
    daughters, mothers = _mothers(sheet, roles, "track_id")
    family = pd.DataFrame({"daughter": daughters, "mother": mothers})
    births = links_to_mothers(track, spots.frame, family, new_ids, spots.report)
    return np.concatenate([along, births])
