"""Where to split a branch: on the depth of a node, or on where the centre is."""

from __future__ import annotations

import numpy as np

from bdmst_models.arrays import Floats, Floats2, Mask2
from bdmst_models.problem.problem import Problem

from ..bounds.graph import Graph, Variables

_SPREAD = 0.6  # the centre is spread out if no node has more of it than this
_DECAY = 0.6  # of what hangs on a split, for each level further down


def possible_depths(graph: Graph) -> Mask2:
    """For each node and depth, whether the graph has a variable that puts it there."""
    return _by_depth(graph, graph.variables(), np.ones(graph.size)) > 0


def choose_split(
    problem: Problem, graph: Graph, possible: Mask2, variables: Variables, x: Floats
) -> tuple[tuple[int, ...], int]:
    """The nodes and depth of a `Split` that x is far from deciding, and on which much hangs."""
    tail, head, depth = variables
    if nodes := _half_of_centres(problem, graph, variables, x):
        return nodes, 0
    shallower = np.logical_or.accumulate(possible, axis=1)[:, :-1]
    deeper = np.logical_or.accumulate(possible[:, ::-1], axis=1)[:, -2::-1]
    share = _by_depth(graph, variables, x).cumsum(axis=1)[:, :-1].clip(0, 1)
    children, arcs = np.zeros(share.shape), depth > 0
    np.add.at(children, (tail[arcs], depth[arcs] - 1), x[arcs])
    stake = (0.5 + children) * _DECAY ** np.arange(graph.depth)
    score = np.where(shallower & deeper, share * (1 - share) * stake, -1)
    v, h = np.unravel_index(score.argmax(), score.shape)
    return (int(v),), int(h)


def _half_of_centres(
    problem: Problem, graph: Graph, variables: Variables, x: Floats
) -> tuple[int, ...]:
    """If the centre is spread out, the nodes nearest to its likeliest place that hold half of it.

    To bar one node at a time would only move the centre to the next.
    """
    weight, (tail, head, depth) = _by_depth(graph, variables, x)[:, 0], variables
    if not 0 < weight.max() <= _SPREAD:
        return ()
    v, nodes = int(weight.argmax()), np.arange(graph.n)
    order = np.argsort(np.where(nodes == v, -np.inf, problem.instance.network.between(v, nodes)))
    rank, centres = np.argsort(order), depth == 0
    held = np.bincount(np.minimum(rank[tail], rank[head])[centres], x[centres], graph.n).cumsum()
    last = int(np.abs(held - held[-1] / 2).argmin())
    nearer_end = np.minimum(rank[graph.centres.tail], rank[graph.centres.head])
    return tuple(order[: last + 1].tolist()) if nearer_end.min() <= last < nearer_end.max() else ()


def _by_depth(graph: Graph, variables: Variables, x: Floats) -> Floats2:
    """For each node and depth, the sum of the variables that put it there."""
    tail, head, depth = variables
    other_end, width = (depth == 0) & (tail != head), graph.depth + 1
    places = np.append(head * width + depth, tail[other_end] * width)
    sums = np.bincount(places, np.append(x, x[other_end]), graph.n * width)
    return sums.astype(np.float64, copy=False).reshape(-1, width)
