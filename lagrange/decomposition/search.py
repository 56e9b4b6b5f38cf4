"""The search for trees that satisfy the model, with HiGHS on the arcs of least reduced cost."""

from __future__ import annotations

import time

import numpy as np

from bdmst_models.arrays import Floats, Ints

from .judge import Judge
from .restricted import solve_restricted

_FIRST_ARCS = 3.0  # for each node, and each layer of a layered model
_ALL_AT_ONCE = 300  # a MIP of so few variables gets all of them
_SECONDS_PER_NODE = 0.05  # for one MIP
_FAILURES = 3


class RestrictedSearch:
    """Widens the choice of arcs until it holds a tree."""

    def __init__(self, judge: Judge, unit: float, rng: np.random.Generator) -> None:
        self.judge, self.unit, self.rng = judge, unit, rng
        self.seconds, self.exhausted = 0.0, False
        self._width, self._failures = _FIRST_ARCS, 0

    @property
    def spent(self) -> bool:
        return self.exhausted or self._failures >= _FAILURES

    def step(self, reduced_cost: Floats, average: Floats, seconds: float) -> None:
        started, judge, graph = time.perf_counter(), self.judge, self.judge.structure.graph
        cost, count = (
            judge.cost,
            int(self._width * graph.n * (graph.depth if graph.by_depth else 1)),
        )
        order = np.argsort(reduced_cost - self.unit * average, kind="stable")
        chosen: Ints = np.union1d(order[: max(count, _ALL_AT_ONCE)], judge.tree)
        seconds = min(seconds, _SECONDS_PER_NODE * max(graph.n, 40))
        solved = solve_restricted(judge, chosen, self.unit, seconds)
        self.exhausted = solved and len(chosen) == graph.size
        self._width *= 1.6 if solved or judge.values is None else 0.8
        self._failures = 0 if judge.cost < cost else self._failures + 1
        self.seconds += time.perf_counter() - started
