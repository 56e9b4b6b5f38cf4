"""Lower bounds derived again for `check`, in integers and fractions, with no compiled code.

docs/certificates.md proves each of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bdmst_models.arrays import Costs, Ints, Ints2, Mask
from bdmst_models.problem.certificate import Certificate, DualSolution
from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.problem import Problem

# In grid units a cost is at most CAP and all multipliers sum to about CAP / 2 at most. So
# |alpha|, |y| <= CAP, `Dual.centre` is within 3 CAP, and no sum below reaches 8 CAP = 2^63.
CAP = 2**60


def spanning_bound(costs: Costs) -> Fraction:
    """The cost of a minimum spanning tree of a connected graph. Prim's method only compares."""
    outside, distance, total = np.arange(1, len(costs)), costs[0, 1:], Fraction(0)
    while len(outside):
        i = distance.argmin()
        total += Fraction(distance[i])
        distance = np.delete(np.minimum(distance, costs[outside[i], outside]), i)
        outside = np.delete(outside, i)
    return total


def enumerated_bound(problem: Problem) -> Fraction:
    """The optimum of a feasible problem of depth 1, where each node joins the nearer centre end."""
    costs, n = problem.instance.costs, problem.n

    def stars(u: Ints, v: Ints) -> NDArray[np.float64]:
        edges, rows = np.minimum(costs[u], costs[v]), np.arange(len(u))
        edges[rows, u] = np.where(u == v, 0, costs[u, v])
        edges[rows, v] = 0
        return edges

    # Floating-point sums, widened by their worst error, only choose which sums to do exactly.
    u, v, _ = problem.centres()
    low, high = np.empty(len(u)), np.empty(len(u))
    for start in range(0, len(u), 64):
        part = slice(start, start + 64)
        edges = stars(u[part], v[part])
        total = edges.sum(axis=1)
        error = np.where(np.isfinite(total), n * 2.0**-51 * np.abs(edges).sum(axis=1), 0)
        low[part], high[part] = total - error, total + error
    close = np.flatnonzero(low <= high.min())
    trees = {np.sort(stars(u[[i]], v[[i]])).tobytes() for i in close}
    return min(sum(map(Fraction, np.frombuffer(tree)), Fraction(0)) for tree in trees)


def certificate_bound(problem: Problem, certificate: Certificate, cost: float) -> Fraction:
    """The bound that a certificate proves. `cost`, that of some tree, only sets the grid."""
    edges = np.isfinite(problem.instance.costs)
    if problem.centre == "root":
        edges[:, problem.root] = False
    arcs = dict.fromkeys(range(1, problem.depth + 1), edges)
    centres = problem.centres()[:2]
    limits = [Fraction(cost)]
    if certificate.eliminations and math.isfinite(certificate.cutoff):
        limits.append(Fraction(certificate.cutoff))
        for solution in certificate.eliminations:
            arcs, centres = Dual(problem, solution, cost, arcs, centres).survivors(limits[-1])
    return min(limits + Dual(problem, certificate.final, cost, arcs, centres).least_value())


def round_up(costs: Costs, bound: Fraction) -> Fraction:
    """The least cost from `bound` on that n - 1 edges can have, if all costs are integers."""
    values = np.unique(costs)[:-1]
    if not len(values) or (values != np.floor(values)).any():
        return bound
    least = int(values[0])
    base, step = least * (len(costs) - 1), math.gcd(*(int(c) - least for c in values)) or 1
    return Fraction(base + step * math.ceil((bound - base) / step))


