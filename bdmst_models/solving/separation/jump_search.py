"""Heuristic separation of jumps: a backward search from a target, then moves of single nodes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bdmst_models.arrays import Floats, Floats2, Levels
from bdmst_models.deadline import checkpoint
from bdmst_models.jit import kernel

from .support import VIOLATED, Support


def search_jumps(
    support: Support, depth: int, extra: Floats2, tries: int, rng: np.random.Generator
) -> Iterator[Levels]:
    """The best jump found for each target, if it is violated with `extra` added to the arcs."""
    n, is_edge = support.n, support.first != support.second
    weight, shared = extra.copy(), np.zeros((n, n))
    weight[support.tail, support.head] += support.weight
    shared[support.first, support.second] = support.centre_weight * is_edge
    shared += shared.T
    root_arc = shared.sum(axis=1)
    root_arc[support.first[~is_edge]] += support.centre_weight[~is_edge]
    for target in range(n):
        best, least = None, VIOLATED
        for threshold in 0.02 + 0.9 * rng.random(tries) ** 2:
            checkpoint()
            levels = np.full(n, -1, dtype=np.int16)
            levels[target] = depth
            _label_backward(weight, levels, depth, threshold)
            value = _descend(weight, root_arc, shared, levels, depth)
            if value < least:
                best, least = levels, value
        if best is not None:
            yield best


@kernel
def _label_backward(weight: Floats2, levels: Levels, depth: int, threshold: float) -> None:
    """Put each node as low as it can go with no arc above `threshold` in the jump."""
    for level in range(depth, 0, -1):
        for v in range(len(levels)):
            if levels[v] == level:
                for u in range(len(levels)):
                    if levels[u] < 0 and weight[u, v] > threshold:
                        levels[u] = level - 1


@kernel
def _descend(
    weight: Floats2, root_arc: Floats, shared: Floats2, levels: Levels, depth: int
) -> float:
    """Move nodes other than the target while the left side falls, and return the left side.

    `shared[u, v]` is what the root arcs of u and v count twice.
    """
    n = len(levels)
    rise = np.empty(depth + 3)  # rise[k]: the change in the left side from level k - 1 to k
    moved = True
    while moved:
        moved = False
        for v in range(n):
            if levels[v] == depth:
                continue
            for k in range(depth + 3):
                rise[k] = 0.0
            rise[0] = root_arc[v]
            for u in range(n):
                rise[levels[u] + 2] += weight[u, v]
                if levels[u] >= 1:
                    rise[levels[u] - 1] -= weight[v, u]
                if levels[u] >= 0:
                    rise[0] -= shared[v, u]
            best, least, value, present = -1, 0.0, 0.0, 0.0
            for k in range(depth):
                value += rise[k]
                if value < least:
                    best, least = k, value
                if k == levels[v]:
                    present = value
            if least < present - 1e-12:
                levels[v], moved = best, True
    total = 0.0
    for u in range(n):
        if levels[u] >= 0:
            total += root_arc[u]
        for v in range(n):
            if levels[v] >= levels[u] + 2:
                total += weight[u, v]
            if levels[u] >= 0 and levels[v] >= 0:
                total -= shared[u, v] / 2
    return total
