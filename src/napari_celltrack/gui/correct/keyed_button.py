"""A button with its name at the left, and its key at the right."""

from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QHBoxLayout, QLabel, QPushButton


class KeyedButton(QPushButton):
    def __init__(self, name: str, key: str, tip: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setToolTip(f"{tip} ({key})")
        self._line = QHBoxLayout(self)
        self._line.setContentsMargins(6, 0, 6, 0)
        for text, stretch in ((name, 1), (key.replace("Shift+", "⇧"), 0)):
            label = QLabel(text)
            label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            label.setStyleSheet("background: transparent")
            self._line.addWidget(label, stretch)

    def sizeHint(self) -> QSize:
        return QSize(self._line.sizeHint().width(), super().sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()
