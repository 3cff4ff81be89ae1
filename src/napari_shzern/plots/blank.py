"""The empty figure that every plot starts from."""

from matplotlib.figure import Figure


def blank_figure(width_in: float, height_in: float) -> Figure:
    """A figure that belongs to no window, and so needs no screen."""
    return Figure((width_in, height_in), dpi=100, layout="constrained")
