"""An undirected graph with edge costs and the user's own labels."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Costs, Floats2, Ints
from ..errors import InputError
from .costs import (
    MAX_MATRIX,
    as_floats,
    check_degrees,
    check_size,
    checked_labels,
    edge_costs,
    matrix_costs,
    point_costs,
)
from .network import Matrix, Network

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


@dataclass(frozen=True, eq=False, init=False)
class Instance:
    """A weighted graph. Node i has the label `labels[i]`. Build one with a `from_` method.

    Attributes
    ----------
    network
        The edges and their costs: a matrix, points with a metric, or a list of edges.
    points
        Two coordinates a node for plots, if there are any.
    diameter
        The file's own diameter bound, if it has one.
    graph
        The networkx graph that the instance came from, whose attributes trees inherit.
    reading
        The options that `read` was given for this instance, as plain values.
    """

    network: Network = field(repr=False)
    labels: tuple[Hashable, ...] = field(repr=False)
    name: str = ""
    points: Floats2 | None = field(default=None, repr=False)
    diameter: int | None = None
    graph: nx.Graph | None = field(default=None, repr=False)
    weight: str = "weight"
    reading: dict[str, Any] = field(default_factory=dict, repr=False)

    def __init__(
        self,
        costs: Network | Costs | None = None,
        labels: tuple[Hashable, ...] = (),
        name: str = "",
        points: Floats2 | None = None,
        diameter: int | None = None,
        graph: nx.Graph | None = None,
        weight: str = "weight",
        *,
        network: Network | None = None,  # as `dataclasses.replace` passes it
        reading: dict[str, Any] | None = None,
    ) -> None:
        if costs is not None:
            network = costs if isinstance(costs, Network) else Matrix(costs)
        vars(self).update(network=network, labels=labels, name=name, points=points)
        vars(self).update(diameter=diameter, graph=graph, weight=weight, reading=reading or {})

    def __getstate__(self) -> dict[str, Any]:
        """Copies and pickles leave out the matrix, which can be built again."""
        return {name: value for name, value in vars(self).items() if name != "costs"}

    @classmethod
    def from_matrix(cls, matrix: Any, labels: Iterable[Hashable] | None = None) -> Instance:
        """The graph of a symmetric matrix: nested lists, an array, a frame or a sparse matrix.

        `inf`, or a masked entry, means no edge; zero is an edge of cost zero. In a scipy sparse
        matrix the stored entries are the edges. Labels default to a frame's index, or 0..n-1.

        Examples
        --------
        >>> Instance.from_matrix([[0, 2], [2, 0]], labels="ab").labels
        ('a', 'b')
        """
        from .adapters import dense_matrix

        costs, labels = dense_matrix(matrix, labels)
        return cls(matrix_costs(costs, labels), labels)

    @classmethod
    def from_points(
        cls, points: Any, labels: Iterable[Hashable] | None = None, *, latlon: bool = False
    ) -> Instance:
        """The complete graph on rows of coordinates, with unrounded Euclidean costs.

        `points` may also be a dict from label to coordinates. With `latlon`, rows are
        (latitude, longitude) in degrees and costs are great-circle kilometres.

        Examples
        --------
        >>> Instance.from_points([(0, 0), (3, 4)]).costs.item(0, 1)
        5.0
        """
        if isinstance(points, dict):
            points, labels = list(points.values()), list(points) if labels is None else labels
        points = as_floats(points, "coordinates")
        if points.ndim != 2 or points.shape[1] < 1 or (latlon and points.shape[1] != 2):
            raise InputError(f"points need one row of coordinates each, not shape {points.shape}")
        labels = checked_labels(labels, len(points))
        if latlon:
            points = points[:, ::-1]
            check_degrees(points)
        costs = point_costs(points, labels, "great-circle" if latlon else "euclidean")
        return cls(costs, labels, points=planar(points))

    @classmethod
    def from_edges(
        cls, edges: Iterable[Sequence[Any]], labels: Iterable[Hashable] | None = None
    ) -> Instance:
        """The graph of (u, v, cost) triples. `labels` fixes the nodes and their order.

        Examples
        --------
        >>> Instance.from_edges([("a", "b", 2), ("b", "c", 0)]).n
        3
        """
        triples = list(edges)
        try:
            ends = [end for u, v, _ in triples for end in (u, v)]
            labels = list(dict.fromkeys(ends) if labels is None else labels)
        except (TypeError, ValueError):
            raise InputError("each edge must be a triple (u, v, cost)") from None
        labels = checked_labels(labels, len(labels))
        index = {label: i for i, label in enumerate(labels)}
        try:
            indices = np.array([index[end] for end in ends], dtype=np.int64)
        except KeyError as error:
            raise InputError(f"an edge has the unknown node {error.args[0]!r}") from None
        cost = as_floats([edge[2] for edge in triples], "costs")
        if cost.ndim != 1:
            raise InputError("each edge must have one number as its cost")
        return cls(edge_costs(indices[::2], indices[1::2], cost, labels), labels)

    @classmethod
    def from_networkx(cls, graph: nx.Graph, weight: str = "weight") -> Instance:
        """The instance of a networkx graph whose edges all have the attribute `weight`.

        A multigraph keeps its cheapest edges. A directed graph must have every arc in both
        directions at one cost. Node attributes `pos`, or `x` and `y`, are kept for plots.

        Examples
        --------
        >>> import networkx as nx
        >>> Instance.from_networkx(nx.Graph([("a", "b", {"km": 3})]), weight="km").labels
        ('a', 'b')
        """
        from .adapters import node_positions, simple_graph, weighted_edges

        check_size(len(graph))
        plain = cls.from_edges(weighted_edges(graph, weight), graph)
        points, simple = node_positions(graph), simple_graph(graph, weight)
        return cls(
            plain.network, plain.labels, str(graph.name), points, graph=simple, weight=weight
        )

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, weight: str | None = None) -> Instance:
        """The instance of a pandas frame of edges, points or a matrix, with a CSV file's columns.

        `weight` names the column of edge costs, where there is more than one candidate.

        Examples
        --------
        >>> import pandas as pd
        >>> Instance.from_frame(pd.DataFrame({"from": ["a"], "to": ["b"], "cost": [2]})).labels
        ('a', 'b')
        """
        from ..formats.frames import frame_instance

        return frame_instance(frame, weight)

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.labels)

    @property
    def m(self) -> int:
        """The number of edges."""
        return self.network.m

    @cached_property
    def costs(self) -> Costs:
        """A symmetric, read-only matrix, built on first use; `inf` where there is no edge."""
        if self.n > MAX_MATRIX:
            raise InputError(f"a cost matrix has at most {MAX_MATRIX:,} nodes, not {self.n:,}")
        return self.network.matrix()

    def edge_indices(self) -> tuple[Ints, Ints]:
        """The ends u < v of every edge."""
        return self.network.edges()[:2]

    def index(self, label: Hashable) -> int:
        """The index of the node with this label."""
        if label not in self.labels:
            raise self._unknown(label)
        return self.labels.index(label)

    def label_of(self, text: str) -> Hashable:
        """The label that is written as `text`: "7" finds 7 or "7", but never "007"."""
        if text in self.labels:
            return text
        wanted = unicodedata.normalize("NFC", text.strip())
        for label in self.labels:
            if unicodedata.normalize("NFC", str(label)) == wanted:
                return label
        raise self._unknown(text)

    def _unknown(self, label: Hashable) -> InputError:
        some = ", ".join(map(repr, self.labels[:3]))
        rest = f", ..., {self.labels[-1]!r}" if self.n > 3 else ""
        return InputError(f"no node has the label {label!r}; the labels are {some}{rest}")


def planar(points: Floats2) -> Floats2:
    """The first two coordinates, for plots."""
    flat = np.zeros((len(points), 2))
    flat[:, : points.shape[1]] = points[:, :2]
    return flat
