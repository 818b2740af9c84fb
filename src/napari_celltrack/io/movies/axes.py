"""What each axis of a stack means: as the user says, as the file says, or as is likeliest."""

from napari_celltrack.io.movies.stack import Stack
from napari_celltrack.model.messages import CelltrackError, notify

_MOST_CHANNELS = 4  # an unnamed axis that is longer is z or time


def interpret_axes(stack: Stack, told: str | None, name: str) -> str:
    """A letter of TZCYXS for each axis, or "-" for one of length 1 that means nothing."""
    if told:
        return _as_told(stack, told.strip().upper(), name)
    stored = [a if n > 1 or a in "YX" else "-" for a, n in _sized(stack)]
    if "Y" not in stored or "X" not in stored:
        raise CelltrackError(f"{name} has the shape {stack.shape}, which is not that of an image.")
    axes = _name_the_rest(_doubt(stored, stack), stack.shape, name)
    if axes != stored:
        notify(
            f"{name} is stored as {_spelled(stored).replace('Q', '?')} {_lengths(stored, stack)} "
            f"and was read as {_spelled(axes)} (T is time, C channels). If that is wrong, "
            f"give the axes, as in --axes {_another(axes)}, or with Axes in the dock."
        )
    elif "Z" in axes and "T" not in axes:
        notify(
            f"{name} is a single z-stack. If its slices are time points, give --axes TYX, "
            "or TYX as Axes in the dock."
        )
    return "".join(axes)


def _doubt(stored: list[str], stack: Stack) -> list[str]:
    """ImageJ calls any stack "slices", and a movie without time is of no use to a tracker."""
    if not stack.loose_axes or "T" in stored:
        return stored
    return [
        "Q" if axis == "Z" or (axis == "C" and n > _MOST_CHANNELS) else axis
        for axis, n in zip(stored, stack.shape, strict=True)
    ]


def _name_the_rest(axes: list[str], shape: tuple[int, ...], name: str) -> list[str]:
    axes = list(axes)
    unnamed = [i for i, axis in enumerate(axes) if axis == "Q"]
    if unnamed and "T" not in axes:
        axes[unnamed.pop(0)] = "T"
    if unnamed and "C" not in axes and "S" not in axes:
        shortest = min(reversed(unnamed), key=shape.__getitem__)
        if shape[shortest] <= _MOST_CHANNELS or len(unnamed) > ("Z" not in axes):
            axes[shortest] = "C"
            unnamed.remove(shortest)
    if unnamed and "Z" not in axes:
        axes[unnamed.pop(0)] = "Z"
    if unnamed or len(set(_spelled(axes))) < len(_spelled(axes)):
        raise CelltrackError(
            f"{name} has the shape {shape}: more axes than time, z, channel, y and x. "
            "Save one position of it as a movie of its own."
        )
    return axes


def _as_told(stack: Stack, told: str, name: str) -> str:
    if set(told) - set("TZCYXS") or len(set(told)) < len(told) or not set("YX") <= set(told):
        raise CelltrackError(
            f'The axes "{told}" cannot be used. Give Y, X and any of T (time), Z, C (channel) '
            "and S (red, green, blue), each once and in the order of the file, as in TYX."
        )
    every = list(range(len(stack.shape)))
    long = [i for i, (axis, n) in enumerate(_sized(stack)) if n > 1 or axis in "YX"]
    colourless = [i for i in long if stack.axes[i] != "S" or "S" in told]
    for letters in (told, told.removeprefix("T")):  # a single image is a movie, too
        for named in (every, long, colourless):
            if len(named) == len(letters):
                given = dict(zip(named, letters, strict=True))
                return "".join(given.get(i, "S" if i in long else "-") for i in every)
    raise CelltrackError(
        f'The axes "{told}" do not fit {name}, which has the shape '
        f"{tuple(stack.shape[i] for i in long)}. Give one letter for each of these."
    )


def _sized(stack: Stack) -> list[tuple[str, int]]:
    return list(zip(stack.axes, stack.shape, strict=True))


def _spelled(axes: list[str]) -> str:
    return "".join(axes).replace("-", "")


def _lengths(axes: list[str], stack: Stack) -> tuple[int, ...]:
    return tuple(n for axis, n in zip(axes, stack.shape, strict=True) if axis != "-")


def _another(axes: list[str]) -> str:
    """The next likeliest reading, as an example."""
    spelled = _spelled(axes)
    swap = "ZC" if "Z" in spelled or "C" in spelled else "TZ"
    return spelled.translate(str.maketrans(swap, swap[::-1]))
