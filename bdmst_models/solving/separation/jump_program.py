"""Exact separation of jumps: a small integer program over the levels, for each target."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from bdmst_models.arrays import Ints, Levels
from bdmst_models.deadline import Deadline

from ..highs import Highs
from .support import VIOLATED, Support


def exact_jumps(support: Support, depth: int, deadline: Deadline) -> Iterator[Levels]:
    """A violated jump for each target that has one. The LP settles most targets."""
    n = support.n
    above = np.arange(n * (depth + 1)).reshape(depth + 1, n)  # above[k, v]: s(v) >= k
    highs = _program(support, above, deadline)
    for target in range(n):
        # Other nodes at the target's level would only add arcs.
        chosen = (np.arange(n) == target).astype(float)
        highs.set_bounds(above[depth], chosen, chosen)
        relaxed = highs.solve_lp()
        if relaxed is None or relaxed.value >= VIOLATED:
            continue
        values = relaxed.values
        if np.abs(values - np.rint(values)).max() > 1e-7:
            found = highs.solve_mip(above.ravel(), VIOLATED)
            if found.values is None:
                continue
            values = found.values
        yield (np.rint(values[above]).sum(axis=0) - 1).astype(np.int16)


def _program(support: Support, above: Ints, deadline: Deadline) -> Highs:
    """Minimise the weight of the arcs and centres that the jump holds."""
    arc = above.size + np.arange(len(support.weight))
    centre = above.size + len(arc) + np.arange(len(support.first))
    costs = np.concatenate([np.zeros(above.size), support.weight, support.centre_weight])
    highs = Highs(np.zeros(len(costs)), np.ones(len(costs)), deadline, small=True)
    highs.set_costs(costs)

    def at_most(left: Ints, *right: Ints) -> None:
        columns = np.stack(np.broadcast_arrays(left, *right), axis=-1).reshape(-1, 1 + len(right))
        count, width = columns.shape
        signs = np.tile([-1.0] + [1.0] * len(right), count)
        rows = csr_array(
            (signs, columns.ravel(), width * np.arange(count + 1)), (count, len(costs))
        )
        highs.add_rows(rows, np.zeros(count), np.full(count, np.inf))

    at_most(above[1:], above[:-1])
    at_most(above[1:, support.head], above[:-1, support.tail], arc)
    at_most(above[0, support.first], centre)
    at_most(above[0, support.second], centre)
    return highs
