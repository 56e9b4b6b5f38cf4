"""SteinLib's STP files. The whole graph is spanned; terminals are ignored."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from ..arrays import Floats2
from ..errors import InputError
from ..problem.costs import check_size
from .cells import quoted, whole
from .source import Reading, Source, check_count, node_numbers, numbered_graph
from .table import Row

log = logging.getLogger("bdmst")


def read_steinlib(source: Source) -> Reading:
    """The Graph section, and the Coordinates section for plots."""
    sections = _sections(source.lines)
    counts: dict[str, tuple[int, int]] = {}
    edges = []
    for row in sections.get("graph", []):
        key = row.cells[0].lower()
        if key in ("nodes", "edges"):
            counts[key] = whole(row.cell(1), row.cells[0], row.line), row.line
        elif key in ("a", "arcs"):
            raise InputError("the graph is directed: give it as edges (E)", line=row.line)
        elif key == "e" and len(row.cells) == 4:
            edges.append(row)
        else:
            found = quoted(" ".join(row.cells))
            raise InputError(f"expected `E u v cost`, not {found}", line=row.line)
    if len(counts) < 2:
        raise InputError("expected a Graph section with the lines Nodes and Edges")
    check_size(*counts["nodes"])
    check_count(counts["edges"][0], len(edges), "edges", counts["edges"][1])
    n, lines = counts["nodes"][0], [row.line for row in edges]
    u, v = (node_numbers([row.cells[k] for row in edges], lines) for k in (1, 2))
    cost = source.numbers([row.cells[3] for row in edges], lines, "the cost")
    instance = numbered_graph(n, 1, u, v, cost, lines)
    if "terminals" in sections:
        log.warning("the terminals are ignored: the tree spans all %d nodes", n)
    points = _points(source, sections.get("coordinates", []), n)
    return Reading(replace(instance, points=points), "costs as given")


def _sections(lines: list[str]) -> dict[str, list[Row]]:
    sections: dict[str, list[Row]] = {}
    rows, opened = None, 0
    for line, text in enumerate(lines, 1):
        if not (words := text.partition("#")[0].split()):
            continue
        if words[0].lower() == "section":
            name = " ".join(words[1:]).lower()
            if name in sections:
                raise InputError(f"the section {quoted(name)} is given twice", line=line)
            rows, opened = sections.setdefault(name, []), line
        elif words[0].lower() == "end":
            rows = None
        elif rows is not None:
            rows.append(Row(line, words))
    if rows is not None:
        raise InputError("this section has no END; is the file truncated?", line=opened)
    return sections


def _points(source: Source, rows: list[Row], n: int) -> Floats2 | None:
    """The plane coordinates, if every node has them."""
    plane = {row.cells[1]: row for row in rows if len(row.cells) == 4}
    rows = [plane[str(v)] for v in range(1, n + 1) if str(v) in plane]
    if len(rows) < n:
        return None
    cells = [cell for row in rows for cell in row.cells[2:]]
    points = source.numbers(cells, [row.line for row in rows for _ in "xy"], "a coordinate")
    return points.reshape(n, 2) if np.isfinite(points).all() else None
