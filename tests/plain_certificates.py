"""Certificates built and read by their definitions, on lists of arcs and in fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np

from bdmst_models.problem.certificate import Certificate, DualSolution, Split
from bdmst_models.problem.cuts import CutPool


def random_solution(rng, problem, scale):
    n, depth = problem.n, problem.depth
    cuts = rng.integers(-1, depth + 1, (12, n))
    sets = np.where(rng.random((4, n)) < 0.3, depth, -1)
    for rows in (cuts, sets):
        rows[np.arange(len(rows)), rng.integers(0, n, len(rows))] = depth
    for rows in (cuts[4:8], sets[1:3]):  # nested, as a dual ascent leaves them
        np.maximum.accumulate(rows, out=rows)
    pools = [CutPool.of(depth, rows, scale * rng.random(len(rows))) for rows in (cuts, sets)]
    return DualSolution(str(rng.choice(["jump", "layered"])), *pools)


def plain_values(problem, solution, arcs, centres):
    """value(R) and the reduced costs, cut by cut as `DualSolution` defines them."""
    costs = problem.instance.costs
    rows = [
        (family, s.tolist(), Fraction(weight))
        for family, pool in ((solution.family, solution.cuts), ("layered", solution.sets))
        for s, weight in zip(pool.levels, pool.multipliers, strict=True)
    ]
    alpha = {
        (u, v, h): Fraction(costs[u, v])
        - sum(
            weight
            for family, s, weight in rows
            if (s[u] + 2 <= s[v] if family == "jump" else s[u] + 2 <= h <= s[v])
        )
        for u, v, h in arcs
    }
    y = {}
    for (_, v, _), value in alpha.items():
        y[v] = min(y.get(v, value), value)
    values = {}
    for centre in centres:
        outside = set(range(problem.n)) - set(centre)
        if outside <= set(y):
            value = Fraction(costs[centre]) if len(centre) == 2 else 0
            for family, s, weight in rows:
                count = sum(s[v] >= 0 for v in centre)
                value += weight * (1 - (count if family == "jump" else min(count, 1)))
            values[centre] = value + sum(y[v] for v in outside)
    return values, {arc: value - y[arc[1]] for arc, value in alpha.items()}


def whole_graph(problem):
    nodes, depths = range(problem.n), range(1, problem.depth + 1)
    arcs = [
        (u, v, h)
        for u, v, h in itertools.product(nodes, nodes, depths)
        if math.isfinite(problem.instance.costs[u, v]) and v != problem.root
    ]
    ends = zip(*(part.tolist() for part in problem.centres()[:2]), strict=True)
    return arcs, [tuple(sorted({u, v})) for u, v in ends]


def on_walks(reduced, values, cutoff):
    centres = [centre for centre, value in values.items() if value < cutoff]
    arcs, walk = [], {(v, 0): min(values[R] for R in centres if v in R) for v in sum(centres, ())}
    for u, v, h in sorted(reduced, key=lambda arc: arc[2]):
        length = walk.get((u, h - 1), math.inf) + reduced[u, v, h]
        if length < cutoff:
            arcs.append((u, v, h))
            walk[v, h] = min(walk.get((v, h), length), length)
    return arcs, centres


def sides(problem, nodes, depth, arcs, centres):
    """The shallow and the deep side of a split."""
    costs, x = problem.instance.costs, nodes[0]
    deep = [(u, v, h) for u, v, h in arcs if v not in nodes or h > depth]
    shallow = [
        (u, v, h)
        for u, v, h in arcs
        if len(nodes) > 1 or h <= depth or (v != x and costs[u, v] <= costs[x, v])
    ]
    missing = [R for R in centres if not set(R) & set(nodes)]
    kept = [R for R in centres if depth or R not in missing]
    return [
        on_walks(dict.fromkeys(arcs, 0), dict.fromkeys(centres, 0), 1)
        for arcs, centres in ((shallow, kept), (deep, missing))
    ]


def plain_bound(problem, certificate, graph=None, parent=-math.inf):
    """The bound of `Certificate`'s definition."""
    graph = graph or whole_graph(problem)
    if certificate is None:
        return parent if graph[1] else math.inf
    cutoff = certificate.cutoff if certificate.eliminations else math.inf
    for solution in certificate.eliminations:
        values, reduced = plain_values(problem, solution, *graph)
        graph = on_walks(reduced, values, cutoff)
    values, _ = plain_values(problem, certificate.final, *graph)
    bound = max(parent, min(values.values(), default=math.inf))
    if split := certificate.split:
        graphs = sides(problem, split.nodes, split.depth, *graph)
        pairs = zip((split.shallow, split.deep), graphs, strict=True)
        bound = min(plain_bound(problem, *pair, bound) for pair in pairs)
    return min(max(parent, cutoff), bound)


def stand_in(problem, split=None):
    empty = CutPool.empty(problem.depth, problem.n)
    return Certificate((), math.inf, DualSolution("layered", empty, empty), split)


def exhaustive(problem, graph=None):
    """A certificate with no multipliers, which splits until every depth is fixed."""
    arcs, centres = graph or whole_graph(problem)
    depths = [{0} if any(v in R for R in centres) else set() for v in range(problem.n)]
    for _, v, h in arcs:
        depths[v].add(h)
    free = [(min(depths[v]), v) for v in range(problem.n) if len(depths[v]) > 1]
    if not free or not all(depths):
        return stand_in(problem)
    depth, v = min(free)
    graphs = sides(problem, (v,), depth, arcs, centres)
    return stand_in(problem, Split((v,), depth, *(exhaustive(problem, side) for side in graphs)))
