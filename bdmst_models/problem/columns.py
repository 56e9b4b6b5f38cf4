"""What the names in a header mean, for CSV files and pandas frames alike."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence

from ..errors import InputError
from .choices import no_costs

_ENDS = (
    "source target, from to, u v, i j, 1 2, src dst, src dest, source destination, "
    "origin destination, start end, tail head"
)
_AXES = "x y z, x y, easting northing, east north"
LATITUDE = ("lat", "latitude", "latitud", "breite", "breitengrad")
LONGITUDE = ("lon", "lng", "long", "longitude", "longitud", "länge", "längengrad")
_COSTS = ("weight", "cost", "length", "distance", "dist", "w", "c", "d", "km", "value")
_NAMES = ("name", "label", "node", "vertex", "site", "city", "station", "id")
_FILLER = re.compile(r"node|vertex|edge|id|name|coord(inate)?|pos|deg(rees)?|dd|km|m")


def _key(name: str) -> str:
    """The telling words of a name: "From_Node (id)" and "FromNodeId" give "from"."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", re.sub(r"[(\[].*", "", name[:80]))
    words = re.findall(r"[^\W\d_]+|\d+", name.casefold())
    return " ".join([word for word in words if not _FILLER.fullmatch(word)] or words[-1:])


def _find(header: Sequence[str], keys: list[str], *wanted: Sequence[str]) -> list[int] | None:
    """For each tuple of synonyms, the column with such a key; None unless all are there."""
    found = [[k for k, key in enumerate(keys) if key in synonyms] for synonyms in wanted]
    if not all(found):
        return None
    for first, *others in found:
        if others:
            both = f"{header[first]!r} and {header[others[0]]!r}"
            raise InputError(f"the columns {both} mean the same: remove or rename one")
    return [columns[0] for columns in found]


def _first(header: Sequence[str], keys: list[str], choices: str) -> list[int] | None:
    found = (_find(header, keys, *zip(choice.split())) for choice in choices.split(", "))
    return next(filter(None, found), None)


def named_columns(header: Sequence[str]) -> dict[str, list[int]]:
    """The formats that a header names, each with its columns: two ends, or the coordinates.

    If no whole name is known, last words count, as in "site_lat" or "POINT_X".
    """
    if any(name.replace(".", "").isdigit() for name in header) or len(header) > 500:
        return {}
    whole = [_key(name) for name in header]
    for keys in (whole, [key.rpartition(" ")[2] for key in whole]):
        found = {
            "edges": _first(header, whole, _ENDS),
            "points": _first(header, keys, _AXES),
            "latlon": _find(header, keys, LATITUDE, LONGITUDE),
        }
        if any(found.values()):
            break
    return {format: columns for format, columns in found.items() if columns}


def names_cost(name: str) -> bool:
    """Whether a column's name is a usual one for costs."""
    return _key(name).removesuffix("s") in _COSTS


def chosen_column(names: Sequence[str], wanted: object, option: str) -> int:
    """The column that an option asks for: by its name, or else by its position from 1."""
    text = str(wanted).strip()
    found = [k for k, name in enumerate(names) if name == text]
    found = found or [k for k, name in enumerate(names) if name.casefold() == text.casefold()]
    found = found or [k for k in range(len(names)) if str(k + 1) == text]
    if len(found) != 1:
        known = ", ".join(repr(name) for name in names[:8] if name)
        fault = "several columns are" if found else "no column is"
        raise InputError(f"{fault} called {text!r}; {option} can be {known}")
    return found[0]


def end_columns(names: Sequence[str], ends: str | Sequence[object]) -> list[int]:
    """The two columns that `ends` asks for, as a pair or as one text with a comma."""
    pair = ends.split(",") if isinstance(ends, str) else ends
    if isinstance(pair, Sequence) and len(pair) == 2:
        u, v = (chosen_column(names, end, "--ends") for end in pair)
        if u != v:
            return [u, v]
    raise InputError(f"--ends takes two different columns, as in A,B, not {ends!r}")


def cost_candidates(names: Sequence[str], taken: Sequence[int] = ()) -> list[int]:
    """The columns with a usual name for costs, or else all that do not name something."""
    free = [k for k in range(len(names)) if k not in taken and names[k]]
    found = [k for k in free if names_cost(names[k])]
    return found or [k for k in free if _key(names[k]) not in (*_NAMES, "edge", "key", "")]


def cost_column(names: Sequence[str], weight: object, taken: Sequence[int] = ()) -> int:
    """The column of edge costs: the one asked for, or the only candidate."""
    if weight is not None:
        if (column := chosen_column(names, weight, "--weight")) in taken:
            raise InputError(f"the column {names[column]!r} holds an end; --ends sets others")
        return column
    if len(found := cost_candidates(names, taken)) > 1:
        raise cost_doubt([names[k] for k in found])
    if not found:
        raise no_costs()
    return found[0]


def cost_doubt(names: Sequence[str], more: str = "") -> InputError:
    """The refusal to guess which of these holds the costs."""
    shown = " or ".join(map(repr, names[:6]))
    options = " or ".join(f"--weight {shlex.quote(name)}" for name in names[:6])
    return InputError(f"the costs can be {shown}: choose with {options}{more}")


def label_columns(header: Sequence[str], taken: Sequence[int]) -> list[int]:
    """The columns whose names say that they label points, the likeliest first."""
    keys = {k: _key(name) for k, name in enumerate(header) if k not in taken}
    return [k for wanted in _NAMES for k, key in keys.items() if key == wanted]
