"""The fast level set that the phase-contrast detector and the tracker share."""
