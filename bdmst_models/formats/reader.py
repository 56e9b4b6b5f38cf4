"""`read`: from a file in any of the formats to an instance."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from numbers import Integral
from pathlib import Path
from typing import IO, Any

from ..errors import InputError
from ..problem.costs import counted
from ..problem.instance import Instance
from .cells import quoted
from .columns import named_columns
from .decoding import load
from .detection import detect, table_format
from .names import FORMATS
from .source import Reading, Source

#: The module whose function `read_<format>` parses each format.
_MODULES = {
    **dict.fromkeys(("edges", "points", "latlon"), "lists"),
    **dict.fromkeys(("santos", "estein", "capmst"), "benchmarks"),
    **dict.fromkeys(("graphml", "gml"), "graphs"),
    **{format: format for format in ("matrix", "tsplib", "steinlib", "minizinc")},
}
_TABLES = ("edges", "points", "latlon", "matrix", "santos", "capmst")
log = logging.getLogger("bdmst")


def read(
    source: str | os.PathLike[str] | IO[Any],
    *,
    format: str | None = None,
    index: int | None = None,
    weight: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read an instance. Logs how it was read, and raises `InputError` rather than guess.

    Parameters
    ----------
    source
        A path, "-" for standard input, or an open file. It may be packed with gzip.
    format
        One of `FORMATS`; by default it is detected from the content.
    index
        Which instance of a file with several, from 1; by default the first.
    weight
        The column or the edge attribute that holds the costs.
    decimal
        The decimal mark, "." or ",", for a file whose numbers are all like 1,234.
    encoding
        The text's encoding, if it is not UTF-8, UTF-16 or Windows-1252.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("from,to,km\\nA,B,3\\nB,C,4\\n")).labels
    ('A', 'B', 'C')
    """
    _check_options(format, index, decimal)
    name, wanted = _name(source), format
    try:
        text = Source(load(source, encoding), index, weight, decimal)
        format, (instance, rule, total) = _parse(text, format)
        position = text.pick(total) + 1
    except InputError as error:
        raise InputError(error.cause, name, error.line) from None
    stem = Path(name.removesuffix(".gz")).stem
    facts = [format, counted(instance.n, "node"), counted(instance.m, "edge"), rule]
    if instance.diameter is not None:
        facts.append(f"D = {instance.diameter}")
    if total > 1:
        facts.insert(1, f"instance {position} of {total}")
        stem += f" #{position}"
    log.info("%s: %s", name, ", ".join(facts))
    if total > 1 and index is None:
        log.warning("took the first of %d instances; --index takes another", total)
    options = {"format": wanted, "index": index and int(index), "weight": weight}
    options |= {"decimal": decimal, "encoding": encoding}
    given = {name: value for name, value in options.items() if value is not None}
    return replace(instance, name=stem, reading=given)


def _check_options(format: str | None, index: int | None, decimal: str | None) -> None:
    if format is not None and format not in FORMATS:
        raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {format!r}")
    if index is not None and (not isinstance(index, Integral) or index < 1):
        raise InputError(f"--index counts from 1, so it cannot be {index!r}")
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ',', not {decimal!r}")


def _name(source: str | os.PathLike[str] | IO[Any]) -> str:
    if isinstance(source, str | os.PathLike):
        return "<stdin>" if os.fspath(source) == "-" else os.fspath(source)
    if not hasattr(source, "read"):
        raise InputError(f"expected a path or an open file, not {type(source).__name__}")
    return str(getattr(source, "name", "<stream>"))


def _parse(source: Source, wanted: str | None) -> tuple[str, Reading]:
    format = table_format(source.table) if wanted == "csv" else wanted or detect(source)
    parser: Callable[[Source], Reading]
    parser = getattr(import_module(f".{_MODULES[format]}", __package__), f"read_{format}")
    if format in _TABLES and not len(source.table):
        raise InputError("there are no rows below the header")
    try:
        reading = parser(source)
    except InputError as error:
        if format == "santos" and wanted is None:
            hint = "read as a Santos file; if the first row is an edge, use --format edges"
        elif format in _TABLES and format != wanted and not source.table.header:
            hint = f"read as {format}; --format sets another"
        else:
            raise
        raise InputError(f"{error.cause} ({hint})", line=error.line) from None
    if format in _TABLES:
        _notice_guesses(source, format, format == wanted)
    if source.weight is not None and not reading.rule.startswith("costs from"):
        log.warning("--weight is ignored: the file has no named edge costs")
    return format, reading


def _notice_guesses(source: Source, format: str, chosen: bool) -> None:
    header, skipped = source.table.header, source.table.skipped
    if skipped:
        first = quoted(source.lines[skipped[0].line - 1].strip())
        log.warning(
            "%s skipped as titles or totals (first: %s)", counted(len(skipped), "row"), first
        )
    if header and format in ("edges", "points") and not (chosen or named_columns(header.cells)):
        log.warning(
            "the header %s names no known columns: read by position as %s (--format sets another)",
            quoted(", ".join(header.cells)),
            format,
        )
