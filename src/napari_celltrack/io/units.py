"""The many spellings of units of length and time."""

import math

_MICRONS = {
    **dict.fromkeys(["µm", "μm", "um", "\\u00b5m", "micron", "micrometer", "micrometre"], 1.0),
    **dict.fromkeys(["nm", "nanometer", "nanometre"], 1e-3),
    **dict.fromkeys(["mm", "millimeter", "millimetre"], 1e3),
    **dict.fromkeys(["cm", "centimeter", "centimetre"], 1e4),
    **dict.fromkeys(["m", "meter", "metre"], 1e6),
}
_SECONDS = {
    **dict.fromkeys(["ms", "msec", "millisecond"], 1e-3),
    **dict.fromkeys(["s", "sec", "second"], 1.0),
    **dict.fromkeys(["min", "minute"], 60.0),
    **dict.fromkeys(["h", "hr", "hour"], 3600.0),
    **dict.fromkeys(["d", "day"], 86400.0),
}


def microns(length: object, unit: object) -> float | None:
    """A length in µm, or None if it is no positive number or its unit is not a real one."""
    return _convert(length, unit, _MICRONS)


def seconds(time: object, unit: object) -> float | None:
    """A time in seconds, or None if it is no positive number or its unit is not a real one."""
    return _convert(time, unit, _SECONDS)


def positive(value: object) -> float | None:
    """The number that a file's field holds, if it is finite and above zero."""
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if 0 < number < math.inf else None


def _convert(value: object, unit: object, factors: dict[str, float]) -> float | None:
    name = str(unit).strip().lower()
    factor, number = factors.get(name) or factors.get(name.removesuffix("s")), positive(value)
    return positive(number * factor) if factor and number else None
