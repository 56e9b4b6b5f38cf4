import dataclasses
import json

import networkx as nx
import pytest
from oracles import brute_force, random_instance, random_problem

from bdmst_models import InfeasibleError, InputError, Problem, VerificationError
from lagrange import verification
from lagrange.verification import verify

VARIANTS = [{}, {"relax_centre": True}, {"relaxation": "layered"}]


@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.parametrize("seed", [0, 1, 2, 5, 9, 13])
def test_the_chain_holds(seed, options):
    problem = random_problem(seed, n=8)
    report = verify(problem, **options)
    assert report.ok and report.complete
    assert report.optimum == pytest.approx(brute_force(problem))


@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.parametrize(("n", "diameter"), [(1, 0), (2, 1), (2, 4), (6, 2), (6, 3), (6, 9)])
def test_trivial_problems(n, diameter, options):
    problem = Problem.of(random_instance(0, n, "integer"), diameter)
    report = verify(problem, **options)
    assert report.complete
    assert report.optimum == (brute_force(problem) if diameter < 9 else problem.mst.cost)


def test_a_bound_above_its_lp_fails_loudly(monkeypatch):
    problem, honest = random_problem(1), verification.relax_and_cut
    wrong = verify(problem).pool_lp_bound + 0.01
    monkeypatch.setattr(
        verification,
        "relax_and_cut",
        lambda *args, **options: dataclasses.replace(honest(*args, **options), value=wrong),
    )
    with pytest.raises(VerificationError, match="Lagrangian bound .* exceeds the LP on its pool"):
        verify(problem)
    report = verify(problem, strict=False)
    assert not report.to_dict()["ok"] and "FAILED" in str(report)


def test_without_time_the_bound_is_still_held_against_the_tree():
    report = verify(random_problem(0), time_limit=0)
    assert report.ok and not report.complete
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["optimum"] is None
    assert not dataclasses.replace(report, lagrangian_bound=report.cost + 1).ok


def test_graphs_infeasible_limits_and_bad_options():
    path = nx.path_graph("abcdefg")
    nx.set_edge_attributes(path, 2, "length")
    assert verify(path, 6, weight="length").optimum == 12
    with pytest.raises(InfeasibleError):
        verify(path, 5, weight="length")
    with pytest.raises(InputError, match="unknown relaxation"):
        verify(path, 6, weight="length", relaxation="flow")
