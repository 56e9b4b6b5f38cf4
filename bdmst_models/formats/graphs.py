"""GraphML and GML, through networkx."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import ParseError

import networkx as nx

from ..errors import InputError
from ..problem.costs import check_size
from ..problem.instance import Instance
from .cells import floats, typed_labels
from .columns import cost_column
from .source import Reading, Source


def read_graphml(source: Source) -> Reading:
    """One graph of a GraphML file. Node ids are the labels."""
    if entity := re.search(r"<!ENTITY", source.text):
        line = source.text.count("\n", 0, entity.start()) + 1
        raise InputError("XML entities are not accepted", line=line)
    for graph_text in re.split(r"</graph>", source.text):
        check_size(max(1, len(re.findall(r"<(?:\w+:)?node\b", graph_text))))
    text = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", source.text)  # already decoded
    text = text.replace("<graphml>", f'<graphml xmlns="{nx.GraphMLReader.NS_GRAPHML}">', 1)
    with _refusing("GraphML"):
        graphs = list(nx.GraphMLReader()(path=io.StringIO(text)))
    if not graphs:
        raise InputError("the file holds no GraphML graph")
    graph = graphs[source.pick(len(graphs))]
    for *_, attributes in graph.edges(data=True):
        attributes.update(graph.graph.get("edge_default", {}) | attributes)
    return _reading(source, graph, [str(node) for node in graph], len(graphs))


def read_gml(source: Source) -> Reading:
    """The graph of a GML file. Labels are the nodes' `label`, or else their `id`."""
    check_size(max(1, len(re.findall(r"\bnode\s*\[", source.text))))
    # networkx would read 1e-5 as the number 1 and a key e, and refuses parallel edges.
    text = re.sub(r'("[^"]*")|(\s[-+]?\d+)(?=[eE][-+]?\d)', _with_point, source.text)
    if not re.search(r"\bmultigraph\s+\d", text):
        text = re.sub(r"(?m)^([ \t]*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    with _refusing("GML"):
        graph = nx.parse_gml(text, label=None)
    names = [str(attributes.get("label", node)) for node, attributes in graph.nodes(data=True)]
    if len(set(names)) < len(names):
        names = [str(node) for node in graph]
    return _reading(source, graph, names, 1)


def _with_point(match: re.Match[str]) -> str:
    return match[1] or match[2] + ".0"


@contextmanager
def _refusing(format: str) -> Iterator[None]:
    """On a malformed file networkx raises errors of many kinds; make them ours."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ParseError as error:
        cause = str(error).partition(": line")[0]
        raise InputError(f"not valid XML: {cause}", line=error.position[0]) from None
    except Exception as error:
        cause, _, place = str(error).partition(" at (")
        line = re.match(r"\d+", place)
        raise InputError(
            f"not valid {format}: {cause[:120]}", line=int(line[0]) if line else None
        ) from None


def _reading(source: Source, graph: nx.Graph, names: list[str], count: int) -> Reading:
    check_size(len(graph))
    if len(set(names)) < len(names):
        raise InputError("two nodes have the same id")
    graph = nx.relabel_nodes(graph, dict(zip(graph, typed_labels(names), strict=True)))
    edges = [attributes for *_, attributes in graph.edges(data=True)]
    keys = list(dict.fromkeys(str(key) for attributes in edges for key in attributes))
    weight = source.weight or ("weight" if "weight" in keys or not edges else None)
    weight = keys[cost_column(keys, weight)] if edges else "weight"
    typed = [attributes for attributes in edges if isinstance(attributes.get(weight), str)]
    cells = [attributes[weight].strip() for attributes in typed]
    try:
        values = floats(cells, [0] * len(cells), source.decimal or ".", f"an edge's {weight!r}")
    except InputError as error:
        raise InputError(error.cause) from None
    for attributes, value in zip(typed, values.tolist(), strict=True):
        attributes[weight] = value
    instance = Instance.from_networkx(graph, weight)
    return Reading(instance, f"costs from attribute {weight!r}", count)
