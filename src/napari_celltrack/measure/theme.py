"""Paper and ink, for the figures and for the tree on screen."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Theme:
    paper: str
    ink: str
    faint: str
    grid: str


THEMES = {
    "light": Theme("#ffffff", "#1c1e21", "#6b7076", "#e6e8ea"),
    "dark": Theme("#262930", "#f0f1f2", "#a3a9b0", "#3a3e47"),
}
