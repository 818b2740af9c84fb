"""Names for the kinds of array that pass between the stages."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

Snapshot = dict[str, Array]
"""The state of a detector or tracker as plain arrays, so that a run resumes without pickles."""
