"""The one place that wires the stages together, for the docks, the command and Python."""
