import numpy as np
import pytest

from bdmst_models.problem.tree import Tree
from heuristics.constructions.greedy import randomised_greedy
from heuristics.graph.neighbours import neighbours_of
from heuristics.graph.parents import depths
from heuristics.searches.exchanges import exchange, levels_near, linked


@pytest.mark.parametrize("temperature", [0.0, 30.0])
def test_exchanges_keep_a_feasible_tree_and_its_indexes(problems, temperature):
    moved = 0
    for problem in problems:
        instance, start = problem.instance, randomised_greedy(problem, np.random.default_rng(0))
        tree, cost = linked(instance, start), Tree.from_parents(instance, start).cost
        for seed in range(10):
            exchange(neighbours_of(instance), tree, problem.depth, 0, 1000, temperature, seed)
            now, fresh = Tree.from_parents(instance, tree.parent), linked(instance, tree.parent)
            assert problem.fault(now) is None and tree.depth.max() <= problem.depth
            for field in ("link", "depth", "height"):
                assert np.array_equal(getattr(tree, field), getattr(fresh, field))
            assert temperature > 0 or now.cost <= cost
            cost = now.cost
        level, outer = levels_near(tree, depths(start), problem.depth), start >= 0
        assert (level[tree.parent] < level)[outer].all() and not level[~outer].any()
        assert level.max() <= problem.depth
        moved += (tree.parent != start).any()
    assert moved > len(problems) / 2
