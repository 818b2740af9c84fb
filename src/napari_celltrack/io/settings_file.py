"""Settings as a TOML file that people can read, edit in any editor, and pass on."""

import re
import textwrap
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import tomli_w
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.io.faults import reading
from napari_celltrack.io.limits import MOST_SETTINGS_BYTES
from napari_celltrack.io.settings_errors import (
    allowed_range,
    declared,
    explain,
    section_of,
    validated,
)
from napari_celltrack.io.text import read_text
from napari_celltrack.model.messages import CelltrackError, notify
from napari_celltrack.settings import Settings

__all__ = ["explain", "read_settings", "validated", "write_settings"]

_UNSET = "auto"  # TOML has no way to say "nothing"
_TYPOGRAPHY = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "−": "-", "\xa0": " "}
)
_ASSIGNMENT = re.compile(r"\s*([\w. -]+?)\s*=\s*(\"[^\"]*\"|'[^']*'|[^#]*?)\s*(?:#.*)?")


def read_settings(path: Path | str) -> Settings:
    """The settings in a file; those that it leaves out keep their defaults."""
    path = Path(path)
    with reading(path, "settings"):
        values = _parse(read_text(path, MOST_SETTINGS_BYTES), path.name)
        if not values:
            notify(f"{path.name} holds no settings, so the defaults are used.")
        try:
            return validated(Settings, _tidy(values, Settings, path.parent))
        except CelltrackError as error:
            raise CelltrackError(f"{path.name}: {error}") from None


def write_settings(settings: Settings, path: Path | str, *, overwrite: bool = False) -> None:
    """Write every setting, below a comment on what it does and what it may be."""
    lines = ["# Settings for Celltrack. One that is left out keeps its default.", *_lines(settings)]
    with whole_or_nothing(path, overwrite=overwrite) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _lines(section: BaseModel, prefix: str = "") -> Iterator[str]:
    fields, values = type(section).model_fields, section.model_dump(mode="json")
    for name, field in fields.items():
        if not section_of(field):
            value = getattr(section, name)
            value = str(value.absolute()) if isinstance(value, Path) else values[name]
            yield ""
            yield from textwrap.wrap(
                _comment(field),
                96,
                initial_indent="# ",
                subsequent_indent="# ",
                break_on_hyphens=False,
            )
            yield tomli_w.dumps({name: _UNSET if value is None else value}).rstrip()
    for name, field in fields.items():
        if inner := section_of(field):
            yield from ["", "", f"[{prefix}{name}]", "# " + (inner.__doc__ or "").split("\n")[0]]
            yield from _lines(getattr(section, name), f"{prefix}{name}.")


def _comment(field: FieldInfo) -> str:
    choices = [f'"{word}"' for word in _words(field)]
    allowed = filter(None, [allowed_range(field), *choices, f'"{_UNSET}"' * _may_be_unset(field)])
    return f"{field.title}. {field.description} ({', '.join(allowed)})".removesuffix(" ()")


def _words(field: FieldInfo) -> list[str]:
    return [choice for choice in get_args(field.annotation) if isinstance(choice, str)]


def _may_be_unset(field: FieldInfo) -> bool:
    return type(None) in get_args(field.annotation)


def _parse(text: str, name: str) -> dict[str, Any]:
    lines = text.split("\n")
    first = next((i for i, line in enumerate(lines) if re.match(r"\s*\[|[^#]*=", line)), 0)
    titles = [line for line in lines[:first] if line.strip() and line.strip()[0] != "#"]
    names = {setting.split(".")[-1] for setting in declared(Settings)}
    if any(re.split(r"\W", title.strip().lower())[0] in names for title in titles):
        first = 0  # no title, but a setting that lacks its "="
    elif titles:
        notify(f"{name}: left out the text above its first setting: {' / '.join(titles)[:200]}")
    try:
        return tomllib.loads("\n".join([""] * first + [_mended(line) for line in lines[first:]]))
    except tomllib.TOMLDecodeError as error:
        raise CelltrackError(
            f"{name} cannot be read as settings: {error}. "
            "Each setting goes once, on a line of its own, as in: radius = 12.5"
        ) from None


def _mended(line: str) -> str:
    """A line as TOML has it, if a person or a word processor wrote it otherwise."""
    line = line.replace("\u200b", "")
    found = _ASSIGNMENT.fullmatch(line.translate(_TYPOGRAPHY))
    if not found:
        return "" if re.fullmatch(r"[\s,;`]*|\s*[#;].*", line) else line.replace("\xa0", " ")
    name, value = found[1].replace(" ", "_"), found[2]
    # A lone backslash is a Windows path's, even where TOML would read a tab or a new line.
    if not re.search(r'(?<!\\)\\(?![\\"])', value):
        try:
            tomllib.loads(line)
        except tomllib.TOMLDecodeError:
            pass
        else:
            return line
    if value.startswith("[") or '"""' in line:
        return line
    return f"{name} = " + tomli_w.dumps({"v": value.strip("\"'")}).removeprefix("v = ").rstrip()


def _tidy(values: dict[str, Any], model: type[BaseModel], folder: Path) -> dict[str, Any]:
    """With names and values spelled as they are declared."""
    tidy = {}
    for given, value in values.items():
        name = re.sub(r"[- ]", "_", given.strip().lower())
        if name in tidy:
            raise CelltrackError(f'"{name}" is given twice. Remove one of them.')
        field = model.model_fields.get(name)
        if field and (section := section_of(field)) and isinstance(value, dict):
            value = _tidy(value, section, folder)
        elif field and isinstance(value, str):
            value = _value(value.strip(), field, folder)
        elif field and isinstance(value, bool) and field.annotation is not bool:
            value = str(value).lower()  # or it would pass for the number 1 or 0
        tidy[name] = value
    return tidy


def _value(text: str, field: FieldInfo, folder: Path) -> object:
    if _may_be_unset(field) and text.lower() in (_UNSET, "", "none", "null"):
        return None
    if Path in (field.annotation, *get_args(field.annotation)):
        return folder / Path(text).expanduser()
    word = re.sub(r"[_ ]", "-", text.lower())
    if word in _words(field):
        return word
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise CelltrackError(
            f'The comma in "{text}" may mark decimals or thousands. Write a point, or no mark.'
        )
    return text.replace(",", ".") if re.fullmatch(r"[-+]?\d*,\d+", text) else text
