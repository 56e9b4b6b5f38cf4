"""The heuristics by name."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

    from bdmst_models.problem.run import Run

Heuristic = Callable[["Run", "np.random.Generator"], None]

_HOMES = {
    "annealing": (".search", "search_by_annealing"),
    "ants": (".search", "search_by_ants"),
    "vnd": (".baselines", "descended_mst"),
    "repair": (".baselines", "repaired_mst"),
    "one-time-tree": (".baselines", "one_time_trees"),
    "centre-based": (".baselines", "centre_based_trees"),
    "randomised-greedy": (".baselines", "randomised_greedy_trees"),
}


class _Catalogue(Mapping[str, Heuristic]):
    """Looking a heuristic up imports it, and so compiles its kernels before any clock starts."""

    def __getitem__(self, name: str) -> Heuristic:
        module, function = _HOMES[name]
        return getattr(import_module(module, __package__), function)

    def __contains__(self, name: object) -> bool:
        return name in _HOMES

    def __iter__(self) -> Iterator[str]:
        return iter(_HOMES)

    def __len__(self) -> int:
        return len(_HOMES)


#: Each offers trees to the run until it is finished or the run is over.
HEURISTICS: Mapping[str, Heuristic] = _Catalogue()
DEFAULT_HEURISTIC = "annealing"
