"""Where to split a branch: on the depth of a node, or on where the centre is."""

from __future__ import annotations

import numpy as np

from bdmst_models.arrays import Floats, Floats2, Mask2

from ..bounds.graph import Graph, Variables
from ..tune import T


def possible_depths(graph: Graph) -> Mask2:
    """For each node and depth, whether the graph has a variable that puts it there."""
    return _by_depth(graph, graph.variables(), np.ones(graph.size)) > 0


def choose_split(
    graph: Graph, possible: Mask2, variables: Variables, x: Floats
) -> tuple[tuple[int, ...], int]:
    """The nodes and depth of a `Split` that x is far from deciding, and on which much hangs."""
    tail, head, depth = variables
    if T("sets", 0) and (nodes := _centre_half(graph, variables, x)):
        return nodes, 0
    shallower = np.logical_or.accumulate(possible, axis=1)[:, :-1]
    deeper = np.logical_or.accumulate(possible[:, ::-1], axis=1)[:, -2::-1]
    share = _by_depth(graph, variables, x).cumsum(axis=1)[:, :-1].clip(0, 1)
    children, arcs = np.zeros(share.shape), depth > 0
    np.add.at(children, (tail[arcs], depth[arcs] - 1), x[arcs])
    stake = (0.5 + T("kids",1) * children) * T("decay", 0.6) ** np.arange(graph.depth)
    score = np.where(shallower & deeper, share * (1 - share) * stake, -1)
    v, h = np.unravel_index(score.argmax(), score.shape)
    return (int(v),), int(h)


def _centre_half(graph: Graph, variables: Variables, x: Floats) -> tuple[int, ...]:
    weight = _by_depth(graph, variables, x)[:, 0]
    tail, head, depth = variables
    if weight.max() > T("sets", 0) or not weight.any():
        return ()
    v = int(weight.argmax())
    order = np.argsort(
        np.where(np.arange(graph.n) == v, -np.inf, NET[0].between(v, np.arange(graph.n)))
    )
    rank = np.argsort(order)
    c = depth == 0
    mass = np.bincount(np.minimum(rank[tail[c]], rank[head[c]]), x[c], graph.n).cumsum()
    k = int(np.abs(mass - 0.5 * mass[-1]).argmin())
    if not (np.minimum(rank[graph.centres.tail], rank[graph.centres.head]) > k).any():
        return ()
    return tuple(order[: k + 1].tolist())


NET: list = [None]


def _by_depth(graph: Graph, variables: Variables, x: Floats) -> Floats2:
    """For each node and depth, the sum of the variables that put it there."""
    tail, head, depth = variables
    other_end, width = (depth == 0) & (tail != head), graph.depth + 1
    places = np.append(head * width + depth, tail[other_end] * width)
    return np.bincount(places, np.append(x, x[other_end]), graph.n * width).reshape(-1, width)
