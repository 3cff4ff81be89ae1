"""The `shzern` command."""

from napari_shzern.cli.app import main

__all__ = ["main"]
