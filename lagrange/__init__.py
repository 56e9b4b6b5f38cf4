"""Lower bounds: dual ascent, Lagrangian relax-and-cut, and their verification against LPs."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
