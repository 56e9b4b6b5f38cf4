"""A DataFrame on the screen and in files."""

from __future__ import annotations

import math
import shutil
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bdmst_models.errors import InputError
from bdmst_models.formats.output import atomic_write, terminal_text

from .console import emit, json_text
from .files import suffix

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = {".json": "json", ".csv": "csv", ".tex": "latex"}
_ROW_NAMES = ("name", "instance", "diameter", "root", "hops", "method", "seed")


def style_of(**flags: bool) -> str:
    """The one style whose flag is set, or "text"."""
    chosen = [name for name, given in flags.items() if given]
    if len(chosen) > 1:
        raise InputError(f"give only one of --{' and --'.join(chosen)}")
    return chosen[0] if chosen else "text"


def deliver(frame: pd.DataFrame, style: str, outputs: Sequence[str]) -> None:
    """Print the table, and write it to each file in the style of its suffix."""
    try:
        emit(table_text(frame, style))
    finally:
        for path in outputs:
            atomic_write(path, table_text(frame, SUFFIXES[suffix(path)]))


def table_text(frame: pd.DataFrame, style: str) -> str:
    """The table as "text", or in one of the styles of `SUFFIXES`."""
    from ..certificates.claims import SCHEMA
    from ..tables import render

    if style in ("text", "latex") and "gap" in frame:  # for people; programs get the fraction
        frame = frame.assign(gap=100 * frame["gap"]).rename(columns={"gap": "gap_percent"})
    if style in ("csv", "latex"):
        return render(frame, style)
    rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    if style == "json":
        return json_text({"schema": SCHEMA, "rows": rows})
    columns = {name: _column(str(name), [row[name] for row in rows]) for name in frame.columns}
    return "\n\n".join(_blocks({name: cells for name, cells in columns.items() if cells}))


def _blocks(columns: dict[str, list[str]]) -> list[str]:
    """The table; on a narrow terminal, in several parts that each repeat the rows' names."""
    room = shutil.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else math.inf
    names = [cells for name, cells in columns.items() if name in _ROW_NAMES]
    blocks: list[list[list[str]]] = [[]]
    for cells in (cells for name, cells in columns.items() if name not in _ROW_NAMES):
        if blocks[-1] and sum(len(c[0]) + 2 for c in (*names, *blocks[-1], cells)) - 2 > room:
            blocks.append([])
        blocks[-1].append(cells)
    return [
        "\n".join("  ".join(line).rstrip() for line in zip(*names, *block, strict=True))
        for block in blocks
    ]


def _column(name: str, values: list[Any]) -> list[str]:
    """The padded heading and cells, which are never cut short; nothing for an empty column."""
    from rich.cells import cell_len

    cells = [_cell(name, value) for value in values]
    if not any(cells):
        return []
    cells.insert(0, name.replace("_percent", " %").replace("_", " "))
    width, words = max(map(cell_len, cells)), any(isinstance(v, str | bool) for v in values)
    pads = (" " * (width - cell_len(cell)) for cell in cells)
    return [cell + pad if words else pad + cell for cell, pad in zip(cells, pads, strict=True)]


def _cell(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        from ..tables import number_text

        return number_text(value, name)
    return "" if value is None else terminal_text(value)
