"""The bound of a set of multipliers on the whole graph, and what it eliminates.

Every bound that is reported comes from `price`, which starts from the costs and the cuts alone.
The steps that search for good multipliers can therefore cost time, but never validity.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bdmst_models.arrays import Costs, Floats, Floats2, Floats3, Ints, Levels2, Mask3
from bdmst_models.jit import kernel
from bdmst_models.problem.certificate import DualSolution
from bdmst_models.problem.cuts import CutPool

from .graph import Graph
from .subproblem import Centres, Laminar, centre_values, contract, separating_duals, sum_duals

_WORK_PER_SLICE = 2e8  # additions between two looks at the clock


@dataclass(frozen=True)
class Prices:
    """A valid bound on the trees of a graph, with reduced costs in the graph's layout."""

    bound: float
    margin: float  #: taken off `bound` to cover rounding errors
    reduced_cost: Floats3  #: 0 or more; for a centre, its value less the best centre's
    cuts: CutPool
    sets: Laminar

    def tight_entries(self) -> Ints:
        """The flat indices of the arcs that Edmonds' sets chose, and of the best centre."""
        cost = self.reduced_cost
        head, tail = np.divmod(self.sets.entering[self.sets.entering >= 0], len(cost))
        depth = 1 + cost[head, 1:, tail].argmin(axis=1)
        v, u = divmod(cost[:, 0].argmin(), len(cost))
        entries = np.append(head, v), np.append(depth, 0), np.append(tail, u)
        return np.ravel_multi_index(entries, cost.shape)

    def survivors(self, graph: Graph, cutoff: float) -> Mask3:
        """The arcs and centres that a tree cheaper than `cutoff` can still use."""
        return _reachable(self.reduced_cost, cutoff - self.bound + self.margin, graph.layered)

    def dual_solution(self, graph: Graph, cost: float) -> DualSolution:
        """The multipliers and Edmonds' sets, for a certificate below a tree of this cost."""
        n, depth, sets = graph.problem.n, graph.problem.depth, self.sets
        members = np.zeros((len(sets.above), n), dtype=bool)
        np.fill_diagonal(members, True)
        for s in np.flatnonzero(sets.above >= 0):
            members[sets.above[s]] |= members[s]
        # No arc enters a source, so any multiplier is valid: take one that rules out missing it.
        ruinous = 2 * (cost - graph.problem.precision.base + self.cuts.multipliers.sum())
        ruinous += 2 * np.abs(sets.dual).sum()
        dual = np.where(sets.entering < 0, ruinous, sets.dual)
        keep = (dual > 0) & (np.arange(len(dual)) >= n) & ~members.all(axis=1)
        levels = np.where(members[keep], depth, -1).astype(np.int16)
        return DualSolution(graph.family, self.cuts, CutPool(depth, levels, dual[keep]))


