"""Seeded random instances."""

from __future__ import annotations

from numbers import Integral

import numpy as np

from ..arrays import Ints
from ..errors import InputError
from .costs import MAX_MATRIX, check_size, point_costs
from .instance import Instance


def generate(
    n: int, *, costs: str = "euclidean", edges: int | None = None, seed: int = 0
) -> Instance:
    """A connected random graph on the nodes 0..n-1.

    Parameters
    ----------
    costs
        "euclidean": distances between uniform points in the unit square.
        "random": uniform integers from 1 to 1000.
    edges
        The number of edges; by default all. A sparse graph is a random recursive tree
        plus edges drawn uniformly from the rest.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> generate(20, costs="random", edges=50, seed=1).m
    50
    """
    _check(n, costs, edges, seed)
    rng, labels, points = np.random.default_rng(seed), tuple(range(n)), None
    if costs == "euclidean":
        points = rng.random((n, 2))
        matrix = point_costs(points, labels, "euclidean").matrix().copy()
    else:
        matrix = np.full((n, n), np.inf)
        for v in range(n):
            matrix[v, :v] = matrix[:v, v] = rng.integers(1, 1001, v)
    if edges is not None:
        low, high = _connected_edges(n, edges, rng)
        kept = matrix[low, high]
        matrix.fill(np.inf)
        matrix[low, high] = matrix[high, low] = kept
    size = f"n{n}" if edges is None else f"n{n}-m{edges}"
    return Instance(matrix, labels, f"{costs}-{size}-s{seed}", points)


def _check(n: int, costs: str, edges: int | None, seed: int) -> None:
    for name, value in (("number of nodes", n), ("number of edges", edges or 0), ("seed", seed)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"the {name} must be a whole number, 0 or more, not {value!r}")
    check_size(n, most=MAX_MATRIX)
    if costs not in ("euclidean", "random"):
        raise InputError(f"costs must be 'euclidean' or 'random', not {costs!r}")
    most = n * (n - 1) // 2
    if edges is not None and not n - 1 <= edges <= most:
        raise InputError(f"a connected graph on {n} nodes has {n - 1} to {most} edges, not {edges}")


def _connected_edges(n: int, m: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The ends of m edges. While drawing, the pair u < v has the number first[v] + u."""
    first = np.arange(n) * (np.arange(n) - 1) // 2
    tree = first[1:] + rng.integers(0, np.arange(1, n))
    drawn = rng.choice(n * (n - 1) // 2, m, replace=False)
    pairs = np.concatenate([tree, drawn[~np.isin(drawn, tree)][: m - len(tree)]])
    v = np.searchsorted(first, pairs, side="right") - 1
    shuffle = rng.permutation(n)
    return shuffle[pairs - first[v]], shuffle[v]
