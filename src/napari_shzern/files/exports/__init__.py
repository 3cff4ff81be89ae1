"""Measurements and spots as CSV, JSON and TIFF."""
