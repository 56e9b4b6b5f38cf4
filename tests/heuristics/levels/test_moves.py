import numpy as np
import pytest

from heuristics.constructions.greedy import randomised_greedy
from heuristics.graph.parents import decode, depths, links
from heuristics.levels.moves import NO_BIAS, anneal
from heuristics.levels.state import load


@pytest.mark.parametrize("temperature", [0.0, 0.05, 30.0])
def test_annealing_keeps_the_cheapest_tree_of_its_levels(problems, temperature):
    for problem in problems:
        costs, start = problem.instance.costs, randomised_greedy(problem, np.random.default_rng(1))
        state, before = load(problem.instance, depths(start)), links(problem.instance, start).sum()
        for seed in range(20):
            anneal(state, problem.depth, problem.centre == "root", temperature, NO_BIAS, 5000, seed)
            level, outer = state.level, state.level > 0
            cheapest = np.where(level < level[:, None], costs, np.inf).min(axis=1)[outer]
            assert np.array_equal(state.link[outer], cheapest)
            for parent in (state.parent, decode(problem.instance, level)):
                assert np.array_equal(links(problem.instance, parent)[outer], cheapest)
                assert (level[parent] < level)[outer].all()
            assert level.max() <= problem.depth and (~outer).sum() == (start < 0).sum()
            assert problem.root < 0 or level[problem.root] == 0
            now = links(problem.instance, state.parent).sum()
            assert now <= before + 1e-9 if temperature == 0 else now < np.inf
            before = now
