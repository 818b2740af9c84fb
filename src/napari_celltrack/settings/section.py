"""How a setting is declared. Forms, files, help and the reference page all derive from this."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """Settings that belong together."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def setting(
    default: Any,
    title: str,
    sentence: str,
    *,
    unit: str = "",
    advanced: bool = True,
    names: dict[str, str] | None = None,
    **limits: Any,
) -> Any:
    """Declare a setting.

    Parameters
    ----------
    default
        None means "estimate it from this movie".
    title
        The label in a form.
    sentence
        What it does, for a biologist.
    advanced
        Whether a form keeps it folded away.
    names
        What a form calls each choice, where its own name would tell a biologist nothing.
    limits
        ``ge``, ``gt``, ``le`` and ``lt``, as for pydantic.
    """
    extra: dict[str, Any] = {"unit": unit, "advanced": advanced, "names": names or {}}
    return Field(default, title=title, description=sentence, json_schema_extra=extra, **limits)
