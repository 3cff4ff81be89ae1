"""Frames, coefficients and calibrations, to and from disk."""
