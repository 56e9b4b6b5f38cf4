"""The layouts of the Santos, estein and capmst benchmark sets: numbers after counts."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..problem.costs import check_size, matrix_costs, point_costs
from ..problem.instance import Instance
from .cells import whole
from .lists import numeric
from .source import Reading, Source, check_count, node_numbers, numbered_graph
from .table import Row, Table


def _counts(row: Row, layout: str) -> list[int]:
    names = layout.split()
    if len(row.cells) != len(names):
        raise InputError(f"expected the line `{layout}`", line=row.line)
    return [whole(cell, name, row.line) for cell, name in zip(row.cells, names, strict=True)]


def read_santos(source: Source) -> Reading:
    """`n m D`, then m rows `u v cost`. Nodes count from 0, or from 1 if n is among them."""
    first, table = source.table.head[0], source.table[1:]
    n, m, diameter = _counts(first, "n m D")
    check_size(n, first.line)
    check_count(m, len(table), "edges", first.line)
    *ends, costs = table.columns(3)
    u, v = (node_numbers(end, table.lines) for end in ends)
    cost = numeric(source, table, [costs], "the cost")[:, 0]
    from_one = (n in u or n in v) and u.all() and v.all()
    instance = numbered_graph(n, int(from_one), u, v, cost, table.lines)
    return Reading(replace(instance, diameter=diameter), "costs as given")


def estein_table(source: Source) -> Table:
    """The table below a note that ends in a rule of dashes; the note may quote points."""
    for k, text in enumerate(source.lines[:60]):
        if re.fullmatch(r"\s*-{10,}\s*", text) and k + 1 < len(source.lines):
            return Table.of([""] * (k + 1) + source.lines[k + 1 :])
    return source.table


def read_estein(source: Source) -> Reading:
    """The number of instances; then for each, `n` and n rows `x y`."""
    table = estein_table(source)
    rows = list(table)
    (count,) = _counts(rows[0], "instances")
    starts = [k for k, row in enumerate(rows) if k == 1 or (k and _is_count(row))]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        (n,) = _counts(rows[start], "n")
        check_size(n, rows[start].line)
        check_count(n, end - start - 1, "points", rows[start].line)
    check_count(count, len(starts), "instances", rows[0].line)
    start = starts[source.pick(count)]
    (n,) = _counts(rows[start], "n")
    table = table[start + 1 : start + 1 + n]
    points = numeric(source, table, table.columns(2), "a coordinate")
    labels = tuple(range(1, n + 1))
    instance = Instance(
        point_costs(points, labels, "euclidean", table.lines), labels, points=points
    )
    return Reading(instance, "Euclidean costs", count)


def _is_count(row: Row) -> bool:
    return len(row.cells) == 1 and row.cells[0].isdigit()


def read_capmst(source: Source) -> Reading:
    """`n capacity`, then a matrix of n + 1 rows, in 4-character fields or with spaces."""
    first, table = source.table.head[0], source.table[1:]
    n = _counts(first, "n capacity")[0] + 1
    check_size(n, first.line)
    rows, fields = [row.cells for row in table], _fields(table)
    if fields and sum(map(len, rows)) != sum(map(len, fields)):
        spaced, fixed = (abs(sum(map(len, each)) - n * n - 0.5) for each in (rows, fields))
        rows = fields if fixed <= spaced else rows
    cells = [cell for row in rows for cell in row]
    lines = [line for line, row in zip(table.lines, rows, strict=True) for _ in row]
    if len(cells) != n * n + 1:  # some files end with a stray number
        check_count(n * n, len(cells), "matrix entries", first.line)
    costs = source.numbers(cells[: n * n], lines[: n * n], "a cost").reshape(n, n)
    np.fill_diagonal(costs, np.inf)
    labels = tuple(range(1, n + 1))
    return Reading(Instance(matrix_costs(costs, labels, lines[::n]), labels), "costs as given")


def _fields(table: Table) -> list[list[str]] | None:
    """Each line cut into 4-character fields, if all lines are such."""
    rows = []
    for _, text in table.records:
        text = text.strip()
        text = " " * (-len(text) % 4) + text
        row = [text[k : k + 4].lstrip() for k in range(0, len(text), 4)]
        if not all(field.isdigit() for field in row):
            return None
        rows.append(row)
    return rows
