"""Text as people's programs save it: in any common encoding, with any line ending."""

import codecs
from pathlib import Path

from napari_celltrack.io.limits import check_limit

_MARKS = [  # UTF-32 first, since its little-endian mark starts as that of UTF-16 does
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_END_OF_FILE = "\x1a\x00"  # what DOS and some instruments pad a file with


def read_text(path: Path, most_bytes: int) -> str:
    check_limit(path.stat().st_size, most_bytes, "bytes", path.name)
    return decode(path.read_bytes())


def decode(raw: bytes) -> str:
    """The text in `raw`, without byte-order marks and with ``\\n`` at the ends of lines."""
    if wide := _wide_encoding(raw):
        text = raw.decode(wide, errors="replace")
    else:
        raw = raw.removeprefix(codecs.BOM_UTF8)
        try:
            text = raw.decode("utf-8")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")  # Latin-1, as Windows extends it
    text = text.replace("\ufeff", "").rstrip(_END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero beside each Latin letter.
    even, odd = raw[0:400:2], raw[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
