"""The seven errors that a tracker can make (Li et al. 2006, section 3.5)."""

SEVEN = {
    "MN": "missed new cell",
    "FN": "false new cell",
    "MM": "missed mitosis",
    "FM": "false mitosis",
    "ET": "early termination",
    "LT": "late termination",
    "SW": "swap",
}
