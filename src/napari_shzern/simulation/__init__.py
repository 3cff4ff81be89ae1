"""The virtual bench: SLM, optics, lenslets and camera."""
