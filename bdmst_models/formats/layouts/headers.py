"""Every way in which the first numbers of a table can be counts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..cells import is_whole
from ..fit import Header
from ..names import HEADERS
from ..table import Row
from .rows import NumberRows


def whole_numbers(row: Row) -> list[int]:
    """The row's numbers, if it could be a header."""
    fits = len(row.cells) <= 3 and all(map(is_whole, row.cells))
    return [int(float(cell)) for cell in row.cells] if fits else []


def headers(rows: NumberRows) -> Iterator[Header]:
    """The headers that the rows can have, "none" last."""
    table = rows.table
    if rows.named:  # the counts stand above the names, and were set apart as a title
        numbers = whole_numbers(table.skipped[-1]) if table.skipped else []
        if numbers:
            yield from meanings(numbers, Header(line=table.skipped[-1].line))
    else:
        numbers = []
        for size, row in enumerate(table.head[:3], 1):
            if not (more := whole_numbers(row)) or len(numbers := numbers + more) > 3:
                break
            one_a_line = len(numbers) == size and max(rows.widths[size : size + 2], default=0) > 1
            if size == 1 or one_a_line:
                like_data = size == 1 < len(numbers) == (table[1:].width or len(numbers))
                place = Header(line=table.head[0].line, size=size, like_data=like_data)
                yield from meanings(numbers, place)
    yield Header()


def meanings(numbers: Sequence[int], place: Header) -> Iterator[Header]:
    """The headers that have these numbers, at the place of the given one."""
    for name in HEADERS[1:]:
        letters = name.split(",")
        if len(letters) == len(numbers) and numbers[0] > 0:
            values = dict(zip(letters, numbers, strict=True))
            if name != "n,n" or numbers[0] == numbers[1]:
                n, m, diameter = map(values.get, "nmD")
                yield place._replace(name=name, n=n, m=m, diameter=diameter)
