"""Sorted lists of near neighbours, and the ways between parent vectors and levels."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bdmst_models.arrays import Costs, Floats, Floats2, Ints, Ints2
from bdmst_models.jit import kernel
from bdmst_models.problem.instance import Instance

NEIGHBOURS = 64


class Graph(NamedTuple):
    """The costs, and each node's nearest neighbours in order; a short list ends in `inf`."""

    costs: Costs
    near: Ints2
    near_cost: Floats2
    listed_before: Ints  #: how many entries of `near` are less than each node


_graphs: WeakKeyDictionary[Instance, Graph] = WeakKeyDictionary()


def graph_of(instance: Instance) -> Graph:
    """The instance's neighbour lists, which are built once."""
    if instance not in _graphs:
        n, width = instance.n, min(NEIGHBOURS, instance.n)
        near = np.repeat(np.arange(n), width).reshape(n, width)
        graph = Graph(instance.costs, near, np.full((n, width), np.inf), np.zeros_like(near[:, 0]))
        _sort_neighbours(graph)
        graph.listed_before[1:] = np.cumsum(np.bincount(near.ravel(), minlength=n))[:-1]
        _graphs[instance] = graph
    return _graphs[instance]


def links(costs: Costs, parent: Ints) -> Floats:
    """What each node pays for its parent. The first end of a centre edge pays for that."""
    link = costs[np.arange(len(parent)), parent]
    centre = np.flatnonzero(parent < 0)
    link[centre] = 0.0
    if len(centre) == 2:
        link[centre[0]] = costs[centre[0], centre[1]]
    return link


def depths(parent: Ints) -> Ints:
    """The number of edges between each node and the centre."""
    depth = np.where(parent < 0, 0, -1)
    _fill_depths(parent, depth)
    return depth


def by_level(level: Ints) -> Ints:
    """The nodes in order of level. Short integers are sorted in linear time."""
    return np.argsort(level.astype(np.min_scalar_type(len(level))), kind="stable")


def decode(instance: Instance, level: Ints) -> Ints:
    """The parents when each node outside the centre, level 0, takes its cheapest shallower one."""
    parent = np.full(instance.n, -1)
    _decode(graph_of(instance), level, by_level(level), parent)
    return parent


@kernel
def _decode(graph: Graph, level: Ints, order: Ints, parent: Ints) -> None:
    costs, near, _, _ = graph
    for v in range(len(level)):
        if level[v] == 0:
            continue
        for k in range(near.shape[1]):
            best = near[v, k]
            if level[best] < level[v]:
                break
        else:
            best, i = v, 0
            while level[order[i]] < level[v]:
                if costs[v, order[i]] < costs[v, best]:
                    best = order[i]
                i += 1
        parent[v] = best


@kernel
def _fill_depths(parent: Ints, depth: Ints) -> None:
    for v in range(len(parent)):
        known, steps = v, 0
        while depth[known] < 0:
            known, steps = parent[known], steps + 1
        u = v
        while u != known:
            depth[u] = depth[known] + steps
            u, steps = parent[u], steps - 1


@kernel
def _sort_neighbours(graph: Graph) -> None:
    """Insertion sort. Going outward from v is quick on ordered input, and spreads ties evenly."""
    costs, near, near_cost, _ = graph
    n, last = len(near), near.shape[1] - 1
    for v in range(n):
        for step in range(1, n):
            u = v + (step + 1) // 2 if step & 1 else v - step // 2
            u += n if u < 0 else -n if u >= n else 0
            cost, k = costs[v, u], last
            if cost < near_cost[v, last]:
                while k > 0 and cost < near_cost[v, k - 1]:
                    near[v, k], near_cost[v, k] = near[v, k - 1], near_cost[v, k - 1]
                    k -= 1
                near[v, k], near_cost[v, k] = u, cost
