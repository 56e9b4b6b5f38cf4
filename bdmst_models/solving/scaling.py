"""The costs as a solver sees them.

A solver's tolerances are absolute. So a typical cost is scaled to about 2**17, and costs far
beyond that are capped. If a solution depends on a capped cost, the scale is widened.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..arrays import Floats
from .objective import Long, Objective

_TYPICAL = 2.0**18
_CAP = 2.0**27
_WIDENED = 2.0**24  # the size of a cost that the scale was widened for


class Scaling:
    """`costs` for a solver. The objective is at least `unscaled(costs @ x)` at every solution."""

    def __init__(self, objective: Objective, widened_for: float = 0.0) -> None:
        self._objective = objective
        program, costs = objective.program, objective.costs
        cheap_end = np.where(costs > 0, program.lower, program.upper)
        unbounded = np.abs(costs[np.isinf(cheap_end)]).max(initial=0.0)
        unit = max(objective.typical / _TYPICAL, max(widened_for, unbounded) / _WIDENED)
        # Solvers gain from integer costs, so these are not scaled up.
        self.factor = Long(2) ** -math.ceil(math.log2(max(unit, objective.grid, 1e-300)))
        self.costs: Floats = np.clip(costs * self.factor, -_CAP, _CAP).astype(float)
        self._capped = capped = np.abs(costs) * self.factor > _CAP
        beyond_cap = costs[capped] - self.costs[capped] / self.factor
        self._base = objective.base + beyond_cap @ cheap_end[capped]

    def scaled(self, value: Any) -> float:
        """A value of the model's objective, in the solver's units."""
        return float((value - self._base) * self.factor)

    def unscaled(self, value: float) -> Any:
        """A value of the solver's objective, in the model's units."""
        return self._base + value / self.factor

    def widened(self, values: Floats, lower: Floats, upper: Floats) -> Scaling | None:
        """A coarser scale, if a variable of capped cost is not at the cheaper of its bounds."""
        costs = self._objective.costs
        misjudged = self._capped & (np.abs(values - np.where(costs > 0, lower, upper)) > 1e-12)
        misjudged &= lower < upper
        return Scaling(self._objective, np.abs(costs[misjudged]).min()) if misjudged.any() else None

    def uncapped(self) -> Scaling | None:
        """The scale at which no cost is capped, unless it is this one."""
        largest = np.abs(self._objective.costs).max()
        return Scaling(self._objective, largest) if self._capped.any() else None
