"""Says in one sentence what is wrong with a setting, wherever it was given."""

import difflib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings import Settings

Model = TypeVar("Model", bound=BaseModel)

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_KINDS = {"int": "a whole number", "float": "a number", "bool": "true or false", "path": "a path"}


def validated(model: type[Model], values: Mapping[str, Any]) -> Model:
    """The settings with these values, or a `CelltrackError` about the first that is wrong."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise explain(error, model) from None


def explain(error: ValidationError, model: type[BaseModel] = Settings) -> CelltrackError:
    """Name the setting, the value that it was given, and those that it may have."""
    fault = error.errors()[0]
    place = [part for part in fault["loc"] if isinstance(part, str)]
    name, fields = ".".join(place), declared(model)
    if fault["type"] == "extra_forbidden":
        return CelltrackError(f'There is no setting "{name}". {_suggestion(place[-1], fields)}')
    reason = fault["msg"].removeprefix("Value error, ").rstrip(".")
    if name not in fields:
        return CelltrackError(f"{name or 'The settings'} cannot be used: {reason}.")
    given = f'The setting {name} ("{fields[name].title}") cannot be {repr(fault["input"])[:60]}'
    if fault["type"] == "literal_error":
        return CelltrackError(f"{given}: choose {fault['ctx']['expected']}.")
    kind = _KINDS.get(fault["type"].split("_")[0], "")
    if kind or fault["type"].startswith(("greater", "less", "finite")):
        wanted = ", ".join(filter(None, [kind, allowed_range(fields[name])])) or "a number"
        return CelltrackError(f"{given}: it must be {wanted}.")
    return CelltrackError(f"{given}: {reason[0].lower()}{reason[1:]}.")


def section_of(field: FieldInfo) -> type[BaseModel] | None:
    """The settings that a field groups, if it is no setting itself."""
    kind = field.annotation
    return kind if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def declared(model: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """Every setting, by a name such as ``detect.radius``."""
    fields: dict[str, FieldInfo] = {}
    for name, field in model.model_fields.items():
        section = section_of(field)
        fields |= declared(section, f"{prefix}{name}.") if section else {prefix + name: field}
    return fields


def allowed_range(field: FieldInfo) -> str:
    """Such as "from 1 to 500 px". Empty for a setting without limits."""
    bounds = {
        bound: f"{getattr(limit, bound):g}"
        for bound in _BOUNDS
        for limit in field.metadata
        if hasattr(limit, bound)
    }
    words = " and ".join(f"{_BOUNDS[bound]} {value}" for bound, value in bounds.items())
    if set(bounds) == {"ge", "le"}:
        words = f"from {bounds['ge']} to {bounds['le']}"
    extra = field.json_schema_extra
    return f"{words} {extra.get('unit', '') if isinstance(extra, dict) else ''}".strip()


def _suggestion(word: str, fields: Mapping[str, FieldInfo]) -> str:
    by_word = {part: name for name in fields for part in name.split(".")[-1:]}
    by_word |= {name.split(".")[0]: name.split(".")[0] for name in fields}
    if close := difflib.get_close_matches(word, by_word, n=1):
        return f"Did you mean {by_word[close[0]]}?"
    return 'Remove it; "celltrack settings FILE.toml" writes a file with all that there are.'
