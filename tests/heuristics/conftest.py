import pytest
from oracles import COST_KINDS, random_instance

from bdmst_models.problem.problem import Problem
from heuristics import graph

LIMITS = [{"diameter": 6}, {"diameter": 7}, {"root": 0, "hops": 4}]


@pytest.fixture(params=[3, 64], ids=["short lists", "full lists"])
def problems(request, monkeypatch):
    """Feasible problems of every kind. Short neighbour lists put many parents beyond them."""
    monkeypatch.setattr(graph, "NEIGHBOURS", request.param)
    return [
        Problem.of(random_instance(seed, 18, kind), **limit)
        for seed, kind in enumerate(COST_KINDS)
        for limit in LIMITS
    ]