def price(graph: Graph, cuts: CutPool, give_up: Callable[[], bool] = bool) -> Prices | None:
    """Solve the subproblem (10) on all arcs that are alive. None if `give_up` says so midway."""
    problem, n = graph.problem, graph.problem.n
    cuts = _exactly_summable(cuts)
    alpha = np.zeros(graph.alive.shape)
    held = np.zeros(graph.alive.shape[:2])
    work = np.cumsum((cuts.levels >= 0).sum(axis=1) ** 2.0)
    edges = np.flatnonzero(np.diff(work // _WORK_PER_SLICE)) + 1
    for levels, multipliers in zip(
        np.split(cuts.levels, edges), np.split(cuts.multipliers, edges), strict=True
    ):
        if len(edges) and give_up():
            return None
        _add_cuts(alpha, held, levels, multipliers, graph.layered, problem.centre == "edge")
    costs, offset = problem.instance.costs, problem.precision.offset
    cheapest = _take_off_costs(alpha, held, costs, offset, graph.alive, graph.layered)

    sets = contract(graph.pairs, cheapest.ravel())
    duals = sum_duals(sets)
    v, u = np.nonzero(graph.alive[:, 0])
    values = centre_values(duals, Centres(u.astype(np.int32), v.astype(np.int32)), alpha[v, 0, u])
    best = values.min(initial=math.inf)
    alpha[:, 1:] -= separating_duals(duals, graph.pairs.tail, graph.pairs.head).reshape(n, 1, n)
    alpha[v, 0, u] = values - best if math.isfinite(best) else math.inf

    # Each reduced cost has passed through at most n subtractions, and there are n in a tree.
    size = cuts.multipliers.sum() + np.abs(sets.dual).sum() + (abs(best) if best < math.inf else 0)
    margin = 4 * n * 2.0**-53 * size + 2 * math.ulp(problem.precision.base)
    bound = best + cuts.multipliers.sum() - margin + problem.precision.base
    return Prices(float(bound), float(margin), alpha, cuts, sets)


def _exactly_summable(cuts: CutPool) -> CutPool:
    """Round the multipliers to a binary grid on which all their sums are exact, and drop zeros."""
    grid = 2 * math.ulp(cuts.multipliers.sum())
    multipliers = np.rint(cuts.multipliers / grid) * grid
    return CutPool(cuts.depth, cuts.levels[multipliers > 0], multipliers[multipliers > 0])


@kernel
def _add_cuts(
    inside: Floats3, held: Floats2, levels: Levels2, multipliers: Floats, layered: bool, edges: bool
) -> None:
    """Book each multiplier on the heads that its cut holds, and on the tails that it exempts.

    Both are booked at the greatest depth at which they apply, so the work is the square of a
    cut's support, whatever n and L are.
    """
    n = levels.shape[1]
    flat = inside.reshape(n, -1)
    support, place = np.empty(n, np.uint64), np.empty(n, np.uint64)
    for k in range(len(levels)):
        s, multiplier, size = levels[k], multipliers[k], 0
        for v in range(len(s)):
            support[size], place[size] = v, (s[v] + 1) * n + v
            size += s[v] >= 0
        for i in range(size):
            v = support[i]
            level = s[v]
            held[v, level if layered else min(level, 1)] += multiplier
            if layered and (level > 0 or edges):
                row, last = flat[v], np.uint64(level * n)
                for j in range(size):
                    row[min(place[j], last + support[j])] += multiplier
            elif level > 0:
                for u in range(n):
                    inside[v, 1, u] += multiplier if s[u] >= max(level - 1, 0) else 0.0


@kernel
def _take_off_costs(
    alpha: Floats3, held: Floats2, costs: Costs, offset: float, alive: Mask3, layered: bool
) -> Floats2:
    """Turn the bookings of `_add_cuts` into reduced costs; return each arc's least over depths."""
    n, layers = held.shape
    for v in range(n):
        for h in range(layers - 2, -1, -1):
            held[v, h] += held[v, h + 1]
            for u in range(n):
                alpha[v, h, u] += alpha[v, h + 1, u]
    cheapest = np.full((n, n), np.inf)
    for v in range(n):
        for u in range(n):
            if not alive[v, 0, u]:
                alpha[v, 0, u] = np.inf
            elif u == v:
                alpha[v, 0, u] = -held[v, 0]
            else:
                both = alpha[v, 0, u] if layered else 0.0
                alpha[v, 0, u] = (costs[v, u] - offset) - (held[v, 0] - both + held[u, 0])
        for h in range(1, layers):
            for u in range(n):
                rest = (costs[v, u] - offset) - (held[v, h] - alpha[v, h, u])
                alpha[v, h, u] = rest if alive[v, h, u] else np.inf
                cheapest[v, u] = min(cheapest[v, u], alpha[v, h, u])
    return cheapest


@kernel
def _reachable(reduced_cost: Floats3, room: float, layered: bool) -> Mask3:
    """Keep what ends a walk from a centre whose reduced costs sum to less than `room`."""
    n, layers = reduced_cost.shape[:2]
    alive = np.zeros(reduced_cost.shape, np.bool_)
    distance = np.full((layers, n), np.inf)
    for h in range(layers):
        for v in range(n):
            for u in range(n):
                walk = reduced_cost[v, h, u] + (distance[h - 1, u] if layered and h else 0.0)
                if walk < room:
                    alive[v, h, u] = True
                    distance[h, v] = min(distance[h, v], walk)
                    if h == 0:
                        distance[h, u] = min(distance[h, u], walk)
    return alive
