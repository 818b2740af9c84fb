"""Says why the first run is slow."""

from functools import cache

from numba.core import event

from napari_celltrack.model.messages import notify


class _Announcer(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("napari_celltrack."):
            _announce()

    def on_end(self, ended: event.Event) -> None:
        pass


@cache
def _announce() -> None:
    notify("This first run takes longer than later ones, since it compiles code for this computer.")


@cache
def announce_compiling() -> None:
    """From now on, tell the user once if code has to be compiled rather than loaded."""
    event.register("numba:compile", _Announcer())
