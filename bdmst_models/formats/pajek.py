"""Pajek's .net files.

networkx's parser is not used: it skips a weight that it cannot read, takes the edges that follow
arcs for arcs, and merges vertices of one name, all in silence.
"""

from __future__ import annotations

import logging
from collections.abc import Hashable
from dataclasses import replace

from ..errors import InputError
from ..problem.costs import check_size
from .cells import is_number, quoted, typed_labels, whole
from .delimiters import split
from .numbered import node_points, numbered_graph
from .source import Reading, Source, check_count
from .table import Row

_SECTIONS = ("vertices", "edges", "arcs", "edgeslist", "arcslist", "matrix")
log = logging.getLogger("bdmst")


def read_pajek(source: Source) -> Reading:
    """`*Vertices n` with names and points, then `*Edges`, `*Arcs`, their lists or `*Matrix`."""
    n, sections = _sections(source)
    edges, arcs = (
        [Row(line, _without_drawing(cells)) for line, cells in sections[name]]
        + [Row(line, [u, v]) for line, (u, *others) in sections[name + "list"] for v in others]
        for name in ("edges", "arcs")
    )
    if matrix := sections["matrix"]:
        entries = [(line, cell) for line, cells in matrix for cell in cells]
        check_count(n * n, len(entries), "matrix entries", matrix[0].line)
        arcs += [
            Row(line, [str(k // n + 1), str(k % n + 1), cell])
            for k, (line, cell) in enumerate(entries)
            if cell.strip("0.")  # in Pajek's matrices, zero is no arc
        ]
    vertices = sections["vertices"]
    instance = numbered_graph(source, n, edges, arcs, labels=_labels(vertices, n))
    placed = [Row(line, [cells[0], *cells[2:4]]) for line, cells in vertices]
    points = node_points(source, [row for row in placed if all(map(is_number, row.cells))], n)
    return Reading(replace(instance, points=points), "costs as given")


def _sections(source: Source) -> tuple[int, dict[str, list[Row]]]:
    sections: dict[str, list[Row]] = {name: [] for name in _SECTIONS}
    n, rows = 0, None
    for line, text in enumerate(source.lines, 1):
        if text.lstrip().startswith(("%", "#")) or not (cells := split(text, None, line)):
            continue
        if not cells[0].startswith("*"):
            if rows is not None:
                rows.append(Row(line, cells))
        elif (name := cells[0][1:].lower()) not in (*sections, "network"):
            raise InputError(f"the section {quoted(cells[0])} is not supported", line=line)
        elif name == "vertices" and n:
            raise InputError("the file holds a second network: keep one", line=line)
        else:
            rows = sections.get(name)
            if name == "vertices":
                n = whole(Row(line, cells).cell(1), "the number of vertices", line)
                check_size(n, line)
    if not n:
        raise InputError("expected the line `*Vertices n`")
    return n, sections


def _without_drawing(cells: list[str]) -> list[str]:
    """`u v cost`, without what follows on colours and labels, as in `c Blue`."""
    return cells[:2] if len(cells) > 3 and cells[2].isalpha() and cells[2] != "inf" else cells[:3]


def _labels(vertices: list[Row], n: int) -> tuple[Hashable, ...] | None:
    """The vertices' names, or None if they repeat. A vertex with no name has its number."""
    names = [str(k + 1) for k in range(n)]
    for row in vertices:
        if not 1 <= (number := whole(row.cells[0], "a vertex", row.line)) <= n:
            raise InputError(f"vertex {number} is outside 1..{n}", line=row.line)
        names[number - 1] = row.cell(1) or names[number - 1]
    if len(set(names)) == n:
        return tuple(typed_labels(names))
    log.warning("the names of the vertices repeat, so their numbers are the labels")
    return None
