"""The row of controls above the tree."""

from typing import get_args

from qtpy.QtCore import Signal
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QSizePolicy,
    QSpinBox,
    QWidget,
    QWidgetAction,
)

from napari_celltrack.gui.forms import add_row, form_box
from napari_celltrack.gui.layers.look import Look
from napari_celltrack.measure.forest import Arrangement, Order

_SWITCHES = {
    "alone": ("One family", "Show the selected cell's family alone, here and in the image."),
    "follow": ("Follow", "Keep the camera on the selected cell as the movie plays."),
    "thumbnails": ("Thumbnails", "Show pictures along the selected branch."),
    "events": ("Events", "Mark divisions (diamonds) and deaths (crosses) on the image."),
    "space_time": ("Space-time", "Show the tracks in 3D, with time as the third axis."),
}


class Controls(QWidget):
    """Only what the user does is signalled: `show_look` is silent."""

    rearranged = Signal()
    recoloured = Signal(str)
    switched = Signal(str, bool)

    def __init__(self, *buttons: QWidget) -> None:
        super().__init__()
        self.colour, self.order, self.count = QComboBox(), QComboBox(), QLabel()
        self.colour.setToolTip("What colours the tree, the outlines and the tracks.")
        self.colour.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.colour.setMinimumContentsLength(8)
        self.colour.textActivated.connect(self.recoloured)
        self.order.addItems(get_args(Order))
        self.order.setToolTip("The largest, deepest, least sure or earliest family first.")
        self.order.currentIndexChanged.connect(self.rearranged)
        self.least_size = QSpinBox(minimum=1, maximum=10**6)
        self.least_depth = QSpinBox(maximum=10**4)
        self.least_confidence = QDoubleSpinBox(maximum=1, singleStep=0.05)
        self.switches = {name: self._switch(name) for name in _SWITCHES}

        # The dock opens at the side before it moves, and must not widen the window there.
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (QLabel("Colour"), self.colour, QLabel("Sort"), self.order, self._filter()):
            row.addWidget(widget)
        for switch in self.switches.values():
            row.addWidget(switch)
        row.addStretch()
        for widget in (self.count, *buttons):
            row.addWidget(widget)

    def arrangement(self, family: int | None) -> Arrangement:
        return Arrangement(
            get_args(Order)[self.order.currentIndex()],
            self.least_size.value(),
            self.least_depth.value(),
            self.least_confidence.value(),
            family,
        )

    def show_look(self, look: Look, colourings: list[str]) -> None:
        if colourings != [self.colour.itemText(i) for i in range(self.colour.count())]:
            self.colour.clear()
            self.colour.addItems(colourings)
        self.colour.setCurrentText(look.colour_by)
        self.switches["alone"].setChecked(look.alone is not None)
        for name in ("follow", "events", "space_time"):
            self.switches[name].setChecked(getattr(look, name))

    def _switch(self, name: str) -> QCheckBox:
        text, tip = _SWITCHES[name]
        box = QCheckBox(text)
        box.setToolTip(tip)
        box.clicked.connect(lambda: self.switched.emit(name, box.isChecked()))
        return box

    def _filter(self) -> QPushButton:
        form, button = form_box(), QPushButton("Filter")
        form.setContentsMargins(8, 8, 8, 8)
        for title, box, tip in (
            ("Least size", self.least_size, "Tracks in the family."),
            ("Least depth", self.least_depth, "Divisions from the founder to the last generation."),
            ("Least confidence", self.least_confidence, "Of the family's weakest link."),
        ):
            add_row(form, title, box, tip)
            box.valueChanged.connect(self.rearranged)
        menu = QMenu(button)
        action = QWidgetAction(menu)
        action.setDefaultWidget(form)
        menu.addAction(action)
        button.setMenu(menu)
        button.setToolTip("Hide the families that are small, shallow or unsure.")
        return button
