"""The labelled multi-object filter in which a cell dies, lives or divides (Nguyen et al. 2021)."""
