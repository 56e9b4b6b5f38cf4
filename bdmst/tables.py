"""Tables as CSV and LaTeX, with every name kept as text."""

from __future__ import annotations

import csv
import io
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from bdmst_models.errors import InputError
from bdmst_models.formats.output import latex_text, spreadsheet_text
from bdmst_models.problem.precision import bound_text

if TYPE_CHECKING:
    import pandas as pd

#: The endings of the columns of measurements, which are shown to two decimals.
_MEASURED = ("seconds", "_percent", "_mb")
_DIGITS = 10  # of costs and bounds, whose whole part is shown in full all the same


def render(frame: pd.DataFrame, format: str) -> str:
    r"""Write a table as "csv", in full precision, or as "latex", a `booktabs` tabular.

    Missing values are left empty. An index is written only if it has a name, and the column
    `tree` of a front is left out.

    Examples
    --------
    >>> import pandas as pd
    >>> render(pd.DataFrame({"name": ["mst"], "bound": [7.5]}), "csv")
    'name,bound\nmst,7.5\n'
    """
    frame = frame.drop(columns="tree", errors="ignore")
    if any(frame.index.names):
        frame = frame.reset_index()
    if format == "csv":
        return _csv(frame)
    if format == "latex":
        return _latex(frame)
    raise InputError(f"a table is written as csv or latex, not {format!r}")


def number_text(value: float, column: str) -> str:
    """A number as people read it in a column of this name. A bound is never rounded up."""
    if column.endswith(_MEASURED):
        return f"{value:.2f}"
    if column.endswith("bound"):
        return bound_text(value, _DIGITS)
    return f"{value:.0f}" if 10**_DIGITS <= abs(value) <= 2**53 else f"{value:.{_DIGITS}g}"


def _rows(frame: pd.DataFrame) -> list[list[Any]]:
    """The cells as Python objects, with None for every kind of missing value."""
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def _csv(frame: pd.DataFrame) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in [list(frame.columns), *_rows(frame)]
    )
    return text.getvalue()


def _latex(frame: pd.DataFrame) -> str:
    columns = [str(column) for column in frame.columns]
    alignment = "".join("r" if dtype.kind in "iuf" else "l" for dtype in frame.dtypes)
    header = [latex_text(name.replace("_percent", " (%)").replace("_", " ")) for name in columns]
    body = [list(map(_latex_cell, row, columns)) for row in _rows(frame)]
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        _latex_row(header),
        r"\midrule",
        *map(_latex_row, body),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _latex_row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _latex_cell(cell: Any, column: str) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Integral):
        return str(cell)
    if isinstance(cell, Real):
        return number_text(float(cell), column)
    return latex_text(str(cell))
