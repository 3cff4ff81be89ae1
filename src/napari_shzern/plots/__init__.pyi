from .calibration import draw_landscape, draw_linearity
from .paper import draw_convergence, draw_reconstructions

__all__ = ["draw_convergence", "draw_landscape", "draw_linearity", "draw_reconstructions"]
