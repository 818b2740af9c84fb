"""The tables of a ``.celltrack`` file, and how values are laid out in them."""

import io
import json
import sqlite3
import struct
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

from napari_celltrack.model.arrays import Snapshot
from napari_celltrack.model.columns import Columns
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.scene import Scene

APPLICATION_ID = int.from_bytes(b"CTRK")
FORMAT_VERSION = 1

# Columns are cut into pages so that a million cells load at once, and an edit rewrites little.
PAGE = 1024

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE columns (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, dtype TEXT NOT NULL);
CREATE TABLE pages (name TEXT, page INTEGER, data BLOB NOT NULL, PRIMARY KEY (name, page));
CREATE TABLE outlines (cell INTEGER PRIMARY KEY, box BLOB NOT NULL, bits BLOB NOT NULL);
CREATE TABLE records (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE attachments (key TEXT PRIMARY KEY, npz BLOB NOT NULL);
"""


def read_lineage(database: sqlite3.Connection) -> Lineage:
    """All but the outlines and attachments, which are read when they are needed."""
    records = {key: json.loads(text) for key, text in database.execute("SELECT * FROM records")}
    columns = Columns()
    columns.grow(records.pop("n_cells"))
    for name, dtype in database.execute("SELECT name, dtype FROM columns ORDER BY id").fetchall():
        columns.add(name, dtype)
        for page, data in database.execute("SELECT page, data FROM pages WHERE name = ?", [name]):
            values = np.frombuffer(data, dtype)
            columns.put(name, slice(page * PAGE, page * PAGE + len(values)), values)
    return Lineage(Scene.from_record(records["scene"]), columns, records)


def write_lineage(database: sqlite3.Connection, lineage: Lineage) -> None:
    """The counterpart of `read_lineage`."""
    for table in ("columns", "pages", "records"):
        database.execute(f"DELETE FROM {table}")
    database.execute("DELETE FROM outlines WHERE cell >= ?", [lineage.columns.n_rows])
    for name in lineage.columns:
        _write_pages(database, lineage, name, range(-(-lineage.columns.n_rows // PAGE)))
    _write_records(database, {**lineage.records, "n_cells": lineage.columns.n_rows})


def write_edit(database: sqlite3.Connection, lineage: Lineage, edit: Edit) -> None:
    """Write what an edit has changed in `lineage`."""
    for name, changes in groupby(sorted(edit.changes, key=lambda c: c.column), lambda c: c.column):
        pages = np.unique(np.concatenate([change.cells // PAGE for change in changes]))
        _write_pages(database, lineage, name, pages.tolist())
    records = {key: after for key, (_, after) in edit.records.items()}
    _write_records(database, {**records, "n_cells": lineage.columns.n_rows})
    outlines = {cell: after for cell, (_, after) in edit.outlines.items()}
    database.executemany(
        "DELETE FROM outlines WHERE cell = ?", ([c] for c, o in outlines.items() if o is None)
    )
    database.executemany(
        "REPLACE INTO outlines VALUES (?, ?, ?)",
        ((c, np.array(o.corner + o.shape, "<i4").data, o.bits) for c, o in outlines.items() if o),
    )
    for key, arrays in edit.attachments.items():
        database.execute("DELETE FROM attachments WHERE key = ?", [key])
        if arrays is not None:
            database.execute("INSERT INTO attachments VALUES (?, ?)", [key, pack_arrays(arrays)])


def read_outlines(database: sqlite3.Connection, cells: list[int]) -> dict[int, Outline]:
    query = "SELECT * FROM outlines WHERE cell IN (SELECT value FROM json_each(?))"
    outlines = {}
    for cell, box, bits in database.execute(query, [json.dumps(cells)]):
        sides = struct.unpack(f"<{len(box) // 4}i", box)
        outlines[cell] = Outline(sides[: len(sides) // 2], sides[len(sides) // 2 :], bits)
    return outlines


def read_attachment(database: sqlite3.Connection, key: str) -> Snapshot | None:
    row = database.execute("SELECT npz FROM attachments WHERE key = ?", [key]).fetchone()
    return None if row is None else unpack_arrays(row[0])


def pack_arrays(arrays: Snapshot) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def unpack_arrays(data: bytes) -> Snapshot:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        return dict(arrays)


def _write_pages(
    database: sqlite3.Connection, lineage: Lineage, name: str, pages: Iterable[int]
) -> None:
    column = lineage[name]
    dtype = column.dtype.newbyteorder("<")
    if not database.execute("SELECT 1 FROM columns WHERE name = ?", [name]).fetchone():
        # All at once, so that the file lists its columns in the lineage's order.
        database.executemany(
            "INSERT OR IGNORE INTO columns (name, dtype) VALUES (?, ?)",
            [
                (other, array.dtype.newbyteorder("<").str)
                for other, array in lineage.columns.items()
            ],
        )
    database.executemany(
        "REPLACE INTO pages VALUES (?, ?, ?)",
        ((name, p, column[p * PAGE : (p + 1) * PAGE].astype(dtype).tobytes()) for p in pages),
    )


def _write_records(database: sqlite3.Connection, records: dict[str, Any]) -> None:
    for key, value in records.items():
        database.execute("DELETE FROM records WHERE key = ?", [key])
        if value is not None:
            database.execute("INSERT INTO records VALUES (?, ?)", [key, json.dumps(value)])
