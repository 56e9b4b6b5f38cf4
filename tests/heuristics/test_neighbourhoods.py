import numpy as np
import pytest

from bdmst_models.problem.tree import Tree
from heuristics.constructions.greedy import randomised_greedy
from heuristics.neighbourhoods import arc_exchange, centre_exchange, level_change, node_swap
from heuristics.vnd import descend


def depth_of(problem, parent):
    """Depths below the centre; -1 on a cycle."""
    tree = Tree.from_parents(problem.instance, parent)
    return tree.hang(np.flatnonzero(parent < 0).tolist())[1]


def cost(problem, parent):
    depth = depth_of(problem, parent)
    centre = np.flatnonzero(parent < 0)
    if depth.min() < 0 or depth.max() > problem.depth or problem.root not in (-1, centre[0]):
        return np.inf
    return Tree.from_parents(problem.instance, parent).cost


def decoded(problem, level):
    choices = np.where(level < level[:, None], problem.instance.costs, np.inf)
    parent = np.where(np.isinf(choices.min(axis=1)), np.arange(problem.n), choices.argmin(axis=1))
    return np.where(level == 0, -1, parent)


def changed(vector, values):
    vector = vector.copy()
    vector[list(values)] = list(values.values())
    return vector


def all_arc_exchanges(problem, parent):
    for v in np.flatnonzero(parent >= 0):
        for u in range(problem.n):
            yield changed(parent, {v: u})


def all_node_swaps(problem, parent):
    for u in np.flatnonzero(parent >= 0):
        v = parent[u]
        siblings = dict.fromkeys(np.flatnonzero(parent == v), u)
        yield changed(parent, {**siblings, u: parent[v], v: u})


def all_level_changes(problem, parent):
    depth = depth_of(problem, parent)
    for v in np.flatnonzero(parent >= 0):
        for level in (depth[v] - 1, depth[v] + 1):
            if 1 <= level <= problem.depth:
                yield decoded(problem, changed(depth, {v: level}))


def all_centre_exchanges(problem, parent):
    for old in np.flatnonzero(parent < 0):
        for new in np.flatnonzero(parent >= 0):
            yield decoded(problem, changed(depth_of(problem, parent), {old: problem.depth, new: 0}))


NAIVE = {
    arc_exchange: all_arc_exchanges,
    node_swap: all_node_swaps,
    level_change: all_level_changes,
    centre_exchange: all_centre_exchanges,
}


def best_neighbour_cost(problem, parent, enumerate_):
    return min(cost(problem, tree) for tree in [parent, *enumerate_(problem, parent)])


@pytest.mark.parametrize("neighbourhood", NAIVE, ids=lambda f: f.__name__)
def test_each_step_agrees_with_naive_enumeration(problems, neighbourhood):
    steps = 0
    for seed, problem in enumerate(problems):
        parent = randomised_greedy(problem, np.random.default_rng(seed))
        while parent is not None:
            best = best_neighbour_cost(problem, parent, NAIVE[neighbourhood])
            neighbour = neighbourhood(problem, parent)
            assert cost(problem, parent if neighbour is None else neighbour) == pytest.approx(best)
            if neighbour is not None:
                assert best < cost(problem, parent)
                steps += 1
            parent = neighbour
    assert steps > 5


def test_descent_ends_in_a_local_optimum_of_all_four(problems):
    for problem in problems:
        parent = descend(problem, randomised_greedy(problem, np.random.default_rng(0)))
        assert np.isfinite(cost(problem, parent))
        for enumerate_ in NAIVE.values():
            best = best_neighbour_cost(problem, parent, enumerate_)
            assert best == pytest.approx(cost(problem, parent))


def test_a_scan_in_slices_finds_the_same_tree_and_can_be_stopped(problems, monkeypatch):
    problem = problems[0]
    parent = randomised_greedy(problem, np.random.default_rng(0))
    whole = level_change(problem, parent)
    monkeypatch.setattr("heuristics.neighbourhoods.SLICE", 0)
    assert np.array_equal(level_change(problem, parent), whole)
    stopped = level_change(problem, parent, lambda: True)
    assert cost(problem, parent if stopped is None else stopped) > cost(problem, whole)
