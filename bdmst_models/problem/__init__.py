"""The problem: an instance and its costs, a limit, trees, cuts, and the state of a run."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
