"""Matrix Market files, through scipy."""

from __future__ import annotations

import io
import re

from scipy.io import mmread

from ..errors import InputError
from ..problem.adapters import stored_entries
from ..problem.choices import no_costs
from ..problem.costs import MAX_MATRIX, MAX_NODES, as_floats, check_size, matrix_costs
from ..problem.instance import Instance
from .cells import quoted, whole
from .source import Reading, Source, check_count, refusing

_BANNER = re.compile(
    r"^[ \t]*%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)"
    r"\s+(general|symmetric)[ \t]*$",
    re.M,
)
_VALUE = r"-?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)"


def read_market(source: Source) -> Reading:
    """A square matrix. The stored entries of a sparse one are the edges."""
    text = source.text.lower()
    if not (banner := _BANNER.search(text)):
        raise InputError("expected a general or symmetric Matrix Market matrix of real numbers")
    storage, field, symmetry = banner.groups()
    if field == "pattern" and source.choices.need_costs:
        raise no_costs()
    lines = enumerate(text[banner.end() :].split("\n"), text.count("\n", 0, banner.end()) + 1)
    rows = [(k, " ".join(row.split())) for k, row in lines if row.strip()[:1] not in "%#"]
    n = _checked_size(rows, storage == "coordinate", symmetry == "symmetric")
    # scipy would read "1,5" as 1, so each entry is looked at first.
    parts = [r"\d{1,9}"] * 2 * (storage == "coordinate") + [_VALUE] * (field != "pattern")
    entry = re.compile(" ".join(parts), re.A)
    for line, row in rows[1:]:
        if not entry.fullmatch(row):
            raise InputError(f"{quoted(row)} is not an entry of this matrix", line=line)
    field = "pattern" if field == "pattern" else "real"
    clean = [f"%%MatrixMarket matrix {storage} {field} {symmetry}", *(row for _, row in rows), ""]
    with refusing("Matrix Market"):
        matrix = mmread(io.StringIO("\n".join(clean)))
    labels = tuple(range(1, n + 1))
    if storage == "coordinate":
        return Reading(
            Instance(stored_entries(matrix, labels, source.choices), labels), "costs as given"
        )
    network = matrix_costs(as_floats(matrix, "costs"), labels, None, source.choices)
    return Reading(Instance(network, labels), "costs as given")


def _checked_size(rows: list[tuple[int, str]], sparse: bool, symmetric: bool) -> int:
    """The order in the line of sizes, once the entries are known to be all there."""
    line, text = rows[0] if rows else (None, "")
    if not re.fullmatch(r"\d+ \d+" + r" \d+" * sparse, text, re.A):
        raise InputError(
            "expected the matrix's rows and columns" + " and entries" * sparse, line=line
        )
    n, columns, *stored = (whole(cell, "a size", line) for cell in text.split())
    if n != columns:
        raise InputError(f"a cost matrix must be square, not {n:,} by {columns:,}", line=line)
    check_size(n, line, MAX_NODES if sparse else MAX_MATRIX)
    count = stored[0] if sparse else n * (n + 1) // 2 if symmetric else n * n
    check_count(count, len(rows) - 1, "entries", line)
    return n
