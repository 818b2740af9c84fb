"""What the four stages' panels have in common."""

from qtpy.QtWidgets import QVBoxLayout, QWidget

from napari_celltrack.gui.run_dock import RunDock


class Panel(QWidget):
    """A stage's settings and buttons, which work through the dock that holds them."""

    title: str

    def __init__(self, dock: RunDock) -> None:
        super().__init__()
        self.dock = dock

    def fill(self, *widgets: QWidget) -> None:
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in widgets:
            column.addWidget(widget)
