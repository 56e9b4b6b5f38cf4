"""GeoJSON: points as an instance, and a tree of places as points and lines."""

from __future__ import annotations

import json
import logging
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..problem.adapters import names_degrees
from ..problem.columns import chosen_column, label_columns
from ..problem.costs import MAX_POINTS, as_floats, check_size, checked_labels, point_costs
from ..problem.instance import Instance, on_points
from .cells import typed_labels
from .source import Reading, Source, refusing

if TYPE_CHECKING:
    from ..problem.tree import Tree

log = logging.getLogger("bdmst")


def read_geojson(source: Source) -> Reading:
    """Point features, as longitude and latitude. Their properties pass to the tree's nodes."""
    import networkx as nx

    content = source.json()
    with refusing("GeoJSON"):
        features = content.get("features", [content])
        check_size(len(features), most=MAX_POINTS)
        nodes = [node for k, feature in enumerate(features, 1) for node in _nodes(feature, k)]
    check_size(len(nodes), most=MAX_POINTS)
    points = as_floats([place for place, _ in nodes], "coordinates")
    if points.shape != (len(nodes), 2):
        raise InputError("each point needs a longitude and a latitude")
    degrees = content.get("crs") is None or names_degrees(content["crs"])
    if not (degrees or source.choices.metric):
        raise InputError("the `crs` is not WGS 84; --metric euclidean takes it as a plane")
    names = _names([properties for _, properties in nodes], source.label)
    labels = checked_labels(typed_labels(names) if names else range(1, len(nodes) + 1), len(nodes))
    plane = not degrees or (source.choices.metric and (np.abs(points) > (360, 90)).any())
    network = point_costs(points, labels, "euclidean" if plane else "great-circle")
    graph = nx.Graph()
    graph.add_nodes_from(zip(labels, (properties for _, properties in nodes), strict=True))
    return Reading(replace(on_points(network, labels), graph=graph), "great-circle kilometres")


def _nodes(feature: dict[str, Any], number: int) -> list[tuple[Any, dict[str, Any]]]:
    """The place and the properties of each of a feature's points. Heights are left out."""
    geometry = feature.get("geometry", feature) or {}
    if (kind := geometry.get("type")) not in ("Point", "MultiPoint"):
        raise InputError(f"feature {number} is {str(kind or 'empty')[:40]!r}, not a Point")
    properties = {"id": feature["id"]} if "id" in feature else {}
    properties |= feature.get("properties") or {}
    places = [geometry["coordinates"]] if kind == "Point" else geometry["coordinates"]
    return [(place[:2], properties) for place in places]


def _names(nodes: list[dict[str, Any]], label: str | int | None) -> list[str]:
    """The values of the first property that can name the points; none if no property can."""
    keys = list(dict.fromkeys(key for properties in nodes for key in properties))
    chosen = label_columns(keys, ()) if label is None else [chosen_column(keys, label, "--label")]
    for key in (keys[k] for k in chosen):
        names = [str(node[key]).strip() for node in nodes if node.get(key) not in (None, "")]
        if len(set(names)) == len(nodes):
            return names
    if label is not None:
        raise InputError(
            f"the property {label!r} is missing or repeated, so it cannot label points"
        )
    if chosen:
        log.warning("%r is missing or repeated, so the points are numbered", keys[chosen[0]])
    return []


def tree_geojson(tree: Tree) -> str:
    """A Point for each node and a LineString for each edge, with their attributes."""
    instance, graph = tree.instance, tree.to_networkx()
    check_places(instance)
    assert instance.places is not None
    place = dict(zip(instance.labels, instance.places.tolist(), strict=True))
    features = [
        _feature("Point", place[node], {"label": node} | attributes) | {"id": str(node)}
        for node, attributes in graph.nodes(data=True)
    ]
    for (i, j), cost in zip(tree.pairs.tolist(), tree.edge_costs.tolist(), strict=True):
        u, v = instance.labels[i], instance.labels[j]
        properties = graph.edges[u, v] | {"source": u, "target": v, "cost": cost}
        features.append(_feature("LineString", [place[u], place[v]], properties))
    rows = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{rows}\n]}}\n'


def check_places(instance: Instance) -> None:
    """Raise `InputError` unless the instance's trees can be written as GeoJSON."""
    if instance.places is None:
        raise InputError("GeoJSON needs a longitude and a latitude for every node")


def _feature(kind: str, coordinates: Any, properties: dict[Any, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": _plain(properties)}


def _plain(value: Any) -> Any:
    """The value as strict JSON can hold it."""
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
