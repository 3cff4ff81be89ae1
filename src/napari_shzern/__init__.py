"""Shack-Hartmann wavefront sensing."""
