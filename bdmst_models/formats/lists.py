"""Tables with a row for each edge or each point."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Sequence
from itertools import chain

import numpy as np

from ..arrays import Floats2
from ..errors import InputError
from ..problem.costs import check_degrees, check_size, checked_labels, edge_costs, point_costs
from ..problem.instance import Instance, planar
from .cells import floats, is_number, is_whole, quoted, typed_labels, whole
from .columns import cost_column, label_columns, named_columns
from .source import Reading, Source, check_count
from .table import Table

log = logging.getLogger("bdmst")


def count_line(table: Table, most: int) -> tuple[list[int], int | None, Table]:
    """Up to `most` counts above the rows or their header, their line, and the rows."""
    named = bool(table.header and named_columns(table.header.cells))
    counts: list[int] = []
    rows = []
    for row in table.skipped[-1:] if named else table.head[:most]:
        if len(row.cells) > most - len(counts) or not all(map(is_whole, row.cells)):
            break
        counts += [whole(cell, "a count", row.line) for cell in row.cells]
        rows.append(row)
    return counts, rows[0].line if rows else None, table if named else table[len(rows) :]


def numeric(source: Source, table: Table, columns: Sequence[list[str]], what: str) -> Floats2:
    """Columns of cells as columns of numbers."""
    lines = table.lines
    cells = chain.from_iterable(zip(column, lines, strict=True) for column in columns)
    mark = source.mark(cells, table.delimiter == ";")
    return np.column_stack([floats(column, lines, mark, what) for column in columns])


def read_edges(source: Source) -> Reading:
    """Rows of two nodes and a cost, perhaps after `m` or `n m`."""
    counts, line, table = count_line(source.table, 2)
    if len(counts) == 2:
        check_size(counts[0], line)
    if counts:
        check_count(counts[-1], len(table), "edges", line)
    header = table.header.cells if table.header else []
    ends = named_columns(header).get("edges", [0, 1])
    if header:
        column = cost_column(header, source.weight, ends)
    elif table.width > 3:
        raise InputError(f"edges in {table.width} columns need a header that names the cost")
    else:
        column = 2
    columns = table.columns(len(header) or 3)
    u, v, lines = columns[ends[0]], columns[ends[1]], table.lines
    for end in (u, v):
        if "" in end:
            raise InputError("an end of the edge is missing", line=lines[end.index("")])
    names = list(dict.fromkeys(chain.from_iterable(zip(u, v, strict=True))))
    check_size(len(names))
    _check_no_edge_skipped(table, set(names))
    cost = numeric(source, table, [columns[column]], "the cost")[:, 0]
    labels = dict(zip(names, typed_labels(names), strict=True))
    if isinstance(labels[names[0]], int):
        names.sort(key=int)
    if len(counts) == 2 and counts[0] != len(names):
        cause = f"{counts[0]:,} nodes are announced, but the edges join {len(names):,}"
        raise InputError(
            cause + "; the graph is disconnected" * (counts[0] > len(names)), line=line
        )
    index = {name: i for i, name in enumerate(names)}
    ordered = tuple(labels[name] for name in names)
    tails, heads = (np.array([index[name] for name in end]) for end in (u, v))
    instance = Instance(edge_costs(tails, heads, cost, ordered, lines), ordered)
    return Reading(
        instance, f"costs from column {header[column]!r}" if header else "costs as given"
    )


def _check_no_edge_skipped(table: Table, names: set[str]) -> None:
    """A first edge with a bad cost looks like a title or a header."""
    if table.header and named_columns(table.header.cells):
        return
    words = {name for name in names if not is_number(name)}
    for line, cells in (*table.skipped, *filter(None, [table.header])):
        if len(cells) in (2, 3) and names.intersection(cells[:2]):
            fault = f"{quoted(cells[2])}, not a number" if cells[2:] else "missing"
            raise InputError(f"the cost is {fault}", line=line)
        if len(cells) > 3 and is_number(cells[-1]) and words.intersection(cells):
            raise InputError(f"the row has {len(cells)} values, not 3", line=line)


def read_points(source: Source, format: str = "points") -> Reading:
    """Rows of coordinates, perhaps with labels, perhaps after a count."""
    counts, line, table = count_line(source.table, 1)
    if counts:
        check_size(counts[0], line)
        check_count(counts[0], len(table), "points", line)
    check_size(len(table))
    header = table.header.cells if table.header else []
    columns, lines = table.columns(len(header) or table.width), table.lines
    if axes := named_columns(header).get(format):
        names = _named_labels(header, columns, axes)
    else:
        names, axes = _by_position(columns, format)
    if names and "" in names:
        raise InputError("the point's name is missing", line=lines[names.index("")])
    labels: Sequence[Hashable] = typed_labels(names) if names else range(1, len(table) + 1)
    labels = checked_labels(labels, len(table), lines)
    points = numeric(source, table, [columns[k] for k in axes], "a coordinate")
    metric, rule = "euclidean", "Euclidean costs"
    if format == "latlon":
        points, metric, rule = points[:, ::-1], "great-circle", "great-circle kilometres"
        check_degrees(points, lines)
    if header or len(axes) > 2:
        rule += " from columns " + ", ".join(repr(header[k] if header else k + 1) for k in axes)
    instance = Instance(point_costs(points, labels, metric, lines), labels, points=planar(points))
    return Reading(instance, rule)


def read_latlon(source: Source) -> Reading:
    """Points as latitude and longitude."""
    return read_points(source, "latlon")


def _named_labels(header: list[str], columns: list[list[str]], axes: list[int]) -> list[str]:
    """The first column that can name the points; none if no column is meant to."""
    named = label_columns(header, axes)
    others = [k for k in range(len(header)) if k not in axes]
    unnamed = [k for k in others if not is_number(columns[k][0]) or k < min(axes)]
    for k in named or unnamed:
        if len(set(columns[k]) - {""}) == len(columns[k]):
            return columns[k]
    if unnamed and not named:
        log.warning("column %r repeats values, so the points are numbered", header[unnamed[0]])
    return columns[named[0]] if named else []


def _by_position(columns: list[list[str]], format: str) -> tuple[list[str], list[int]]:
    """The labels and the coordinate columns, where no header names them."""
    labelled = len(columns) > 2 and (format == "latlon" or is_label_column(columns[0]))
    axes = list(range(labelled, len(columns)))
    if len(axes) < 2 or len(axes) > (2 if format == "latlon" else 3):
        raise InputError(f"{len(columns)} columns cannot be told apart: add a header such as x,y")
    return columns[0] if labelled else [], axes


def is_label_column(cells: list[str]) -> bool:
    """Whether a first column holds names or distinct node numbers, and not a coordinate."""
    if not all(map(is_number, cells)):
        return 2 * sum(map(is_number, cells)) <= len(cells)
    return all(cell.isdigit() for cell in cells) and len(set(cells)) == len(cells)
