"""The layout of the Cell Tracking Challenge: a label image a frame, and a list of tracks."""
