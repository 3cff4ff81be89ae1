"""The state as layers on napari's canvas, and the mouse on them."""
