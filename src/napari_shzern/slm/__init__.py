"""Patterns, response, devices and the closed loop of a spatial light modulator."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
