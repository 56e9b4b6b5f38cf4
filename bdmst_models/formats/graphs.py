"""GML and node-link JSON through networkx, and the costs and labels of any graph file."""

from __future__ import annotations

import logging
import re
from dataclasses import asdict, replace
from typing import Any

import networkx as nx

from ..errors import InputError
from ..problem.adapters import node_coordinates
from ..problem.choices import no_costs
from ..problem.columns import cost_candidates, cost_doubt
from ..problem.costs import check_size
from ..problem.instance import Instance
from .cells import floats, is_number, typed_labels
from .source import Reading, Source, refusing

log = logging.getLogger("bdmst")


def read_gml(source: Source) -> Reading:
    """The graph of a GML file. Labels are the nodes' `label`, or else their `id`."""
    check_size(max(1, len(re.findall(r"\bnode\s*\[", source.text))))
    # networkx would read 1e-5 as the number 1 and a key e, and refuses parallel edges.
    text = re.sub(r'("[^"]*")|(\s[-+]?\d+)(?=[eE][-+]?\d)', _with_point, source.text)
    if not re.search(r"\bmultigraph\s+\d", text):
        text = re.sub(r"(?m)^([ \t]*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    with refusing("GML"):
        graph = nx.parse_gml(text, label=None)
    names = [str(attributes.get("label", node)) for node, attributes in graph.nodes(data=True)]
    if len(set(names)) < len(names):
        names = [str(node) for node in graph]
    return graph_reading(source, graph, names)


def _with_point(match: re.Match[str]) -> str:
    return match[1] or match[2] + ".0"


def read_node_link(source: Source) -> Reading:
    """JSON with the lists `nodes` and `edges` or `links`, as networkx writes it."""
    content = source.json()
    lists = content if isinstance(content, dict) else {}
    nodes, edges = lists.get("nodes"), lists.get("edges", lists.get("links"))
    if not (isinstance(nodes, list) and isinstance(edges, list)):
        raise InputError("the JSON is neither GeoJSON nor a graph with `nodes` and `edges`")
    check_size(len(nodes))
    with refusing("node-link JSON"):
        # Under equal keys, or in a simple graph, a later edge would replace a parallel one.
        edges = [edge | {"key": k} for k, edge in enumerate(edges)]
        graph = nx.node_link_graph(lists | {"multigraph": True, "edges": edges, "links": edges})
        graph.graph = dict(graph.graph)
    if len(graph) != len(nodes):
        fault = "an edge has an end that is not among the nodes"
        raise InputError(fault if len(graph) > len(nodes) else "two nodes have the same id")
    return graph_reading(source, graph, [str(node) for node in graph])


def graph_reading(source: Source, graph: nx.Graph, names: list[str], total: int = 1) -> Reading:
    """The instance of a parsed graph. `names` label the nodes, unless the option `label` does."""
    check_size(len(graph))
    if source.label is not None:
        names = [str(attributes.get(source.label, "")) for _, attributes in graph.nodes(data=True)]
        if "" in names:
            raise InputError(f"a node has no attribute {source.label!r} for --label")
    if len(set(names)) < len(names):
        raise InputError(f"two nodes have the same {source.label or 'id'}")
    graph = nx.relabel_nodes(graph, dict(zip(graph, typed_labels(names), strict=True)))
    edges = [attributes for *_, attributes in graph.edges(data=True)]
    choices = source.choices
    weight = _weight(source, graph, edges) if edges and choices.need_costs else "weight"
    if weight is None:
        log.warning("the edges have no costs: great-circle kilometres between their ends are used")
        choices = replace(choices, metric="great-circle", drop_zeros=False)
    elif choices.need_costs:
        _as_numbers(edges, weight, source.decimal or ".")
    instance = Instance.from_networkx(graph, weight or "weight", **asdict(choices))
    rule = "great-circle kilometres" if weight is None else f"costs from attribute {weight!r}"
    return Reading(instance, rule, total)


def _weight(source: Source, graph: nx.Graph, edges: list[dict[str, Any]]) -> str | None:
    """The attribute that holds the costs, or None if they are to come from the nodes' places."""
    keys = list(dict.fromkeys(str(key) for attributes in edges for key in attributes))
    if source.weight is not None:
        wanted = str(source.weight)
        found = [key for key in keys if key == wanted]
        found = found or [key for key in keys if key.casefold() == wanted.casefold()]
        if len(found) != 1:
            known = f"; --weight can be {', '.join(map(repr, keys[:8]))}" * bool(keys)
            raise InputError(f"the edges have no {wanted!r}{known}")
        return found[0]
    if "weight" in keys:
        return "weight"
    candidates = [keys[k] for k in cost_candidates(keys)]
    numeric = [key for key in candidates if any(_is_numeric(edge.get(key)) for edge in edges)]
    points, places = node_coordinates(graph)
    metric = "euclidean" if places is None else "great-circle"
    measure = f", and --metric {metric} measures it" if points is not None else ""
    if len(numeric) == len(candidates) == 1:
        return numeric[0]
    if numeric:
        raise cost_doubt(numeric, f", or --metric {metric}" * (points is not None))
    if places is None:
        raise InputError(no_costs().cause + measure)
    return None


def _is_numeric(value: object) -> bool:
    return type(value) in (int, float) or (isinstance(value, str) and is_number(value.strip()))


def _as_numbers(edges: list[dict[str, Any]], weight: str, mark: str) -> None:
    typed = [attributes for attributes in edges if isinstance(attributes.get(weight), str)]
    cells = [attributes[weight].strip() for attributes in typed]
    try:
        values = floats(cells, [0] * len(cells), mark, f"an edge's {weight!r}")
    except InputError as error:
        raise InputError(error.cause) from None
    for attributes, value in zip(typed, values.tolist(), strict=True):
        attributes[weight] = value
