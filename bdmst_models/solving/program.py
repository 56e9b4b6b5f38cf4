"""A linear Pyomo model as arrays, with all that the user has added, fixed or deactivated."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.constraint import ConstraintData
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from ..arrays import Floats, Ints
from ..deadline import checkpoint, gc_paused
from ..errors import InputError
from ..formulations.layout import Layout, layout_of
from .rows import Rows

_LINEAR_PARTS = {
    *(pyo.Block, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Param, pyo.Var, pyo.Expression),
    *(pyo.Objective, pyo.Constraint, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
}


@dataclass(frozen=True, eq=False, repr=False)
class Program:
    """Minimise `constant + costs @ x`. The first columns are the layout's vector."""

    layout: Layout | None
    counts_edges: bool  #: whether the rows force the layout's arcs and edges to sum to n - 1
    variables: list[Any]
    costs: Floats
    constant: float
    lower: Floats
    upper: Floats
    integers: Ints
    rows: csr_array
    row_lower: Floats
    row_upper: Floats
    model: Any

    @classmethod
    @gc_paused()
    def of(cls, model: pyo.ConcreteModel) -> Program:
        """Raises `InputError` for any part of the model that HiGHS would not see."""
        objective = _objective(model)
        layout = layout_of(model)
        columns = _Columns([] if layout is None else layout.variables(model))
        cost_columns, cost_values, constant = columns.linear(objective, objective.expr)
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        for variable in model.component_data_objects(pyo.Var):
            columns.place(variable)
        rows = columns.rows((row, row) for row in constraints)
        variables = columns.variables
        costs = np.zeros(len(variables))
        costs[cost_columns] = cost_values
        if not variables or not np.isfinite(costs).all():
            raise InputError("the model needs variables, and a finite cost for each")
        lower, upper, integer = np.array([_domain(variable) for variable in variables]).T.copy()
        return cls(
            layout,
            layout is not None and _counts_edges(model),
            variables,
            costs,
            constant,
            lower,
            upper,
            np.flatnonzero(integer),
            *rows,
            model,
        )

    def read_rows(self, inequalities: Iterable[tuple[str, Any]]) -> Rows:
        """Pyomo inequalities, each with its name for errors, as rows over these columns."""
        columns = _Columns(list(self.variables))
        rows = columns.rows((name, _as_row(name, row)) for name, row in inequalities)
        if others := columns.variables[len(self.variables) :]:
            raise InputError(f"a cut has the variable {others[0].name}, which is not this model's")
        return rows

    def load(self, values: Floats) -> None:
        """Put a solution into the model's variables."""
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value + 0.0, skip_validation=True)


class _Columns:
    """Numbers the variables as they are met. Those given first keep a column even if fixed."""

    def __init__(self, first: list[Any]) -> None:
        self.variables = first
        self._place = {id(variable): i for i, variable in enumerate(first)}

    def linear(self, owner: Any, expression: Any) -> tuple[list[int], list[float], float]:
        """The columns, coefficients and constant of an expression."""
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{owner} is not linear")
        places = [self.place(variable) for variable in form.linear_vars]
        return places, list(form.linear_coefs), float(form.constant)

    def place(self, variable: Any) -> int:
        if id(variable) not in self._place:
            self._place[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._place[id(variable)]

    def rows(self, constraints: Iterable[tuple[Any, Any]]) -> Rows:
        starts, indices, data, sides = [0], [], [], []
        for owner, constraint in constraints:
            checkpoint()
            least, body, most = constraint.to_bounded_expression(evaluate_bounds=True)
            places, values, shift = self.linear(owner, body)
            indices += places
            data += values
            starts.append(len(indices))
            sides.append((_or(least, -np.inf) - shift, _or(most, np.inf) - shift))
        shape = len(sides), len(self.variables)
        matrix = csr_array((np.array(data, float), indices, starts), shape)
        return Rows(matrix, *np.array(sides, dtype=float).reshape(-1, 2).T.copy())


def _as_row(name: str, inequality: Any) -> Any:
    try:
        row = ConstraintData(inequality)
        row.to_bounded_expression(evaluate_bounds=True)
    except (ValueError, AttributeError):
        raise InputError(f"{name} must use <=, >= or ==, with constants as its range") from None
    return row


def _objective(model: pyo.ConcreteModel) -> Any:
    if not isinstance(model, pyo.Block):
        raise InputError(f"a Pyomo model is needed, not {type(model).__name__}")
    if others := model.collect_ctypes(active=True) - _LINEAR_PARTS:
        kind = min(other.__name__ for other in others)
        raise InputError(f"the model has a {kind}: transform it to linear constraints first")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or not objectives[0].is_minimizing():
        raise InputError("the model needs exactly one active objective, to be minimised")
    return objectives[0]


def _counts_edges(model: pyo.ConcreteModel) -> bool:
    names = ["in_degree", "centre_size"] + ["centre_ends"] * (model.layout.problem.centre == "edge")
    families = [model.component(name) for name in names]
    return all(f is not None and all(row.active for row in f.values()) for f in families)


def _domain(variable: Any) -> tuple[float, float, bool]:
    checkpoint()
    least, most = (variable.value, variable.value) if variable.fixed else variable.bounds
    return _or(least, -np.inf), _or(most, np.inf), variable.is_integer()


def _or(bound: float | None, default: float) -> float:
    return default if bound is None else bound
