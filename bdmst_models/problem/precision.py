"""What "proven optimal" means in floating point."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .instance import Instance
from .tree import Tree


@dataclass(frozen=True)
class Precision:
    """Rounds bounds and sets the tolerance, whatever the unit and the offset of the costs.

    Every tree has n - 1 edges, so taking `offset` off each edge takes `base` off each tree.
    """

    offset: float  #: the least edge cost
    base: float  #: (n - 1) * offset
    mst: float  #: the cost of a minimum spanning tree
    grid: float  #: with integer costs, every tree costs `base` plus a multiple of this; else 0

    @classmethod
    def of(cls, spanning: Tree) -> Precision:
        """From a minimum spanning tree, which holds an edge of least cost."""
        instance, mst = spanning.instance, spanning.cost
        offset = float(spanning.edge_costs.min()) if instance.n > 1 else 0.0
        base = offset * (instance.n - 1)
        grid = _grid(instance, offset)
        resolvable = grid > 1e-12 * (mst - base) and max(abs(mst), abs(base)) < 2.0**50 * grid
        return cls(offset, base, mst, grid if resolvable else 0.0)

    def tolerance(self, cost: float) -> float:
        """By how much a tree called optimal at this cost may exceed the optimum."""
        if self.grid:
            return 0.0
        return 1e-9 * (cost - self.mst) + 1e-11 * (cost - self.base) + 4 * math.ulp(cost)

    def cutoff(self, cost: float) -> float:
        """The least lower bound that proves a tree of this cost optimal."""
        if math.isinf(cost):
            return cost
        if not self.grid:
            return cost - self.tolerance(cost)
        above_next_lower = max(1e-3 * self.grid, 16 * math.ulp(abs(cost) + abs(self.base)))
        return min(cost, cost - self.grid + above_next_lower)

    def round_up(self, bound: float) -> float:
        """The least cost that a tree can have, given a valid lower bound."""
        if not self.grid or math.isinf(bound):
            return bound
        steps = (bound - self.base) / self.grid
        return self.base + self.grid * math.ceil(steps - 1e-6 - 4 * math.ulp(steps))


def _grid(instance: Instance, offset: float) -> float:
    """The greatest common divisor of the costs less `offset`, or 0 unless all are integers."""
    divisor = 0
    for v in range(instance.n):
        costs = instance.network.row(v)[1]
        costs = costs[costs < np.inf]
        if (costs != np.rint(costs)).any() or (np.abs(costs) >= 2.0**52).any():
            return 0.0
        if divisor != 1:
            divisor = math.gcd(divisor, int(np.gcd.reduce((costs - offset).astype(np.int64))))
    return float(divisor or 1)
