from .methods import Bound, dual_ascent, relax_and_cut  # noqa: F401
