import argparse
import importlib
from pathlib import Path

import pytest
from oracles import brute_force, random_problem

from bdmst_models import generate


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module


@pytest.mark.parametrize("seed", range(8))
def test_the_peers_model_gives_the_optimum(module, seed):
    problem = random_problem(seed)
    limit = {"diameter": problem.limit}
    if problem.centre == "root":
        limit = {"root": problem.root, "hops": problem.limit}
    columns = module("peers").highs(problem.instance, seed=0, time_limit=60, **limit)
    assert columns.get("cost", float("inf")) == pytest.approx(brute_force(problem))


def test_a_tree_below_a_proven_optimum_raises_the_alarm(module, stand_ins, tmp_path):
    recipe = {"n": 6, "costs": "random", "seed": 1}
    mst = stand_ins.mst(generate(**recipe), seed=0)["cost"]
    options = argparse.Namespace(only="", method="", limit=None, report=False, retry_failed=False)
    for optimum, wrong in ((mst, False), (mst + 1, True)):
        case = module("cases").Case("a", diameter=5, recipe=recipe, cost=optimum, proven=True)
        bench = module("bench").Bench(tmp_path / "log", options)
        ((_, (run,)),) = bench.run([case], mst={"function": stand_ins.mst})
        assert (run["cost"], bench.wrong) == (mst, wrong)
