"""A value with its uncertainty, as people write it."""

import math

_MOST_DECIMALS = 6


def with_error(value: float, error: float) -> str:
    """Both to the decimals that show two digits of the error: 14.199 ± 0.012."""
    decimals = 1 - math.floor(math.log10(error)) if error > 0 else _MOST_DECIMALS
    decimals = min(max(decimals, 0), _MOST_DECIMALS)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
