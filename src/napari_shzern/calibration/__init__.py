"""Pupil and scale from known aberrations."""
