"""The light in each lenslet to the beam's outline, its profile and the pupil."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
