"""An LP by rows and columns: HiGHS solves a small part, and pricing and separation extend it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from bdmst_models.arrays import Ints, Mask
from bdmst_models.deadline import Deadline
from bdmst_models.problem.problem import Problem
from bdmst_models.problem.tree import Tree

from ..separation.jumps import distinct
from ..separation.potentials import Potentials
from .columns import Columns
from .families import LpKind, Point, Separation
from .master import Algorithm, Master, Optimum
from .pricing import Pricer, Prices, shifted_costs
from .selection import deepest
from .suggestion import MAX_POTENTIALS, Suggestion

# These counts are for each node.
_FIRST_ARCS = 8  # of least reduced cost, into each node
_NEW_ARCS = 4  # in one round
_KEPT_ARCS = 10  # beyond these, an arc leaves once no recent solution has used it
_DENSE_ARCS = 24  # of least reduced cost over all nodes, to start a dense LP
_NEW_ROWS = {"simplex": 2, "interior": 10, "crossover": 10}

_DENSE = 550  # with more columns in use, the interior-point method is faster than the simplex
_MARGIN = 0.1  # of the mean edge cost: an interior solve also takes arcs that nearly price out
_LAST_SOLVES = 2.8  # with time for no more solves than this, only arcs are added
_MAX_AGE = 2  # solves for which a cut may be slack
_FAR = 0.01  # the slack at which a cut leaves an interior solve, where few are exactly tight
_MEMORY = 0.7  # the weight of the earlier solutions in their running mean
_PRICED = 2.0**9  # units by which the bound may stay below the value of a vertex
_NOISE = 2.0**22  # units: the error of an interior solution's value
_CONVERGED = 1e-7  # the gap between solution and bound, as a share of the solution's cost


class PricedLp:
    """An LP of a problem. Whenever it is cut short, `bound` is a lower bound on its value."""

    def __init__(self, problem: Problem, start: Suggestion) -> None:
        self.problem = problem
        self._pool, self._whole, self._latest = start.cuts, start.whole, start
        self._root: Prices | None = None  # of the last solve, if that came to its end
        self._algorithm: Algorithm = "simplex"  # of the next solve
        self.bound, self.converged = -math.inf, False
        self.size = 0, 0  #: the columns and rows of the last restricted LP

    @property
    def suggestion(self) -> Suggestion:
        """A start for a stronger LP: the last rows with their multipliers, and the pool."""
        rows, multipliers, _ = self._latest
        cuts = distinct(np.concatenate([rows, self._pool]))
        weights = dict(zip(map(np.ndarray.tobytes, rows), multipliers, strict=True))
        return Suggestion(cuts, np.array([weights.get(cut.tobytes(), 0.0) for cut in cuts]))

    def solve(
        self,
        kind: LpKind,
        tree: Tree,
        deadline: Deadline,
        observer: Callable[[float], None] = lambda _: None,
        rescale: bool = True,
    ) -> None:
        """Raise `bound` to the LP's value, unless the deadline's `OutOfTime` comes first.

        A later call goes on from here, with the same kind or a stronger one on the same columns.
        `tree` is any feasible tree, and sets the unit of cost; with `rescale` the unit ends as one
        that suits the LP's value. `observer` is told the bound after each round.
        """
        root, self._root, self.converged = self._root, None, False
        deadline.check()
        self._kind, self._deadline, self._observer = kind, deadline, observer
        self._separation = Separation(self.problem, kind, deadline)
        self.columns = Columns.of(self.problem, kind.has_depths)
        self.allowed: Mask = np.ones(len(self.columns.head), dtype=bool)
        used = self.columns.of_tree(self.problem, tree)
        cost = float(shifted_costs(self.problem, self.columns.take(used)).sum())
        while True:
            if root is None or cost > self.pricer.scale or self.pricer.is_coarse_for(cost):
                self._open(cost, used)
                root = None
            self._master.obey(deadline)
            root, point = self.tighten(math.inf, root, self._note)
            cost = float(shifted_costs(self.problem, point.columns) @ point.values)
            if not (rescale and self.pricer.is_coarse_for(cost)):
                break
        self._root, gap = root, cost - float(self.pricer.from_units(root.bound))
        solved = point.values.any() and (gap <= _CONVERGED * cost or cost == 0)
        self.converged = bool(solved) and (self._whole or not kind.pool_only)
        if self.converged:
            self.bound = self.pricer.tidy(self.bound)

    def tighten(
        self,
        cutoff: float,
        best: Prices | None = None,
        note: Callable[[Prices, Optimum], None] = lambda *_: None,
    ) -> tuple[Prices, Point]:
        """Price and separate on the `allowed` columns, to the end or until the bound is `cutoff`.

        Returns the prices of the `best` bound, and the last solution.
        """
        master, thinned_at = self._master, -math.inf
        master.allow(self.allowed)
        best = self._root if best is None and self.allowed.all() else best
        while True:
            interior = self._algorithm == "interior"
            started = self._deadline.seconds
            optimum = master.solve(self._algorithm)
            hurried = self._deadline.remaining < _LAST_SOLVES * (self._deadline.seconds - started)
            prices = self.pricer.price(master.cuts, master.rules, optimum.multipliers, self.allowed)
            best = prices if best is None or prices.bound > best.bound else best
            self.size = len(master.active), self.problem.n + 1 + len(master.cuts)
            note(prices, optimum)
            point = self._point(optimum)
            if self.pricer.bound(best.bound) >= cutoff:
                return best, point
            margin = interior * _MARGIN * self.pricer.mean_edge
            columns, cuts, real = master.active[:0], master.cuts[:0], optimum.phantom < 0.5
            priced = optimum.value - best.bound <= (_NOISE if interior else _PRICED)
            if not priced:
                columns = self._new_columns(prices, margin)
            # New cuts make more arcs attractive, and the bound lags until those are in the LP.
            if real and not (hurried and len(columns)):
                cuts = self._new_cuts(point, exact=not len(columns) and not interior)
            changes = len(columns) + len(cuts)
            # A pool's cuts are all known, so its LP needs no vertex to separate them exactly.
            pool = interior and self._kind.pool_only
            if not changes and (not interior or (pool and priced)):
                return best, point
            # Rows and columns leave only after a gain, so that the loop cannot cycle.
            if real and optimum.value > thinned_at + _NOISE:
                thinned_at = optimum.value
                master.drop_cuts((master.age >= _MAX_AGE) & (optimum.slack > interior * _FAR))
                master.drop_columns(self._idle_columns(prices, point, margin))
            master.add_columns(columns)
            master.add_cuts(cuts, self._kind.rules(cuts, point))
            # The simplex method pays for each change, and the interior-point method for each solve.
            enough = 0 if pool or (hurried and interior) else self.problem.n
            if point.used > _DENSE and changes > enough:
                self._algorithm = "interior"
            else:
                self._algorithm = "crossover" if interior else "simplex"

    def _open(self, scale: float, tree: Ints) -> None:
        """A restricted LP of the tree, the suggested cuts, and the columns that those favour."""
        n, (cuts, multipliers, _) = self.problem.n, self._latest
        self.pricer = pricer = Pricer(self.problem, self.columns, scale)
        cuts, multipliers = cuts[multipliers > 0], multipliers[multipliers > 0]
        rules = self._kind.rules(cuts)
        reduced = pricer.price(cuts, rules, pricer.to_units(multipliers), self.allowed).reduced
        dense = len(cuts) > _DENSE and not self._kind.has_depths
        count = min((_DENSE_ARCS if dense else _KEPT_ARCS) * n, len(reduced) - 1)
        chosen = np.argpartition(reduced, count)[:count], pricer.cheapest(reduced, _FIRST_ARCS, n)
        self._master = Master(pricer, self._kind.steps(self.problem), self._deadline)
        self._master.add_columns(np.unique(np.concatenate([tree, *chosen])))
        self._master.add_cuts(cuts, rules)
        self._inner = np.zeros(len(reduced))
        self._algorithm = "interior" if dense else "simplex"

    def _note(self, prices: Prices, optimum: Optimum) -> None:
        self.bound = max(self.bound, self.pricer.bound(max(prices.bound, 0)))
        multipliers = np.maximum(optimum.multipliers, 1) * (optimum.slack < _FAR)
        self._latest = Suggestion(self._master.cuts, self.pricer.from_units(multipliers))
        self._observer(self.bound)

    def _point(self, optimum: Optimum) -> Point:
        active = self._master.active
        self._inner *= _MEMORY
        self._inner[active] += (1 - _MEMORY) * optimum.values
        inner = self._inner[active] * self.allowed[active]
        return Point(self._master.columns, optimum.values, inner * (inner > 1e-3))

    def _new_columns(self, prices: Prices, margin: float) -> Ints:
        """The arcs that are cheaper than all active ones into their node, and such centres."""
        n, active, reduced = self.problem.n, self._master.active, prices.reduced.copy()
        group = np.where(self.columns.is_centre, n, self.columns.head)
        least = np.full(n + 1, np.inf)
        np.minimum.at(least, group[active], reduced[active])
        reduced[active] = np.inf
        chosen = self.pricer.cheapest(reduced, _NEW_ARCS, n // 2 + 1)
        return chosen[reduced[chosen] < least[group[chosen]] + margin]

    def _idle_columns(self, prices: Prices, point: Point, margin: float) -> Mask:
        reduced = prices.reduced[self._master.active]
        kept = max(_KEPT_ARCS * self.problem.n, 3 * point.used // 2)
        dearest = np.sort(reduced)[min(kept, len(reduced) - 1)]
        unused = (point.inner == 0) & (point.values < 1e-7)
        return np.asarray(unused & (reduced > max(dearest, 2 * margin, _NOISE)))

    def _new_cuts(self, point: Point, exact: bool) -> Potentials:
        """The best of the violated cuts in the pool, and if those are few, of new ones too."""
        pool, wanted = self._pool, _NEW_ROWS[self._algorithm] * self.problem.n
        cuts = point.violated(pool, self._kind)
        known = len(cuts)
        if 3 * known < wanted:
            tight = self._master.cuts[self._master.age == 0]
            found = self._separation.cuts(point, tight, exact and not known, wanted // 4 + 1)
            cuts = distinct(np.concatenate([cuts, found]))
        chosen = np.arange(len(cuts))
        if len(cuts) > (wanted if self._kind.pool_only else 1):
            chosen = deepest(cuts, self._kind.rules(cuts, point), point, wanted)
        if pool.size < MAX_POTENTIALS:
            self._pool = np.concatenate([pool, cuts[chosen[chosen >= known]]])
        return cuts[chosen]
