"""Camera counts to clean light: dark, noise, clipping, hot pixels and background."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
