"""Two sets of spots to displacements: pairing, outliers, and following from frame to frame."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
