"""Write the reference pages of docs/ from the declarations in the code.

python tools/references.py [--check]
"""

import inspect
import sys
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args, get_origin

import docstring_parser
import typer

import napari_celltrack
from napari_celltrack.cli import app
from napari_celltrack.io.settings_errors import allowed_range, section_of

DOCS = Path(__file__).parents[1] / "docs"
MADE = "<!-- Written by tools/references.py from the code. -->"

SETTINGS = """\
# Settings

No setting is needed: a size, speed or rate is estimated from the movie unless you give it. The
forms in napari, the file of `celltrack track --settings` and `Settings` in Python all hold these.
`celltrack settings FILE.toml` writes a file with all of them, and a file may leave any out:

```toml
tracker = "gated"

[detect]
cells = "bright"
radius = 8
```
"""
COMMANDS = """\
# Command line

Results go to stdout, and progress and notices to stderr. Bad input ends a command with one message
and a status other than 0. An output appears whole or not at all, and replaces another only with
`--overwrite`. `python -m napari_celltrack` is the same as `celltrack`.
"""
PYTHON = """\
# Python

These names of `napari_celltrack` are the public API, and keep working from release to release.
Every submodule is private, and so are the constructors of all classes but `Settings`.

```python
import napari_celltrack as celltrack

result = celltrack.track_cells("sample.tif")
table, labels, graph = result.table(), result.labels(), result.graph()
result.save("tracks.celltrack")

with celltrack.load("tracks.celltrack") as again:
    print(again.measure().tables["tracks"].head())
```

Notices go to the logger `napari_celltrack`, as warnings.
"""


def table(header, rows):
    cells = [header, ["---"] * len(header), *rows]
    lines = (" | ".join(" ".join(c.split()).replace("|", "\\|") for c in row) for row in cells)
    return "".join(f"| {line} |\n" for line in lines)


def settings(section=napari_celltrack.Settings):
    fields = section.model_fields
    rows = [
        [f"`{name}`", field.title, _default(field), _allowed(field), field.description]
        for name, field in fields.items()
        if not section_of(field)
    ]
    yield table(["name", "in napari", "default", "may be", "what it does"], rows)
    for name, field in fields.items():
        if inner := section_of(field):
            yield f"## [{name}]\n\n{inspect.getdoc(inner).splitlines()[0]}\n"
            yield from settings(inner)


def _default(field):
    if field.default is None:
        return "none" if Path in get_args(field.annotation) else "estimated"
    return f"{field.default:g}" if type(field.default) is float else str(field.default).lower()


def _allowed(field):
    if get_origin(field.annotation) is Literal:
        return ", ".join(get_args(field.annotation))
    return "true, false" if field.annotation in (bool, bool | None) else allowed_range(field)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        needed = [_spelt(one) for one in command.params if one.required or not _is_option(one)]
        yield f"## {name}\n\n{command.help}\n\n    {' '.join(['celltrack', name, *needed])}\n"
        rows = [[f"`{_spelt(one)}`", _help(one)] for one in command.params]
        yield table(["", "meaning"], rows)


def _is_option(parameter):
    return parameter.opts[0].startswith("-")


def _spelt(parameter):
    value = parameter.metavar or parameter.name.upper()
    if not _is_option(parameter):
        return value if parameter.required else f"[{value}]"
    flags = " / ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {value}"


def _help(parameter):
    has_default = _is_option(parameter) and not parameter.is_flag and parameter.default is not None
    return parameter.help + f" Default: {parameter.default}." * has_default


def python():
    things = {name: getattr(napari_celltrack, name) for name in napari_celltrack.__all__}
    for name in ("track_cells", "load", "Result", "Corrections", "Doubt", "Measurements"):
        thing = things.pop(name)
        yield f"## {name}\n"
        yield from _described(name, thing)
        members = vars(thing).items() if inspect.isclass(thing) else ()
        for member, value in members:
            has_text = isinstance(value, property | cached_property) or inspect.isfunction(value)
            if has_text and not member.startswith("_"):
                yield f"### {name}.{member}\n"
                yield from _described(member, value)
    for name, thing in things.items():
        yield f"## {name}\n\n{inspect.getdoc(thing)}\n"


def _described(name, thing):
    if inspect.isfunction(thing):
        yield f"`{name}{_signature(thing)}`\n"
    parsed = docstring_parser.parse(inspect.getdoc(thing), docstring_parser.Style.NUMPYDOC)
    paragraphs = filter(None, [parsed.short_description, parsed.long_description])
    yield "\n\n".join(paragraphs).replace("``", "`") + "\n"
    if parsed.params:
        rows = [[f"`{p.arg_name}`", p.description.replace("``", "`")] for p in parsed.params]
        yield table(["", "meaning"], rows)


def _signature(function):
    """Without the annotations, which the text explains better."""
    plain = [
        one.replace(annotation=one.empty, default=... if one.name == "progress" else one.default)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]
    return str(inspect.Signature(plain)).replace("Ellipsis", "...")


def main():
    pages = {
        "settings.md": [SETTINGS, *settings()],
        "command-line.md": [COMMANDS, *commands()],
        "python.md": [PYTHON, *python()],
    }
    for name, parts in pages.items():
        path, text = DOCS / name, "\n".join([MADE, *parts])
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8", newline="\n")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"docs/{name} is out of date. Run tools/references.py.")


if __name__ == "__main__":
    main()
