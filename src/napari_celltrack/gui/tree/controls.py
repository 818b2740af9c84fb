"""The row of controls above the tree."""

from functools import partial
from typing import get_args

from qtpy.QtCore import Signal
from qtpy.QtGui import QAction
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QLabel,
    QMenu,
    QPushButton,
    QSpinBox,
    QWidget,
    QWidgetAction,
)
from superqt import QFlowLayout

from napari_celltrack.gui.dock import row
from napari_celltrack.gui.forms import add_row, form_box
from napari_celltrack.gui.layers.look import Look
from napari_celltrack.measure.forest import Arrangement, Order

_SHOWN = {
    "follow": ("Follow the cell", "Keep the camera on the selected cell as the movie plays."),
    "thumbnails": ("Thumbnails", "Show pictures along the selected branch."),
    "events": ("Divisions and deaths", "Mark them on the image, as diamonds and crosses."),
    "space_time": ("Space-time plot", "Show the tracks in 3D, with time as the third axis."),
}


class Controls(QWidget):
    """Only what the user does is signalled: `show_look` is silent."""

    rearranged = Signal()
    recoloured = Signal(str)
    switched = Signal(str, bool)

    def __init__(self, *buttons: QWidget) -> None:
        super().__init__()
        self.colour, self.order = QComboBox(), QComboBox()
        self.colour.setToolTip("What colours the tree, the outlines and the tracks.")
        self.colour.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.colour.setMinimumContentsLength(6)
        self.colour.textActivated.connect(self.recoloured)
        self.order.addItems(get_args(Order))
        self.order.setToolTip("The largest, deepest, least sure or earliest family first.")
        self.order.currentIndexChanged.connect(self.rearranged)
        self.least_size = QSpinBox(minimum=1, maximum=10**6)
        self.least_depth = QSpinBox(maximum=10**4)
        self.least_confidence = QDoubleSpinBox(maximum=1, singleStep=0.05)
        self.alone = QCheckBox("One family")
        self.alone.setToolTip("Show the selected cell's family alone, here and in the image.")
        self.alone.clicked.connect(lambda: self.switched.emit("alone", self.alone.isChecked()))
        self.switches: dict[str, QAction] = {}
        self.filter_button, self.show_button = self._filter(), self._show_menu()

        flow = QFlowLayout(self)  # which wraps in a narrow window, rather than making it wide
        flow.setContentsMargins(0, 0, 0, 0)
        choices = row(QLabel("Colour"), self.colour), row(QLabel("Sort"), self.order)
        for widget in (*choices, self.filter_button, row(self.alone), self.show_button, *buttons):
            widget.setMinimumHeight(self.colour.sizeHint().height())
            flow.addWidget(widget)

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
        self.alone.setChecked(look.alone is not None)
        for name in ("follow", "events", "space_time"):
            self.switches[name].setChecked(getattr(look, name))

    def _show_menu(self) -> QPushButton:
        button = QPushButton("Show")
        button.setMenu(menu := QMenu(button))
        menu.setToolTipsVisible(True)
        for name, (text, tip) in _SHOWN.items():
            self.switches[name] = action = menu.addAction(text)
            action.setCheckable(True)
            action.setToolTip(tip)
            action.triggered.connect(partial(self._switch, name))
        return button

    def _switch(self, name: str, _: object = None) -> None:
        self.switched.emit(name, self.switches[name].isChecked())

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
