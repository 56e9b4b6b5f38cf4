"""Pyomo's variables, expressions and constraints as numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from ..arrays import Floats, Mask
from ..deadline import checkpoint
from ..errors import InputError
from .rows import Rows

_SLACK = 1e-9  # by which a fixed value, such as one from an earlier solve, may miss its bounds


class ModelColumns:
    """Numbers the variables as they are met. Those given first keep a column even if fixed."""

    def __init__(self, first: Iterable[Any]) -> None:
        self.variables = list(first)
        self._place = {id(variable): i for i, variable in enumerate(self.variables)}
        self._steps: dict[int, int | None] = {}

    def place(self, variable: Any) -> int:
        if id(variable) not in self._place:
            self._place[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._place[id(variable)]

    def linear(self, owner: Any, expression: Any) -> tuple[list[int], list[float], float]:
        """The columns, coefficients and constant of an expression. Errors name its `owner`."""
        try:
            form = generate_standard_repn(expression, quadratic=False)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise InputError(f"{owner} cannot be evaluated: {error}") from None
        if not form.is_linear():
            raise InputError(f"{owner} is not linear")
        if not all(map(math.isfinite, (form.constant, *form.linear_coefs))):
            raise InputError(f"{owner} has a coefficient that is infinite, or no number")
        places = [self.place(variable) for variable in form.linear_vars]
        return places, list(form.linear_coefs), float(form.constant)

    def objective(self, objective: Any) -> tuple[list[int], list[float], float]:
        """As `linear`. Fixed variables keep their costs, which one constant would round."""
        fixed = [variable for variable in self.variables if variable.fixed]
        try:
            for variable in fixed:
                variable.fixed = False
            return self.linear(objective, objective.expr)
        except InputError:
            pass  # it may be linear only while they are fixed
        finally:
            for variable in fixed:
                variable.fixed = True
        return self.linear(objective, objective.expr)

    def rows(self, constraints: Iterable[tuple[Any, Any]]) -> Rows:
        """The rows of constraints, each of which comes with its name for errors."""
        starts, indices, data, sides = [0], [], [], []
        for owner, constraint in constraints:
            checkpoint()
            try:
                least, body, most = constraint.to_bounded_expression(evaluate_bounds=True)
            except ValueError:
                raise InputError(f"{owner} needs numbers as its bounds") from None
            places, values, shift = self.linear(owner, body)
            indices += places
            data += values
            starts.append(len(indices))
            sides.append((_or(least, -np.inf) - shift, _or(most, np.inf) - shift))
        shape = len(sides), len(self.variables)
        matrix = csr_array((np.array(data, float), indices, starts), shape)
        matrix.eliminate_zeros()
        return Rows(matrix, *np.array(sides, dtype=float).reshape(-1, 2).T.copy())

    def step(self, variable: Any) -> int | None:
        """0 if the variable's domain is an interval, 1 if it is the integers of one; else None."""
        domain = variable.domain
        if id(domain) not in self._steps:
            start, _, step = domain.get_interval() or (None, None, None)
            plain = step == 0 or (step == 1 and float(start or 0).is_integer())
            self._steps[id(domain)] = step if plain else None
        return self._steps[id(domain)]

    def domains(self) -> tuple[Floats, Floats, Mask]:
        """The bounds of each column, and whether it is integer. They cross if it has no value."""
        lower, upper, integer = np.array([self._domain(v) for v in self.variables]).T.copy()
        return lower, upper, integer > 0

    def _domain(self, variable: Any) -> tuple[float, float, bool]:
        checkpoint()
        least, most = variable.bounds
        least, most, step = _or(least, -np.inf), _or(most, np.inf), self.step(variable)
        if variable.fixed:
            if (value := variable.value) is None:
                raise InputError(f"{variable.name} is fixed, but has no value")
            if least - _SLACK <= value <= most + _SLACK:
                return value, value, step == 1
            return max(least, value), min(most, value), step == 1
        if step is None:
            raise InputError(
                f"the domain of {variable.name} has holes: use a multiple of an integer"
            )
        return least, most, step == 1


def _or(bound: float | None, default: float) -> float:
    return default if bound is None else bound
