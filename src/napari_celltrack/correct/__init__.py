"""Corrections by hand: the edits, their history, and the queue of likely errors."""
