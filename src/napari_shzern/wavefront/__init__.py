"""Slopes to Zernike coefficients, maps and the PSF."""

from napari_shzern.wavefront.methods import METHODS, Method

__all__ = ["METHODS", "Method"]
