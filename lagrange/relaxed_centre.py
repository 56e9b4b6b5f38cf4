"""The paper's other way with odd D: relax (7) and (8) too, and find a plain arborescence."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bdmst_models.arrays import Floats, Ints
from bdmst_models.errors import InputError
from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.tree import Tree
from heuristics.guide import Guide

from .core import Core, reduced_costs
from .graph import Graph
from .pricing import Prices
from .relaxation import Relaxation
from .subproblem import Arcs, Centres, solve_subproblem

MAX_NODES = 300


class RelaxedCentre(Relaxation):
    """Adds mu (2 - sum of x_rv) and nu_u (x_ru - sum of z_uv) to the objective.

    The core is the whole graph, with a node centre standing for each root arc (r, v). The vector
    of multipliers is mu, nu and then those of the cuts.
    """

    def __init__(self, graph: Graph, prices: Prices, tree: Tree) -> None:
        problem, n = graph.problem, graph.problem.n
        if n > MAX_NODES:
            raise InputError(f"relaxing (7)-(8) is limited to {MAX_NODES} nodes, not {n}")
        super().__init__(graph, prices, tree)
        u, v, cost = problem.centres()
        self._edges = Centres(u.astype(np.int32), v.astype(np.int32))
        self._edge_cost = cost - problem.precision.offset
        self._order = np.argsort(self.core.head, kind="stable")
        tail = np.where(self.core.depth == 0, n, self.core.tail)
        self._arcs = Arcs.of(n + 1, tail[self._order], self.core.head[self._order])
        self._root = Centres(*np.full((2, 1), n, dtype=np.int32))

        nu = (problem.instance.costs.min(axis=1) - problem.precision.offset) / 2
        mu = (self._alpha(self.pool.best)[-n:] + nu).min()
        self._free = self._best_free = np.append(mu, nu)
        self._degree: Floats = np.zeros(n)  # of each node in z
        self._average_degree: Floats = np.zeros(n)

    @property
    def floor(self) -> Floats:
        return np.append(np.full(len(self._free), -np.inf), np.zeros(len(self.pool)))

    def multipliers(self, *, best: bool) -> Floats:
        return np.append(self._best_free if best else self._free, super().multipliers(best=best))

    def keep(self) -> None:
        super().keep()
        self._best_free = self._free

    def violation(self, *, averaged: bool) -> Floats:
        root = (self.average if averaged else self.latest)[self.core.depth == 0]
        degree = self._average_degree if averaged else self._degree
        cuts = super().violation(averaged=averaged)
        return np.concatenate([[2 - root.sum()], root - degree, cuts])

    def solve(self, multipliers: Floats) -> float:
        n, (u, v) = self.graph.problem.n, self._edges
        self._free, self.pool.multipliers = multipliers[: n + 1], multipliers[n + 1 :]
        mu, nu = self._free[0], self._free[1:]
        alpha = self._alpha(self.pool.multipliers)
        alpha[-n:] += nu - mu
        value, _, chosen = solve_subproblem(self._arcs, alpha[self._order], self._root, np.zeros(1))
        variables = self._order[chosen[:n]]
        self.parent = np.where(self.core.depth[variables] == 0, -1, self.core.tail[variables])
        weight = self._take(variables)

        z_cost = self._edge_cost - nu[u] - nu[v]
        ends = np.append(u[z_cost < 0], v[z_cost < 0])
        self._degree = np.bincount(ends, minlength=n).astype(np.float64)
        self._average_degree = (1 - weight) * self._average_degree + weight * self._degree
        constant = 2 * mu + self.pool.multipliers.sum() + self.graph.problem.precision.base
        return float(value + z_cost[z_cost < 0].sum() + constant)

    def own_bound(self, priced: float, cuts: CutPool) -> tuple[float, CutPool]:
        """The triangle tree's bound at the same cuts is proven, and is never the lower one."""
        return min(priced, self.solve(self.multipliers(best=True))), self.pool.cuts()

    def tree(self) -> Ints:
        """The triangle tree at the latest multipliers: the arborescence may have many centres."""
        alpha, arcs, (u, v) = self._alpha(self.pool.multipliers), self.core.start[-1], self._edges
        centre_cost = self._edge_cost + alpha[arcs:][u] + alpha[arcs:][v]
        value, _, chosen = solve_subproblem(self.core.pairs, alpha[:arcs], self._edges, centre_cost)
        assert math.isfinite(value)
        return np.where(chosen < 0, -1, self.core.tail[chosen])

    def guide(self) -> Guide | None:
        return None

    def refresh(self, graph: Graph, prices: Prices, tree: Tree, *, misled: bool) -> None:
        self.pool.safe = self.pool.best
        self.reduced_cost = np.where(
            self.core.depth == 0, np.inf, prices.reduced_cost.ravel()[self.core.entry]
        )

    def _alpha(self, multipliers: Floats) -> Floats:
        return reduced_costs(*self.pool.rows, multipliers, self.core.cost)

    def _choose_core(self, prices: Prices, tree: Tree, in_use: Ints) -> Core:
        alive = self.graph.alive.copy()
        alive[:, 0] = np.eye(len(alive), dtype=bool)
        return Core.of(replace(self.graph, alive=alive), np.flatnonzero(alive))
