"""Reading coefficients: typed text, our exports, plain tables and Thorlabs exports."""

from napari_shzern.files.coefficients.listing import INDEX_CONVENTIONS, NORMALISATIONS
from napari_shzern.files.coefficients.reader import parse_coefficients, read_coefficients

__all__ = ["INDEX_CONVENTIONS", "NORMALISATIONS", "parse_coefficients", "read_coefficients"]
