"""A user's separators: call them at a point, and read their violated cuts as rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression

from ..arrays import Floats, Ints
from ..errors import InputError
from .program import Program
from .rows import Rows

#: Takes the model, whose variables hold a fractional solution, and yields linear inequalities.
UserSeparator: TypeAlias = Callable[[Any], Iterable[Any] | None]

_VIOLATION = 1e-6  # of a row's least coefficient; ten times the LP solver's own tolerance


class UserCuts(NamedTuple):
    """Cuts as rows over a program's columns, and as the Pyomo inequalities that were yielded."""

    rows: Rows
    inequalities: list[Any]

    def take(self, chosen: Ints) -> UserCuts:
        return UserCuts(self.rows.take(chosen), [self.inequalities[i] for i in chosen])

    def unseen(self, seen: set[bytes]) -> UserCuts:
        """The cuts that are not in `seen`, each once. They are then added to it."""
        rows, new = self.rows, []
        for i in range(len(self.inequalities)):
            numbers = np.concatenate([*rows.entries(i), [rows.lower[i], rows.upper[i]]])
            if (key := numbers.tobytes()) not in seen:
                seen.add(key)
                new.append(i)
        return self.take(np.array(new, dtype=np.int64)) if self.inequalities else self


def as_separators(separators: Iterable[UserSeparator] | None) -> tuple[UserSeparator, ...]:
    """Check the argument `separators` of a public function."""
    if separators is None:
        return ()
    if not isinstance(separators, Iterable) or not all(map(callable, found := tuple(separators))):
        raise InputError("separators must be a list of functions, as in separators=[my_cuts]")
    return found


def violated_cuts(
    program: Program, separators: Iterable[UserSeparator], values: Floats, strict: bool = False
) -> UserCuts:
    """Put `values` into the model's variables, and return the cuts that they violate.

    `strict` is for integer solutions: a cut is then violated by all that is more than rounding.
    """
    program.load(values)
    cuts = [cut for separator in separators for cut in _cuts_of(separator, program.model)]
    rows = program.read_rows(cuts)
    if strict:
        violated = rows.broken(values, program.is_continuous)
    else:
        violated = rows.excess(values) > _VIOLATION * rows.units
    return UserCuts(rows, [cut for _, cut in cuts]).take(np.flatnonzero(violated))


def keep_cuts(model: Any, inequalities: Iterable[Any]) -> None:
    """Add cuts to the model's list `user_cuts`, which is made on first use."""
    for inequality in inequalities:
        if not hasattr(model, "user_cuts"):
            model.user_cuts = pyo.ConstraintList(doc="cuts from the user's separators")
        if not isinstance(model.user_cuts, pyo.ConstraintList):
            raise InputError("the name user_cuts is kept for the separators' cuts: rename yours")
        model.user_cuts.add(inequality)


def _cuts_of(separator: UserSeparator, model: Any) -> Iterator[tuple[str, Any]]:
    """Each inequality that a separator yields, with a name for errors."""
    name = f"the separator {getattr(separator, '__name__', type(separator).__name__)}"
    cuts = separator(model)
    if cuts is None:
        return
    if not isinstance(cuts, Iterable):
        raise InputError(f"{name} must yield its inequalities, or return a list of them")
    for cut in cuts:
        if cut is True or cut is pyo.Constraint.Skip:  # True is an empty sum that meets its bound
            continue
        if not isinstance(cut, RelationalExpression):
            shown = cut if cut is False else f"a {type(cut).__name__}"
            raise InputError(f"{name} gave {shown}, not an inequality in the model's variables")
        yield f"a cut of {name}", cut
