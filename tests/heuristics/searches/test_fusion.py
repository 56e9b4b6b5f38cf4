import itertools

import numpy as np
import pytest
from oracles import random_instance

from bdmst_models.problem.problem import Problem
from heuristics.constructions.greedy import randomised_greedy
from heuristics.graph.parents import decode, depths, links
from heuristics.searches.fusion import best_closure, fuse

SUBSETS = np.array(list(itertools.product([False, True], repeat=9)))


def test_the_closure_is_the_best_of_all_closed_sets():
    rng = np.random.default_rng(0)
    for _ in range(200):
        gain, (tail, head) = rng.integers(-5, 6, 9) * 1.0, rng.integers(9, size=(2, 12))
        closed = SUBSETS[(SUBSETS[:, tail] <= SUBSETS[:, head]).all(axis=1)]
        taken = best_closure(gain, tail, head)
        assert (taken[tail] <= taken[head]).all()
        assert gain[taken].sum() == (closed @ gain).max()


@pytest.mark.parametrize("limit", [{"diameter": 6}, {"diameter": 5}, {"root": 0, "hops": 3}])
def test_fusion_is_as_good_as_any_mixture_of_two_trees(limit):
    for seed in range(30):
        problem = Problem.of(random_instance(seed, 9, "integer"), **limit)
        rng = np.random.default_rng(seed)
        a, b = randomised_greedy(problem, rng), randomised_greedy(problem, rng)
        mixtures = zip(
            np.where(SUBSETS, a, b), np.where(SUBSETS, depths(a), depths(b)), strict=True
        )
        best = min(
            links(problem.instance, parent).sum()
            for parent, level in mixtures
            if any(np.array_equal(parent < 0, tree < 0) for tree in (a, b))
            and (level[parent] < level)[parent >= 0].all()
        )
        level = fuse(problem.instance, a, depths(a), b, depths(b))
        assert links(problem.instance, decode(problem.instance, level)).sum() <= best
