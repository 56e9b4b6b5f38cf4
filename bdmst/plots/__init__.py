"""Pictures of trees, bounds and comparisons. Each `plot_` function returns its axes."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
