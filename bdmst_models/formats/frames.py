"""pandas frames, with the columns of a CSV file."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..problem.instance import Instance
from .columns import cost_column, label_columns, named_columns

if TYPE_CHECKING:
    import pandas as pd


def frame_instance(frame: pd.DataFrame, weight: str | None) -> Instance:
    """See `Instance.from_frame`."""
    header = [str(name) for name in frame.columns]
    rows, columns = frame.shape
    if rows == columns and set(map(str, frame.index)) == set(header):
        ordered = frame.iloc[:, [header.index(str(label)) for label in frame.index]]
        return Instance.from_matrix(ordered.to_numpy(), frame.index)
    named = named_columns(header)
    if len(named) != 1:
        found = " and ".join(named) or "nothing known"
        raise InputError(
            f"the frame's columns name {found}: keep source, target and a cost; or x and y; "
            "or lat and lon; or the index's labels for a matrix"
        )
    ((format, taken),) = named.items()
    if format == "edges":
        wanted = [*taken, cost_column(header, weight, taken)]
        return Instance.from_edges(zip(*(_values(frame, k) for k in wanted), strict=True))
    text = [k for k in range(columns) if k not in taken and frame.dtypes.iloc[k].kind == "O"]
    names = label_columns(header, taken) or [k for k in text if frame.iloc[:, k].is_unique]
    names.sort(key=lambda k: not frame.iloc[:, k].is_unique)
    labels = _values(frame, names[0]) if names else frame.index
    points = list(zip(*(_values(frame, k) for k in taken), strict=True))
    return Instance.from_points(points, labels, latlon=format == "latlon")


def _values(frame: pd.DataFrame, k: int) -> list[Any]:
    column = frame.iloc[:, k]
    if (missing := column.isna()).any():
        raise InputError(f"{column.name!r} is missing in row {missing.idxmax()!r} of the frame")
    return list(column.tolist())
