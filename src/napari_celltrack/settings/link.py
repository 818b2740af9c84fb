"""Settings of the link stage."""

from napari_celltrack.settings.section import Section


class LinkSettings(Section):
    """Join tracks into lineages."""
