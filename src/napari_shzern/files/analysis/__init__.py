"""A whole analysis, frames included, as one file."""
