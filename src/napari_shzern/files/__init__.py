"""Each kind of file, to and from disk: one folder for each, over `base`."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
