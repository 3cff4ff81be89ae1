"""Shack-Hartmann wavefront sensing. What `__all__` lists is public; all else is private."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
