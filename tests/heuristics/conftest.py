import pytest
from oracles import COST_KINDS, random_instance

from bdmst_models.problem.problem import Problem
from heuristics.graph import neighbours

LIMITS = [{"diameter": 6}, {"diameter": 7}, {"root": 0, "hops": 4}]


@pytest.fixture(params=[(3, 0), (64, 0), (64, 1)], ids=["cut lists", "matrix", "whole lists"])
def problems(request, monkeypatch):
    """Feasible problems of every kind, held in each way. Many parents lie beyond cut lists."""
    monkeypatch.setattr(neighbours, "LISTED", request.param[0])
    monkeypatch.setattr(neighbours, "DENSE", request.param[1])
    return [
        Problem.of(random_instance(seed, 18, kind), **limit)
        for seed, kind in enumerate(COST_KINDS)
        for limit in LIMITS
    ]
