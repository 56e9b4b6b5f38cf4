"""What every parser is given, and what it gives back."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..problem.costs import check_size, edge_costs
from ..problem.instance import Instance
from .cells import decimal_mark, floats, whole
from .table import Table

_BRACKETED = re.compile(r"^ *[(\[]([-+.,\deE ]+)[)\]],? *$", re.M)  # a row such as (3, 4)


class Reading(NamedTuple):
    """An instance and its cost rule; it is one of `total` in its file."""

    instance: Instance
    rule: str
    total: int = 1


@dataclass(frozen=True)
class Source:
    """The text of a file, and the options of `read`."""

    text: str
    index: int | None = None
    weight: str | None = None
    decimal: str | None = None

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def table(self) -> Table:
        lines = self.lines
        if "{'" in self.text:  # networkx.write_edgelist ends each line with a dict
            cost = re.compile(rf"'{re.escape(self.weight or 'weight')}': (?:np\.\w+\()?([^,)}}]*)")
            lines = [_attribute_as_cell(text, cost) for text in lines]
        if _BRACKETED.search(self.text[:1000]):
            lines = [_BRACKETED.sub(r"\1", text) for text in lines]
        return Table.of(lines)

    def mark(self, cells: Iterable[tuple[str, int]], semicolons: bool = False) -> str:
        """The decimal mark of these (cell, line) pairs."""
        if self.decimal or not (semicolons or "," in self.text):
            return self.decimal or "."
        return decimal_mark(cells, semicolons)

    def numbers(self, cells: Sequence[str], lines: Sequence[int], what: str) -> Floats:
        """The numbers in cells that share one decimal mark."""
        return floats(cells, lines, self.mark(zip(cells, lines, strict=True)), what)

    def pick(self, count: int) -> int:
        """The position, from 0, of the instance asked for among `count`."""
        if (self.index or 1) > count:
            raise InputError(f"--index is {self.index}, but the file holds only {count}")
        return (self.index or 1) - 1


def _attribute_as_cell(text: str, cost: re.Pattern[str]) -> str:
    ends, brace, attributes = text.partition("{")
    found = cost.search(attributes) if brace else None
    return ends + found[1] if found else ends


def check_count(claimed: int, found: int, what: str, line: int | None) -> None:
    """Refuse a count that disagrees with the rows."""
    if claimed != found:
        hint = "; is the file truncated?" if found < claimed else ""
        raise InputError(f"{claimed:,} {what} are announced, but {found:,} follow{hint}", line=line)


def node_numbers(cells: Sequence[str], lines: Sequence[int]) -> Ints:
    """The node numbers in some cells."""
    known = {cell: 0 for cell in cells}
    where = dict(zip(reversed(cells), reversed(lines), strict=True))
    for cell in known:
        known[cell] = min(whole(cell, "a node", where[cell]), 2**62)
    return np.array([known[cell] for cell in cells], dtype=np.int64)


def numbered_graph(
    n: int, first: int, u: Ints, v: Ints, cost: Floats, lines: Sequence[int]
) -> Instance:
    """The instance on the n nodes numbered from `first`, with these edges."""
    check_size(n)
    for end in (u, v):
        if len(outside := np.flatnonzero((end < first) | (end >= first + n))):
            cause = f"node {end[outside[0]]} is outside {first}..{first + n - 1}"
            raise InputError(cause, line=lines[outside[0]])
    labels = tuple(range(first, first + n))
    return Instance(edge_costs(u - first, v - first, cost, labels, lines), labels)
