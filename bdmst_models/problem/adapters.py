"""What `Instance` takes from networkx graphs and from the matrices of other libraries."""

from __future__ import annotations

import logging
from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats2
from ..errors import InputError
from .costs import MAX_MATRIX, as_floats, check_size, checked_labels

if TYPE_CHECKING:
    import networkx as nx

log = logging.getLogger("bdmst")


def dense_matrix(matrix: Any, labels: Any) -> tuple[Floats2, tuple[Hashable, ...]]:
    """A new square array with `inf` for no edge, and its labels."""
    if shape := getattr(matrix, "shape", None):
        check_size(max(shape), most=MAX_MATRIX)
    if hasattr(matrix, "columns"):
        if matrix.index.is_unique and set(matrix.index) == set(matrix.columns):
            matrix = matrix[list(matrix.index)]
        labels = matrix.index if labels is None else labels
    if hasattr(matrix, "tocoo"):
        costs = _from_sparse(matrix)
    else:
        costs = as_floats(matrix, "costs")
        _check_square(costs.shape)
        if hasattr(matrix, "recordmask"):
            costs[np.ma.getmaskarray(matrix)] = np.inf
    return costs, checked_labels(labels, len(costs))


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"a cost matrix must be square, not of shape {shape}")


def _from_sparse(matrix: Any) -> Floats2:
    _check_square(matrix.shape)
    entries = matrix.tocoo(copy=True)
    stored = entries.nnz
    entries.sum_duplicates()
    if entries.nnz < stored:
        log.warning("the sparse matrix repeats entries: they are summed, as scipy does")
    u, v, values = entries.row, entries.col, as_floats(entries.data, "costs")
    costs = np.full(matrix.shape, np.inf)
    costs[u, v] = values
    if (u <= v).all() or (u >= v).all():
        costs[v, u] = values
    return costs


def weighted_edges(graph: nx.Graph, weight: str) -> list[tuple[Hashable, Hashable, Any]]:
    """Each undirected edge with its cost."""
    edges = []
    for u, v, attributes in graph.edges(data=True):
        cost = attributes.get(weight) if u != v else 0
        if cost is None:
            has = f"; it has {', '.join(map(repr, attributes))}" if attributes else ""
            raise InputError(f"the edge ({u!r}, {v!r}) has no attribute {weight!r}{has}")
        if not isinstance(cost, Real | Decimal):
            raise InputError(f"the cost of ({u!r}, {v!r}) is {cost!r}, not a number")
        edges.append((u, v, cost))
    return _undirected(edges, graph) if graph.is_directed() else edges


def _undirected(arcs: list[tuple[Any, Any, Any]], graph: nx.Graph) -> list[tuple[Any, Any, Any]]:
    present = set(arcs)
    for u, v, cost in arcs:
        if cost == cost and (v, u, cost) not in present:
            raise InputError(
                f"the graph is directed, and the arc ({u!r}, {v!r}) has no reverse of the same "
                "cost; make the graph undirected"
            )
    log.warning("the graph is directed but symmetric: each pair of arcs is one edge")
    order = {node: i for i, node in enumerate(graph)}
    return [(u, v, cost) for u, v, cost in arcs if order[u] <= order[v] or cost != cost]


def simple_graph(graph: nx.Graph, weight: str) -> nx.Graph:
    """An undirected copy, with the attributes of the cheapest edge between each two nodes."""
    import networkx as nx

    simple = nx.Graph()
    simple.add_nodes_from(graph.nodes(data=True))
    cheapest: dict[frozenset[Hashable], tuple[Any, Any, Any]] = {}
    edges = (edge for edge in graph.edges(data=True) if edge[0] != edge[1])
    if not graph.is_multigraph():
        simple.add_edges_from(edges)
        return simple
    for edge in sorted(edges, key=lambda edge: edge[2][weight]):
        cheapest.setdefault(frozenset(edge[:2]), edge)
    simple.add_edges_from(cheapest.values())
    return simple


def node_positions(graph: nx.Graph) -> Floats2 | None:
    """The nodes' `pos`, or `x` and `y`, if all of them have usable ones."""
    try:
        pairs = [a["pos"] if "pos" in a else (a["x"], a["y"]) for _, a in graph.nodes(data=True)]
        points = np.array(pairs, dtype=np.float64)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return points if points.shape == (len(graph), 2) and np.isfinite(points).all() else None
