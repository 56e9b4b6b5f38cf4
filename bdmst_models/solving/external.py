"""The separation loop around any Pyomo solver: solve, add the violated cuts, solve again."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..deadline import Deadline, OutOfTime
from ..errors import BdmstError, InputError
from ..formulations.layout import layout_of
from ..formulations.pool import add_vectors
from .program import Program
from .scaling import Scaling
from .separation.separator import Separator
from .session import Session
from .user_cuts import UserSeparator, keep_cuts, violated_cuts

Condition = pyo.TerminationCondition


class ExternalSession(Session):
    """A session whose bounds are the other solver's word, on the model's own costs."""

    def __init__(self, deadline: Deadline, solver: Any) -> None:
        super().__init__(deadline)
        self._solver = pyo.SolverFactory(solver) if isinstance(solver, str) else solver
        if not self._solver.available(exception_flag=False):
            raise InputError(f"the Pyomo solver {solver!r} is not available")

    def solve_lp(
        self, model: Any, directed_only: bool = False, separators: Sequence[UserSeparator] = ()
    ) -> None:
        self._program, self._separators = Program.of(model), separators
        with _relaxed(model):
            self._cut(model, integer=False)
        self.converged = True

    def solve_mip(self, model: Any, separators: Sequence[UserSeparator] = ()) -> None:
        program = self._program = Program.of(model)
        self._separators = separators
        with _relaxed(model):
            self._cut(model, integer=False)
        self._cut(model, integer=True)
        scaling = Scaling(program)
        if self.bound < math.inf:
            values = np.array([variable.value or 0.0 for variable in program.variables], float)
            values[program.integers] = np.rint(values[program.integers])
            self._offer(program, values, scaling.cost(values))
            self.bound = min(scaling.round_up(self.bound), self.cost)
        self.converged = self._is_proven(scaling)

    def _cut(self, model: Any, integer: bool) -> None:
        layout = layout_of(model)
        if layout is None or layout.family is None:
            self._solve(model, integer)
            return
        separator = Separator(layout, self._deadline)
        while self._solve(model, integer):
            values = np.array([variable.value or 0.0 for variable in layout.variables(model)])
            cuts = separator.cuts(np.rint(values) if integer else values.astype(float))
            if add_vectors(model, (cut.levels for cut in cuts)):
                continue
            if any(values[layout.row(cut)].sum() < 1 - 1e-5 for cut in cuts):
                raise BdmstError("the solution violates a cut of the pool: is the pool active?")
            break

    def _solve(self, model: Any, integer: bool) -> bool:
        """Whether the model has a solution, which is then loaded."""
        self._deadline.check()
        remaining = self._deadline.remaining
        limit = {"timelimit": math.ceil(remaining)} if remaining < math.inf else {}
        results = self._solver.solve(model, load_solutions=False, **limit)
        condition = results.solver.termination_condition
        if condition in (Condition.infeasible, Condition.infeasibleOrUnbounded):
            self.bound = math.inf
            return False
        if condition == Condition.maxTimeLimit:
            raise OutOfTime
        if condition != Condition.optimal:
            raise BdmstError(f"the solver ended with the status {condition}")
        model.solutions.load_from(results)
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        # A MIP solver says "optimal" within its own gap, so only its bound is a bound.
        bound = results.problem.lower_bound if integer else pyo.value(objective)
        self.bound = max(self.bound, -math.inf if bound is None else float(bound))
        values = np.array([variable.value or 0.0 for variable in self._program.variables], float)
        cuts = violated_cuts(self._program, self._separators, values).inequalities
        keep_cuts(model, cuts)
        return not cuts or self._solve(model, integer)


@contextmanager
def _relaxed(model: Any) -> Iterator[None]:
    """Make the integer variables continuous for a while."""
    relax = pyo.TransformationFactory("core.relax_integer_vars")
    token = relax.apply_to(model)
    try:
        yield
    finally:
        relax.apply_to(model, reverse=token)
