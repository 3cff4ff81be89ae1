"""One reader for each file format, chosen by what a file holds and not by its name."""
