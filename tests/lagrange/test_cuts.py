"""Rows, pricing and separation against the definition of a cut, written out plainly."""

import itertools

import networkx as nx
import numpy as np
import pytest
from oracles import brute_force, feasible_trees, random_problem

from bdmst_models.errors import InputError
from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.instance import Instance
from bdmst_models.problem.problem import Problem
from lagrange.core import Core, reduced_costs, violations
from lagrange.flow_cuts import layered_cuts
from lagrange.graph import Graph
from lagrange.jump_cuts import jump_cuts, path_cuts
from lagrange.pool import Pool
from lagrange.pricing import price

FAMILIES = pytest.mark.parametrize("family", ["jump", "layered"])


def coefficients(core, s):
    row = []
    for u, v, h in zip(core.tail, core.head, core.depth, strict=True):
        if h == 0:
            touched = sum(s[end] >= 0 for end in {u, v})
            row.append(min(touched, 1) if core.layered else touched)
        else:
            row.append(s[u] + 2 <= h <= s[v] if core.layered else s[v] >= s[u] + 2)
    return np.array(row, dtype=float)


def random_cuts(problem, rng, count=12):
    levels = rng.integers(-1, problem.depth + 1, (count, problem.n))
    levels[np.arange(count), rng.integers(problem.n, size=count)] = problem.depth
    return CutPool.of(problem.depth, levels, rng.random(count) * rng.choice([0.1, 5]))


def whole_core(graph):
    return Core.of(graph, np.flatnonzero(graph.alive))


@FAMILIES
@pytest.mark.parametrize("seed", range(20))
def test_rows_follow_the_definition(seed, family):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    graph = Graph.of(problem, family)
    core = Core.of(graph, np.flatnonzero(graph.alive & (rng.random(graph.alive.shape) < 0.7)))
    pool = Pool(core, random_cuts(problem, rng))
    pool.age[::3] = 9
    pool.retire(9)
    pool.add(random_cuts(problem, rng).levels)
    assert pool.add(pool.levels.copy()) == 0
    matrix = np.array([coefficients(core, s) for s in pool.levels])
    x = rng.random(len(core.entry))
    assert violations(*pool.rows, x) == pytest.approx(1 - matrix @ x)
    alpha = reduced_costs(*pool.rows, pool.best, core.cost)
    assert alpha == pytest.approx(core.cost - pool.best @ matrix)


@FAMILIES
@pytest.mark.parametrize("seed", range(20))
def test_no_cut_removes_a_tree_and_no_elimination_a_cheap_one(seed, family):
    problem, rng = random_problem(seed, 6), np.random.default_rng(seed)
    graph, cuts = Graph.of(problem, family), random_cuts(problem, rng)
    core, prices = whole_core(graph), price(graph, cuts)
    matrix = np.array([coefficients(core, s) for s in cuts])
    trees = feasible_trees(problem)
    assert prices.bound <= brute_force(problem)
    cutoff = sorted(tree.cost for tree in trees)[len(trees) // 20] + 1e-9 if trees else 0.0
    alive = prices.survivors(graph, cutoff).ravel()
    for tree in trees[:: 1 + len(trees) // 150] + [t for t in trees if t.cost < cutoff]:
        entries = graph.entries(tree)
        assert (matrix @ np.isin(core.entry, entries) >= 1).all()
        assert prices.bound + prices.reduced_cost.ravel()[entries].sum() <= tree.cost + 1e-9
        assert tree.cost >= cutoff or alive[entries].all()


@pytest.mark.parametrize("seed", range(12))
def test_flow_separation_finds_the_least_cut(seed):
    problem, rng = random_problem(seed, 5), np.random.default_rng(seed)
    core = whole_core(Graph.of(problem, "layered"))
    x = rng.random(len(core.entry)) ** 3 * 0.6
    target = seed % problem.n
    vectors = itertools.product(range(-1, problem.depth + 1), repeat=problem.n)
    least = min(coefficients(core, s) @ x for s in vectors if s[target] == problem.depth)
    cuts = layered_cuts(core, x, problem.depth, np.array([target]), 1e-6)
    assert [coefficients(core, s) @ x for s in cuts] == pytest.approx([least] * int(least < 1))


@pytest.mark.parametrize("seed", range(8))
def test_jump_cuts_are_violated_by_a_path(seed):
    problem, rng = random_problem(5 * seed, 12), np.random.default_rng(seed)
    core = whole_core(Graph.of(problem, "jump"))
    centre = [0, 1] if problem.centre == "edge" else [max(problem.root, 0)]
    path = nx.path_graph(centre[-1:] + [v for v in range(12) if v not in centre])
    parent = np.full(12, -1)
    for u, v in path.edges:
        parent[v] = u
    is_centre = (core.tail == centre[0]) & (core.head == centre[-1])
    x = np.where(core.depth == 0, is_centre, parent[core.head] == core.tail) * 1.0
    bare = np.where(np.eye(12), problem.depth, -1).astype(np.int16)
    for cuts in (
        path_cuts(parent, problem.depth, 5, rng),
        jump_cuts(core, x, problem.depth, bare, 0.01, rng),
    ):
        assert len(CutPool.of(problem.depth, cuts)) > 0
        assert all(coefficients(core, s) @ x == 0 for s in cuts)


def test_one_outsized_edge_does_not_set_the_scale_of_costs():
    plain = random_problem(0, 30)
    side = np.arange(30) < 15
    apart = Instance.from_matrix(plain.instance.costs + 1e7 * (side[:, None] != side))
    near, far = (
        Graph.of(problem, "jump").edge_cost(problem.mst.cost + 1)
        for problem in (plain, Problem.of(apart, 4))
    )
    assert near <= far < 10 * near


@pytest.mark.parametrize(
    ("levels", "multipliers"),
    [([[0, 1]], None), ([[2, -2]], None), ([[2, 0.5]], None), ([[2, 0]], [-1]), ([2, 0], None)],
)
def test_an_invalid_cut_is_refused(levels, multipliers):
    with pytest.raises(InputError):
        CutPool.of(2, levels, multipliers)
