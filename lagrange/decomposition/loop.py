"""The loop of relax-and-cut, where the model decides what a tree costs and whether it counts."""

from __future__ import annotations

import math

import numpy as np

from bdmst_models.arrays import Floats
from bdmst_models.problem.cuts import CutPool
from heuristics.repair import repair
from heuristics.vnd import descend

from ..bounds.graph import Graph, Variables
from ..bounds.pricing import Prices
from ..bounds.proof import Proof, directed_cuts
from ..crew import Crew
from ..dual.relaxation import Relaxation
from ..loop import Loop
from ..options import Options
from ..start import family_of, rule_of
from .judge import Judge
from .search import RestrictedSearch

_AIM = 0.15  # the steps aim at most this share of a tree's cost above the bound
_WORTH_A_CYCLE = 2e-5  # the share of a tree's cost that a cycle of steps must gain
_IDLE_CYCLES = 3  # in a row without that gain end the steps
_SEARCH_SHARE = 0.25  # of the time goes to HiGHS while the bound still rises
_SEPARATORS_SHARE = 0.5  # and at most this much to the user's separators, after their first second
_VIOLATION = 0.02  # the least that is worth a separator's cut, while the steps are coarse
_TYPICAL_RANK = 6  # a node's arc of this rank in reduced cost sets the unit


class ModelLoop(Loop):
    """Starts from the prices of no multipliers."""

    def __init__(
        self, judge: Judge, proof: Proof, prices: Prices, rng: np.random.Generator
    ) -> None:
        structure, graph = judge.structure, proof.graph
        self.judge, self._first_bound = judge, prices.bound
        self._unit = _typical_cost(graph, prices.reduced_cost)
        self._ceiling = _dearest_tree(graph) + self._unit
        self._reduced_cost, self._separator_seconds = prices.reduced_cost, 0.0
        self.search = RestrictedSearch(judge, self._unit, rng)
        options, cuts = Options(), structure.cuts
        if graph.by_depth:
            options = Options(relaxation="layered", step="primal-dual")
            cuts = CutPool.joined([cuts, directed_cuts(prices.sets, graph.depth)])
        families = [judge.family, family_of(options, cuts)]
        relaxation = Relaxation(graph, prices, families, cuts.multipliers, [], growth=2.0)
        relaxation.restart_at(relaxation.best_multipliers)
        crew = Crew(proof.run, rng, threads=1, heuristic=None, search=False)
        rule = rule_of(options, graph.n, self._unit)
        super().__init__(relaxation, rule, proof, crew, options, rng)

    def solve(self) -> None:
        """Cycles of steps until they no longer gain, and then trees until none is found."""
        idle = 0
        while idle < _IDLE_CYCLES and not self.finished:
            bound = self.proof.bound
            self.rule.restart()
            while not self.rule.spent and not self.finished:
                self.iterate()
            idle = 0 if self.proof.bound > bound + _WORTH_A_CYCLE * self._size else idle + 1
            if self.search.seconds < _SEARCH_SHARE * self.run.seconds and self._wants_tree:
                self._search()
        while self._wants_tree:
            self._search()

    def improve_tree(self) -> None:
        """The paper's repair and VND know only the instance, so the model judges each stage."""
        problem = self.run.problem
        for averaged in (False, True):
            if len(parent := self.relaxation.tree(averaged=averaged)):
                self.judge.offer(parent := repair(problem, parent))
        if len(parent):
            self.judge.offer(descend(problem, parent, stop=lambda: self.run.done))

    def price(self) -> None:
        relaxation, run = self.relaxation, self.run
        prices = self.proof.price(*relaxation.pool.terms(self.proof.graph))
        if prices is None or self.finished:
            return
        self._reduced_cost = prices.reduced_cost
        loss = min(self.proof.bound, relaxation.best_value) - prices.bound
        misled = loss > self.every.misleading_loss * self.gap
        relaxation.refresh(self.proof.graph, prices, self.needed(), misled=misled)
        if self.judge.separators and self._separator_seconds < 1 + _SEPARATORS_SHARE * run.seconds:
            started, violation = run.seconds, _VIOLATION * relaxation.coarseness
            self.judge.separate(relaxation.core.variables, relaxation.average, violation)
            self._separator_seconds += run.seconds - started

    def needed(self) -> list[Variables]:
        return [self.judge.structure.variables.chosen(self.judge.tree)]

    @property
    def upper(self) -> float:
        return min(self.judge.cost, self.proof.bound + _AIM * self._size)

    @property
    def unit(self) -> float:
        return self._unit

    @property
    def goal(self) -> float:
        cost = self.judge.cost
        if cost == math.inf:
            return self._ceiling
        return (
            cost
            - 0.5 * max(self.judge.structure.objective.tolerance(cost), 1e-9 * self.unit)
            - (1e-7 * self._size if self.judge.structure.objective.grid else 0)
        )

    @property
    def gap(self) -> float:
        return min(self.goal, self.upper) - self.proof.bound

    @property
    def infeasible(self) -> bool:
        """Whether the bound is above the cost of every tree."""
        return self.proof.bound >= self._ceiling

    @property
    def _size(self) -> float:
        """About the cost of a tree, less its offset."""
        return self.proof.graph.n * self.unit + self.proof.bound - self._first_bound

    @property
    def _wants_tree(self) -> bool:
        proven = self.judge.structure.objective.round_up(self.proof.bound) >= self.judge.cost
        return not (proven or self.finished or self.search.spent)

    def _search(self) -> None:
        graph, relaxation = self.proof.graph, self.relaxation
        average = np.zeros(graph.size)
        average[graph.find(relaxation.core.variables)] = relaxation.average
        self.search.step(self._reduced_cost, average, self.run.remaining)


def _typical_cost(graph: Graph, reduced_cost: Floats) -> float:
    """The unit of the steps, whatever the offset of the costs and however large a few are."""
    positive = np.sort(reduced_cost[(reduced_cost > 0) & (reduced_cost < np.inf)])
    positive = positive[positive > 1e-12 * np.median(positive)] if len(positive) else positive
    rank = _TYPICAL_RANK * graph.n * (graph.depth if graph.by_depth else 1)
    return float(positive[min(rank, len(positive) // 3)]) if len(positive) else 1.0


def _dearest_tree(graph: Graph) -> float:
    """No tree costs more: each node's dearest arc and the dearest centre, rounded well up."""
    dearest = np.zeros(graph.n)
    np.maximum.at(dearest, graph.spans.head, graph.cost)
    total = dearest.sum() + graph.centre_cost.max(initial=0)
    return float(graph.base + total + 1e-9 * (total + abs(graph.base)))
