"""Tables of detections and tracks: ours, and those of other tools and of people."""