class Dual:
    """A `DualSolution` on a binary grid, for the trees made of these arcs and centres.

    `arcs[h][u, v]` says whether the arc (u, v, h) is left. For the centre with the ends
    `u[i]` and `v[i]`, value(R) is `base + unit * (constant + centre[i])`.
    """

    def __init__(
        self,
        problem: Problem,
        solution: DualSolution,
        cost: float,
        arcs: dict[int, NDArray[np.bool_]],
        centres: tuple[Ints, Ints],
    ) -> None:
        n, offset = problem.n, float(problem.instance.costs.min())
        self.base = Fraction(offset) * (n - 1)
        weights = np.concatenate([solution.cuts.multipliers, solution.sets.multipliers])
        size = abs(Fraction(cost) - self.base) + sum(map(Fraction, weights[weights > 0].tolist()))
        bits = 58 - (size.numerator.bit_length() - size.denominator.bit_length())
        self.unit = Fraction(2) ** -bits  # size / unit < CAP / 2
        with np.errstate(over="ignore"):  # every step here can only lower a cost
            scaled = np.ldexp(np.nextafter(problem.instance.costs - offset, 0), bits)
        costs = np.minimum(scaled, CAP, out=scaled).astype(np.int64)
        del scaled

        cuts, sets = (Loads(pool, problem, bits) for pool in (solution.cuts, solution.sets))
        u, v = centres
        layered = solution.family == "layered"
        alpha = np.where(u == v, 0, costs[u, v])
        alpha -= cuts.on_centres(u, v, once=layered) + sets.on_centres(u, v, once=True)
        costs -= sets.on_jumps()  # for a set, that is its layered load at every depth
        if not layered:
            costs -= cuts.on_jumps()
        self.costs, self.layers, self.arcs = costs, cuts if layered else None, arcs

        y, entered = np.full(n, CAP), np.zeros(n, dtype=bool)
        for h, alphas in self._alphas():
            y = np.minimum(y, alphas.min(axis=0, where=arcs[h], initial=CAP))
            entered |= arcs[h].any(axis=0)
        self.y, stranded = np.where(entered, y, 0), (~entered).astype(np.int64)
        possible = stranded[u] + stranded[v] * (u != v) == stranded.sum()
        self.u, self.v = u[possible], v[possible]
        self.centre = (alpha - self.y[u] - self.y[v] * (u != v))[possible]
        self.constant = cuts.total + sets.total + sum(self.y.tolist())

    def least_value(self) -> list[Fraction]:
        """The least value(R), or nothing if no centre is left."""
        if not len(self.centre):
            return []
        return [self.base + self.unit * (self.constant + int(self.centre.min()))]

    def survivors(self, cutoff: Fraction) -> tuple[dict[int, NDArray[np.bool_]], tuple[Ints, Ints]]:
        """The arcs and centres that a tree cheaper than `cutoff` may still use."""
        budget = math.ceil((cutoff - self.base) / self.unit) - self.constant
        if budget > 3 * CAP:  # too weak to be of use, and too large for int64
            return self.arcs, (self.u, self.v)
        excess = self.centre - max(budget, -4 * CAP)  # value(R) - cutoff
        walk = np.zeros(len(self.y), dtype=np.int64)  # the least excess at each node, at most 0
        np.minimum.at(walk, self.u, excess)
        np.minimum.at(walk, self.v, excess)
        arcs = {}
        for h, alphas in reversed(list(self._alphas())):
            walks = walk[:, None] + (alphas - self.y)
            arcs[h] = self.arcs[h] & (walks < 0)
            walk = walks.min(axis=0, where=arcs[h], initial=0)
        return arcs, (self.u[excess < 0], self.v[excess < 0])

    def _alphas(self) -> Iterator[tuple[int, Ints2]]:
        """alpha(u, v, h), for h = L down to 1."""
        if self.layers is None:
            return ((h, self.costs) for h in sorted(self.arcs, reverse=True))
        return ((h, self.costs - load) for h, load in self.layers.on_layers())


class Loads:
    """The multipliers of a pool, on the grid, summed over the cuts that hold each arc or centre.

    A cut's support is its nodes with s >= 0. An arc into the support is held unless its tail is
    high enough in the support, so a cut takes time for the pairs of its support only.
    """

    def __init__(self, pool: CutPool, problem: Problem, bits: int) -> None:
        pool = CutPool.of(problem.depth, pool.levels, pool.multipliers)  # valid for this depth
        weights = np.rint(np.ldexp(pool.multipliers, bits)).astype(np.int64)
        levels, weights = pool.levels[weights > 0], weights[weights > 0]
        self.cut, self.node = (index.astype(np.int32) for index in np.nonzero(levels >= 0))
        self.s, self.weight = levels[self.cut, self.node], weights[self.cut]
        self.shape, self.depth = (len(levels), problem.n), problem.depth
        self.total = int(weights.sum())

    def on_centres(self, u: Ints, v: Ints, *, once: bool) -> Ints:
        """The load of each centre; unless `once`, a cut counts for both ends of an edge."""
        touch = self._singles(self.s >= 0)
        if once and (u != v).any():
            return touch[u] + touch[v] - self._pairs(self.s >= 0, self.s >= 0)[u, v]
        return touch[u] + touch[v] * (u != v)

    def on_jumps(self) -> Ints2:
        """The load of each arc (u, v), from the cuts with s(v) >= s(u) + 2."""
        load = np.tile(self._singles(self.s >= 1), (self.shape[1], 1))
        for h in np.unique(self.s[self.s >= 1]):
            load -= self._pairs(self.s >= h - 1, self.s == h)
        return load

    def on_layers(self) -> Iterator[tuple[int, Ints2]]:
        """The load of each arc (u, v, h), for h = L down to 1."""
        spared = np.zeros((self.shape[1],) * 2, dtype=np.int64)  # s(u) >= h - 1 and s(v) >= h
        for h in range(self.depth, 0, -1):
            spared += self._pairs(self.s >= h - 1, self.s == h)
            spared += self._pairs(self.s == h - 1, self.s > h)
            yield h, self._singles(self.s >= h) - spared

    def _singles(self, chosen: Mask) -> Ints:
        """For each v, the multipliers of the cuts in which it is chosen."""
        total = np.zeros(self.shape[1], dtype=np.int64)
        np.add.at(total, self.node[chosen], self.weight[chosen])
        return total

    def _pairs(self, tails: Mask, heads: Mask) -> Ints2:
        """For each (u, v), the multipliers of the cuts with u among `tails` and v among `heads`."""
        ones = np.ones(np.count_nonzero(tails), dtype=np.int64)
        left = csr_array((ones, (self.node[tails], self.cut[tails])), self.shape[::-1])
        right = csr_array((self.weight[heads], (self.cut[heads], self.node[heads])), self.shape)
        return (left @ right).toarray()
