"""The best priced bound on a graph, the eliminations on the way, and their certificate."""

from __future__ import annotations

import math
from dataclasses import replace

from bdmst_models.problem.certificate import Certificate, DualSolution
from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.run import Run

from .graph import Graph
from .pricing import Prices, price

_WORTH_REMOVING = 0.1  # a smaller share of the arcs does not earn a round in the certificate


class Ledger:
    """Prices multipliers and shrinks the graph.

    The ledger of the whole problem (`whole`) reports to the run and keeps a certificate; that of
    a branch does neither.
    """

    def __init__(self, run: Run, graph: Graph, *, eliminate: bool, whole: bool = True) -> None:
        self.run, self.graph, self.eliminate, self.whole = run, graph, eliminate, whole
        self.cuts = CutPool.empty(graph.problem.depth, graph.problem.n)  #: behind the best bound
        self._best = -math.inf
        self._seconds = 0.0  # that the last pricing took
        self._cutoff = math.inf
        self._eliminations: list[DualSolution] = []
        self._final: DualSolution | None = None

    @property
    def bound(self) -> float:
        """Valid for every tree of the graph that the ledger began with."""
        return min(self._best, self.graph.problem.precision.round_up(self._cutoff))

    @property
    def closed(self) -> bool:
        """Whether the graph is proven to hold no better tree."""
        return self.bound >= self.run.cutoff

    @property
    def has_time(self) -> bool:
        """Whether there is time to choose a core and to price once more."""
        return self.run.remaining > 1.5 * self._seconds

    def certificate(self) -> Certificate | None:
        if self._final is None:
            return None
        return Certificate(tuple(self._eliminations), self._cutoff, self._final)

    def price(self, cuts: CutPool) -> Prices | None:
        """Price the cuts, and eliminate with them. None if time ran out first."""
        run, graph, started = self.run, self.graph, self.run.seconds
        prices = price(graph, cuts, lambda: run.overdue)
        if prices is None:
            return None
        cost = run.cost  # read once: another thread may lower it
        cutoff = graph.problem.precision.cutoff(cost)
        solution = None
        if prices.bound > self._best:
            self._best, self.cuts = prices.bound, prices.cuts
            if self.whole:
                self._final = solution = prices.dual_solution(graph, cost)
        if self.eliminate and prices.bound < cutoff and not run.done:
            alive = prices.survivors(graph, cutoff)
            if alive.sum() <= (1 - _WORTH_REMOVING * self.whole) * graph.alive.sum():
                self.graph, self._cutoff = replace(graph, alive=alive), cutoff
                if self.whole:
                    self._eliminations.append(solution or prices.dual_solution(graph, cost))
        if self.whole:
            run.prove(self.bound, "multipliers")
        self._seconds = run.seconds - started
        return prices
