"""A relaxation on its candidate arcs: the subproblem, the averaged solution and separation."""

from __future__ import annotations

import math

import numpy as np

from bdmst_models.arrays import Floats, Floats3, Ints, Levels2, Mask3
from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.tree import Tree
from heuristics.guide import Guide

from .core import Core, cheapest_depths, reduced_costs, violations
from .flow_cuts import layered_cuts
from .graph import Graph
from .jump_cuts import jump_cuts
from .pool import Pool
from .pricing import Prices
from .subproblem import solve_subproblem

_WEIGHT = 0.02  # of the latest solution in the average; twice that above 500 nodes
_IN_USE = 1e-3  # a lower average counts as zero
_TARGETS = 30  # in one round of separation; n / 16 if that is more
_VIOLATION = 0.01  # the least that is worth a cut
_CREEP = 0.005  # the weight that separation adds to an arc of zero reduced cost
_CORE_ARCS = 4  # for each node and layer
_MOST_GROWTH = 8  # of a core that was too small


class Relaxation:
    """The Lagrangian function (10), restricted to a core of the graph and a pool of cuts.

    Its values steer the search. They bound the optimum only once they are priced.
    """

    def __init__(self, graph: Graph, prices: Prices, tree: Tree) -> None:
        self.graph, self._growth = graph, 1.0
        self.core = self._choose_core(prices, tree, np.zeros(0, dtype=np.int64))
        self.pool = Pool(self.core, prices.cuts)
        self.latest = np.zeros(len(self.core.entry))  #: the subproblem's solution
        self.average = self.latest.copy()
        self.parent = np.zeros(0, dtype=np.int64)
        self.reduced_cost = prices.reduced_cost.ravel()[self.core.entry]
        self._solves = 0
        self.heat = 1.0  #: falls with the step size, for a longer average and finer cuts

    @property
    def floor(self) -> float | Floats:
        """The least value of each multiplier."""
        return 0.0

    def multipliers(self, *, best: bool) -> Floats:
        return self.pool.best if best else self.pool.multipliers

    def resume(self, core: Core, average: Floats) -> None:
        """Go on from the averaged solution of another core."""
        self.average, self._solves = self.core.carry(core, average), 20

    def keep(self) -> None:
        """Make the latest multipliers the best."""
        self.pool.best = self.pool.multipliers

    def violation(self, *, averaged: bool) -> Floats:
        """By how much the averaged or the latest solution violates each cut."""
        violation = violations(*self.pool.rows, self.average if averaged else self.latest)
        self.pool.grow_older(violation)
        return violation

    def solve(self, multipliers: Floats) -> float:
        """The value of (10) at these multipliers; its tree becomes `latest`."""
        core = self.core
        self.pool.multipliers = multipliers
        alpha = reduced_costs(*self.pool.rows, multipliers, core.cost)
        arc_cost, variable = cheapest_depths(core.start, alpha)
        arcs = core.start[-1]
        value, centre, chosen = solve_subproblem(core.pairs, arc_cost, core.centres, alpha[arcs:])
        if math.isfinite(value):
            self.parent = np.where(chosen < 0, -1, core.pairs.tail[chosen]).astype(np.int64)
            self._take(np.append(variable[chosen[chosen >= 0]], arcs + centre))
        return value + float(multipliers.sum()) + self.graph.problem.precision.base

    def separate(self, rng: np.random.Generator, edge_cost: float) -> Levels2:
        """Cuts that the averaged solution violates, for some random targets.

        A little weight on the arcs whose reduced cost is small beside the mean `edge_cost` keeps
        those out of the cuts: such a cut can take a larger multiplier.
        """
        problem = self.graph.problem
        targets = rng.permutation(problem.n)[: max(_TARGETS, problem.n // 16)]
        x = np.where(self.average > _IN_USE, self.average, 0.0)
        if edge_cost > 0:
            x += _CREEP * self.heat * np.maximum(0, 1 - self.reduced_cost / (0.1 * edge_cost))
        if self.graph.layered:
            return layered_cuts(self.core, x, problem.depth, targets, _VIOLATION)
        bare = np.full((len(targets), problem.n), -1, dtype=np.int16)
        bare[np.arange(len(targets)), targets] = problem.depth
        tight = self.pool.levels[rng.permutation(np.flatnonzero(self.pool.best))[:_TARGETS]]
        return jump_cuts(self.core, x, problem.depth, np.vstack([bare, tight]), _VIOLATION, rng)

    def refresh(self, graph: Graph, prices: Prices, tree: Tree, *, misled: bool) -> None:
        """Choose the core again, by reduced cost.

        If the core has `misled` the steps, they are undone, and it only grows.
        """
        old, self.graph, pool = self.core, graph, self.pool
        if misled:
            pool.multipliers = pool.best = pool.safe
        pool.safe = pool.best
        self.core = self._choose_core(prices, tree, old.entry[misled | (self.average > _IN_USE)])
        if misled:
            self._growth = min(1.5 * self._growth, _MOST_GROWTH)
        self.average = self.core.carry(old, self.average)
        self.latest = self.core.carry(old, self.latest)
        self.reduced_cost = prices.reduced_cost.ravel()[self.core.entry]
        if not np.array_equal(old.entry, self.core.entry):
            self.pool.move_to(self.core)

    def own_bound(self, priced: float, cuts: CutPool) -> tuple[float, CutPool]:
        """This relaxation's bound and the cuts behind it, given the best priced ones."""
        return priced, cuts

    def tree(self) -> Ints:
        """The parents in a spanning tree, which may be too deep, for the repair heuristic."""
        return self.parent

    def guide(self) -> Guide | None:
        core = self.core
        return Guide(
            core.tail,
            core.head,
            core.depth,
            self.average,
            self.reduced_cost,
            core.layered,
            self.parent,
        )

    def _take(self, variables: Ints) -> float:
        """Make these variables the latest solution, and return its weight in the average."""
        self.latest = np.zeros(len(self.average))
        self.latest[variables] = 1.0
        self._solves += 1
        weight = _WEIGHT * max(self.heat, 0.2) * (2 if self.graph.problem.n > 500 else 1)
        weight = max(weight, 1 / self._solves)
        self.average = (1 - weight) * self.average + weight * self.latest
        return weight

    def _choose_core(self, prices: Prices, tree: Tree, in_use: Ints) -> Core:
        """The arcs and centres of least reduced cost, those in use, and the best tree's."""
        graph, cost = self.graph, prices.reduced_cost
        size, layers = int(self._growth * len(cost)), cost.shape[1]
        centres = np.zeros(cost.shape, dtype=bool)
        centres[:, 0] = True
        entries = np.concatenate(
            [
                _least(cost, graph.alive & ~centres, _CORE_ARCS * size * (1 + layers)),
                _least(cost, graph.alive & centres, size),
                prices.tight_entries(),
                graph.entries(tree),
                in_use,
            ]
        )
        return Core.of(graph, np.unique(entries[graph.alive.ravel()[entries]]))


def _least(values: Floats3, among: Mask3, count: int) -> Ints:
    """The flat indices of the `count` least values. A sample narrows a large search first."""
    flat, eligible = values.ravel(), among.ravel()
    if np.count_nonzero(eligible) > 30 * count:
        sample = flat[::13][eligible[::13]]
        if len(sample) > count // 8:
            eligible = eligible & (flat <= np.partition(sample, count // 8)[count // 8])
    entries = np.flatnonzero(eligible)
    if len(entries) > count:
        entries = entries[np.argpartition(flat[entries], count)[:count]]
    return entries
