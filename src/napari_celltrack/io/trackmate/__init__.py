"""The XML files of TrackMate, the tracker of Fiji."""
