"""All arcs and centres of a relaxation, and which of them are still alive."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bdmst_models.arrays import Ints, Mask3
from bdmst_models.problem.cuts import Family
from bdmst_models.problem.problem import Problem
from bdmst_models.problem.tree import Tree

from .subproblem import Arcs


@dataclass(frozen=True)
class Graph:
    """`alive[v, h, u]` is the arc (u, v) with v at depth h; `alive[v, 0, u]`, u <= v, a centre.

    The jump relaxation knows no depths and has all its arcs at h = 1.
    """

    problem: Problem
    family: Family
    alive: Mask3
    pairs: Arcs  #: all n * n ordered pairs

    @staticmethod
    def shape(problem: Problem, family: Family) -> tuple[int, int, int]:
        return problem.n, 1 + (problem.depth if family == "layered" else 1), problem.n

    @classmethod
    def size(cls, problem: Problem, family: Family) -> int:
        """What pricing costs in time and memory: the entries, and four for each pair of nodes."""
        n, layers, _ = cls.shape(problem, family)
        return n * n * (layers + 4)

    @classmethod
    def of(cls, problem: Problem, family: Family) -> Graph:
        alive = np.zeros(cls.shape(problem, family), dtype=bool)
        alive[:, 1:] = np.isfinite(problem.instance.costs)[:, None]
        if problem.centre == "root":
            alive[problem.root] = False
        u, v, _ = problem.centres()
        alive[v, 0, u] = True
        nodes = np.arange(problem.n, dtype=np.int32)
        pairs = Arcs.of(problem.n, np.tile(nodes, problem.n), np.repeat(nodes, problem.n))
        return cls(problem, family, alive, pairs)

    @property
    def layered(self) -> bool:
        return self.family == "layered"

    def edge_cost(self, tree_cost: float) -> float:
        """The scale of costs: a tree's mean edge, less the offset and without the few outsized
        edges that every tree needs."""
        problem, precision = self.problem, self.problem.precision
        spanning = np.sort(problem.instance.costs[tuple(problem.mst.pairs.T)]) - precision.offset
        usual = 3 * problem.n * spanning[9 * len(spanning) // 10 - 1] + tree_cost - precision.mst
        outsized = max(0.0, precision.mst - precision.base - usual)
        return float(tree_cost - precision.base - outsized) / problem.n

    def entries(self, tree: Tree) -> Ints:
        """The flat indices of a feasible tree's centre and arcs."""
        parent, depth = self.problem.hang(tree)
        centre, child = np.flatnonzero(parent < 0), np.flatnonzero(parent >= 0)
        head, tail = np.append(child, centre[-1]), np.append(parent[child], centre[0])
        layer = np.minimum(depth[head], self.alive.shape[1] - 1)
        return np.ravel_multi_index((head, layer, tail), self.alive.shape)
