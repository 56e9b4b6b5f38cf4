"""The heuristics by name."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

    from bdmst_models.problem.run import Run

Heuristic = Callable[["Run", "np.random.Generator"], None]

_SEARCHES = ("annealing", "ants", "evolution", "vns")
_BASELINES = {
    "vnd": "descended_mst",
    "repair": "repaired_mst",
    "one-time-tree": "one_time_trees",
    "centre-based": "centre_based_trees",
    "randomised-greedy": "randomised_greedy_trees",
}
_NAMES = (*_SEARCHES, *_BASELINES)


class _Catalogue(Mapping[str, Heuristic]):
    """Looking a heuristic up imports it, and so compiles its kernels before any clock starts."""

    def __getitem__(self, name: str) -> Heuristic:
        if name in _SEARCHES:
            return partial(import_module(".search", __package__).search_alone, name)
        return getattr(import_module(".baselines", __package__), _BASELINES[name])

    def __contains__(self, name: object) -> bool:
        return name in _NAMES

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)


#: Each offers trees to the run until it is finished or the run is over.
HEURISTICS: Mapping[str, Heuristic] = _Catalogue()
DEFAULT_HEURISTIC = "annealing"
