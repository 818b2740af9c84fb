"""A form for any section of the settings, made from its declarations."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, cast, get_args, get_origin

from magicgui import widgets
from pydantic.fields import FieldInfo
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QComboBox, QFormLayout, QLabel, QVBoxLayout, QWidget

from napari_celltrack.gui.dock import folded, row
from napari_celltrack.settings.section import Section

_SHRINKS = QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon


class SettingsForm(QWidget):
    """The settings that most users need, with the advanced ones folded below them.

    Numbers are typed as text and checked by their declaration, so that a wrong one is explained
    rather than quietly clipped. An empty one means "estimate it".
    """

    edited = Signal(str, object)
    """The name of a setting, and what the user made it."""

    def __init__(self, section: type[Section], only: Iterable[str] | None = None) -> None:
        super().__init__()
        self.fields: dict[str, Any] = {}
        plain, advanced = form_box(), form_box()
        for name in only or section.model_fields:
            field = section.model_fields[name]
            extra: Any = field.json_schema_extra
            self.fields[name] = widget = self._widget(name, field)
            shown = row(widget.native, _unit(extra["unit"])) if extra["unit"] else widget.native
            box = advanced if extra["advanced"] and only is None else plain
            add_row(box, field.title or name, shown, field.description or "")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(plain)
        if advanced.findChild(QLabel):
            column.addWidget(folded("Advanced", advanced))

    def show_values(self, section: Section) -> None:
        for name, widget in self.fields.items():
            value = getattr(section, name)
            with widget.changed.blocked():
                if isinstance(widget, widgets.LineEdit):
                    widget.value = "" if value is None else f"{value:g}"
                else:
                    widget.value = "" if value is None else value

    def show_estimate(self, name: str, value: float | None) -> None:
        hint = "estimated" if value is None else f"estimated: {value:.3g}"
        self.fields[name].native.setPlaceholderText(hint)

    def _widget(self, name: str, field: FieldInfo) -> Any:
        kind = field.annotation
        widget: Any = None
        if get_origin(kind) is Literal:
            names = cast(dict[str, Any], field.json_schema_extra)["names"]
            widget = widgets.ComboBox(
                choices=[(names.get(one, one), one) for one in get_args(kind)]
            )
            widget.native.setSizeAdjustPolicy(_SHRINKS)
        elif kind is bool:
            widget = widgets.CheckBox(text="")
        elif kind == bool | None:
            widget = widgets.ComboBox(choices=[("estimated", ""), ("yes", True), ("no", False)])
        elif Path in get_args(kind):
            widget = widgets.FileEdit(nullable=True)
            widget.choose_btn.text = "…"
        if widget is not None:
            widget.changed.connect(lambda value: self.edited.emit(name, _or_none(value)))
            return widget
        line = widgets.LineEdit()
        line.native.setPlaceholderText("estimated" if field.default is None else "")
        line.native.editingFinished.connect(
            lambda: self.edited.emit(name, line.value.strip().replace(",", ".") or field.default)
        )
        return line


def form_box() -> QWidget:
    box = QWidget()
    form = QFormLayout(box)
    form.setContentsMargins(0, 0, 0, 0)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
    return box


def add_row(box: Any, title: str, widget: QWidget, tip: str) -> None:
    label = QLabel(title)
    for part in (label, widget):
        part.setToolTip(tip)
    box.layout().addRow(label, widget)


def _unit(unit: str) -> QLabel:
    label = QLabel(unit)
    label.setWordWrap(True)
    return label


def _or_none(value: Any) -> Any:
    return None if value in ("", Path()) else value
