"""Branching with the tree search taken away, so that a wrong pruning cannot hide behind it."""

import numpy as np
import pytest
from oracles import brute_force, random_problem

from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.run import Run
from heuristics.direct import answer_directly
from lagrange.branching import branch_and_bound
from lagrange.graph import Graph
from lagrange.ledger import Ledger
from lagrange.loop import Loop
from lagrange.options import Options
from lagrange.relaxation import Relaxation


class NoSearch:
    def improve(self, parent):
        pass


@pytest.mark.parametrize("seed", range(40))
def test_branching_alone_finds_and_proves_the_optimum(seed):
    problem = random_problem(seed, 9)
    optimum = brute_force(problem)
    if np.isinf(optimum):
        pytest.skip("infeasible")
    run = Run(problem)
    if not answer_directly(run):
        ledger = Ledger(run, Graph.of(problem, "layered"), eliminate=True)
        prices = ledger.price(CutPool.empty(problem.depth, problem.n))
        options = Options(relaxation="layered", search=False)
        relaxation = Relaxation(ledger.graph, prices, run.tree)
        branch_and_bound(Loop(relaxation, ledger, NoSearch(), options, np.random.default_rng(0)))
    assert run.solved
    assert run.cost == pytest.approx(optimum, rel=1e-9)
    assert all(row.lower_bound <= optimum + 1e-12 for row in run.history)
