"""Feasibility on graphs with missing edges.

A centre admits a tree exactly when breadth-first search from it reaches every node in time.
"""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bdmst_models.arrays import Costs, Indices, Ints, Mask
from bdmst_models.errors import InfeasibleError
from bdmst_models.jit import kernel
from bdmst_models.problem.instance import Instance
from bdmst_models.problem.problem import Problem


class Adjacency(NamedTuple):
    """The neighbours of v are `heads[start[v]:start[v + 1]]`."""

    start: Ints
    heads: Indices


_adjacencies: WeakKeyDictionary[Instance, Adjacency | None] = WeakKeyDictionary()
_centres: WeakKeyDictionary[Problem, Ints] = WeakKeyDictionary()


def adjacency_of(instance: Instance) -> Adjacency | None:
    """The instance's adjacency lists, which are built once. A complete graph needs none."""
    if instance not in _adjacencies:
        degree = [np.count_nonzero(row < np.inf) for row in instance.costs]
        start, adjacency = np.cumsum([0, *degree]), None
        if min(degree) < instance.n - 1:
            adjacency = Adjacency(start, np.empty(start[-1], dtype=np.int32))
            for v, row in enumerate(instance.costs):
                adjacency.heads[start[v] : start[v + 1]] = np.flatnonzero(row < np.inf)
        _adjacencies[instance] = adjacency
    return _adjacencies[instance]


def hops_from(instance: Instance, centre: Ints) -> Ints:
    """The fewest edges between the centre and each node of a connected graph."""
    adjacency = adjacency_of(instance)
    hops = np.full(instance.n, 1 if adjacency is None else -1)
    hops[centre] = 0
    if adjacency is not None:
        queue = np.empty_like(hops)
        queue[: len(centre)] = centre
        _breadth_first(adjacency, queue, len(centre), hops)
    return hops


def admits_tree(problem: Problem, centre: Ints) -> bool:
    """Whether a feasible tree has these nodes as its centre."""
    if len(centre) != (2 if problem.centre == "edge" else 1) or problem.root not in (-1, centre[0]):
        return False
    if len(centre) == 2 and np.isinf(problem.instance.costs[centre[0], centre[1]]):
        return False
    return bool(hops_from(problem.instance, centre).max() <= problem.depth)


def centre_at(problem: Problem, v: int, rng: np.random.Generator | None = None) -> Ints:
    """The fixed root, or node v, or the edge from v to its nearest (or a random near) node."""
    if problem.centre != "edge":
        return np.array([problem.root if problem.centre == "root" else v])
    row = problem.instance.costs[v]
    rank = 0 if rng is None else (rng.geometric(0.25) - 1) % np.isfinite(row).sum()
    return np.array([v, np.argpartition(row, rank)[rank]])


def random_centre(problem: Problem, rng: np.random.Generator) -> Ints:
    """A centre that admits a tree: a random one, unless several tries find none."""
    for _ in range(min(30, 1 + 10_000 // problem.n)):
        centre = centre_at(problem, int(rng.integers(problem.n)), rng)
        if admits_tree(problem, centre):
            return centre
    return feasible_centre(problem)


def feasible_centre(problem: Problem) -> Ints:
    """A centre that admits a tree. Raises `InfeasibleError`, with the least limit, if none does."""
    if problem not in _centres:
        if problem.centre == "root":
            centre = np.array([problem.root])
            smallest = int(hops_from(problem.instance, centre).max())
            fault = f"every node within {problem.limit} hops of the root: the smallest feasible "
            fault += f"number of hops is {smallest}"
        else:
            centre, smallest = _central(problem.instance, problem.limit)
            fault = f"diameter {problem.limit} or less: the smallest feasible D is {smallest}"
        if smallest > problem.limit:
            raise InfeasibleError(f"no spanning tree has {fault}", smallest)
        _centres[problem] = centre if len(centre) == 2 else centre_at(problem, int(centre[0]))
    return _centres[problem]


def feasible_levels(problem: Problem, wish: Ints) -> Ints:
    """Levels close to `wish` in which every node outside the centre has a shallower neighbour.

    The centre is where `wish` is 0, if that admits a tree.
    """
    centre = np.flatnonzero(wish == 0)
    if not admits_tree(problem, centre):
        centre = feasible_centre(problem)
    hops = hops_from(problem.instance, centre)
    level = np.clip(wish, hops, problem.depth)
    level[centre] = 0
    if (adjacency := adjacency_of(problem.instance)) is not None:
        farthest_first = np.argsort(-hops, kind="stable")[: -len(centre)]
        _lift_parents(problem.instance.costs, adjacency, hops, farthest_first, level)
    return level


def _central(instance: Instance, enough: int) -> tuple[Ints, int]:
    """A centre and the diameter of its breadth-first tree: at most `enough`, or the least.

    The node farthest from one candidate bounds the eccentricity of all the others from below,
    so that few searches are needed.
    """
    at_least = np.zeros(instance.n, dtype=np.int64)
    best, radius = 0, instance.n
    while at_least.min() < radius and (2 * radius > enough or radius == instance.n):
        v = int(at_least.argmin())
        hops = hops_from(instance, np.array([v]))
        if hops.max() < radius:
            best, radius = v, int(hops.max())
        np.maximum(at_least, hops_from(instance, hops.argmax(0, keepdims=True)), out=at_least)
    if 2 * radius > enough:
        edge = _central_edge(instance, at_least <= radius, radius - 1)
        if edge is not None:
            return edge, 2 * radius - 1
    return np.array([best]), 2 * radius


def _central_edge(instance: Instance, candidate: Mask, depth: int) -> Ints | None:
    """An edge between candidates that has every node within `depth` edges, if there is one."""
    if depth == 0:
        return np.arange(2) if instance.n == 2 else None
    # Bit i of misses[v] says that v is too far from the i-th witness. An edge needs one end
    # near each witness. The 64 newest are kept.
    misses, witnesses = np.zeros(instance.n, dtype=np.uint64), 0
    for u in np.flatnonzero(candidate):
        candidate[u] = False
        ends = np.flatnonzero(candidate & (instance.costs[u] < np.inf))
        while len(ends := ends[misses[ends] & misses[u] == 0]):
            edge = np.array([u, ends[0]])
            hops = hops_from(instance, edge)
            if hops.max() <= depth:
                return edge
            bit, witnesses = np.uint64(1 << witnesses % 64), witnesses + 1
            misses &= ~bit
            misses[hops_from(instance, hops.argmax(0, keepdims=True)) > depth] |= bit
    return None


@kernel
def _breadth_first(adjacency: Adjacency, queue: Ints, size: int, hops: Ints) -> None:
    start, heads = adjacency
    for i in range(len(hops)):
        if i == size or size == len(hops):
            return
        u = queue[i]
        for a in range(start[u], start[u + 1]):
            if hops[heads[a]] < 0:
                hops[heads[a]], queue[size] = hops[u] + 1, heads[a]
                size += 1


@kernel
def _lift_parents(costs: Costs, adjacency: Adjacency, hops: Ints, nodes: Ints, level: Ints) -> None:
    """Where a node has no shallower neighbour, lift its cheapest one that is nearer the centre."""
    start, heads = adjacency
    for v in nodes:
        best = v
        for a in range(start[v], start[v + 1]):
            u = heads[a]
            if level[u] < level[v]:
                break
            if hops[u] < hops[v] and costs[v, u] < costs[v, best]:
                best = u
        else:
            level[best] = level[v] - 1
