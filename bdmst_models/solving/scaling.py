"""The costs as HiGHS sees them, and what its answers prove about the real ones.

HiGHS's tolerances are absolute. So the least edge cost is taken off every edge, a typical edge
is scaled to about 2**17, and costs far above that are capped. Capping only lowers costs, so every
bound stays valid; if a solution uses a capped cost, the scale widens and the solve is repeated.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ..arrays import Floats
from ..errors import InfeasibleError
from ..problem.precision import Precision
from .program import Program

_TYPICAL = 2.0**18
_CAP = 2.0**27


class Scaling:
    """Converts between the model's objective and the one given to HiGHS."""

    def __init__(self, program: Program) -> None:
        layout = program.layout
        self._program = program
        self._own_costs, self._own_constant = program.costs.copy(), program.constant
        self._costs, self._constant = program.costs.copy(), program.constant  # after the shift
        self._size = len(program.costs) if layout is None else layout.problem.n
        self._precision: Precision | None = None
        if layout is not None and program.counts_edges:
            self._shift(len(layout.costs))
        if self._precision is None:
            typical = float(np.abs(self._costs).max())
        else:
            typical = (self._precision.mst - self._precision.base) / self._size
        self._fit(max(typical, 0.0) or self._costs[self._costs > 0].min(initial=math.inf))

    def _shift(self, width: int) -> None:
        """Take the least cost off each edge, if the objective charges the edges' own costs."""
        program, layout = self._program, self._program.layout
        assert layout is not None
        problem, free = layout.problem, program.lower[:width] < program.upper[:width]
        if (program.costs[:width] != layout.costs)[free].any():
            return
        # Pyomo moves the cost of a fixed variable into the constant.
        moved = (layout.costs - program.costs[:width]) * program.lower[:width]
        own_constant = program.constant - math.fsum(moved)
        if abs(own_constant) <= 4 * self._size * math.ulp(program.constant):
            own_constant = 0.0
        offset = float(problem.instance.costs.min()) if width > problem.n else 0.0
        self._own_costs[:width] = self._costs[:width] = layout.costs
        self._own_constant = own_constant
        self._costs[problem.n : width] -= offset
        self._constant = own_constant + offset * (problem.n - 1)
        integer = np.isin(np.arange(problem.n, width), program.integers).all()
        if own_constant == 0 and integer and not program.costs[width:].any():
            with suppress(InfeasibleError):
                self._precision = problem.precision

    def _fit(self, typical: float) -> None:
        wanted = _TYPICAL / typical if 0 < typical < math.inf else 1.0
        if self._precision is not None and self._precision.grid:
            wanted = min(wanted, 1 / self._precision.grid)
        self._scale = 2.0 ** math.floor(math.log2(min(wanted, 1e300)))
        self._capped = (self._costs > _CAP / self._scale) & (self._program.lower >= 0)
        self.costs: Floats = np.where(self._capped, _CAP / self._scale, self._costs) * self._scale

    def widen_for(self, values: Floats) -> bool:
        """Change to a coarser scale if the solution uses a capped cost."""
        if not (values[self._capped] > 1e-9).any():
            return False
        self._fit(self._costs[self._capped].min() / min(self._size, 64))
        return True

    def cost(self, values: Floats) -> float:
        """The model's objective at a solution."""
        used = np.flatnonzero(values)
        return math.fsum([self._own_constant, *(self._own_costs[used] * values[used]).tolist()])

    def unscaled(self, value: float) -> float:
        """A value of HiGHS's objective, in the model's units."""
        return self._constant + value / self._scale

    def proven(self, bound: float) -> float:
        """What a bound of HiGHS proves of integer solutions, allowing for its tolerances."""
        if math.isinf(bound):
            return bound
        floor = -math.inf if self._precision is None else 0.0  # no shifted cost is negative
        return self.round_up(self.unscaled(max(bound - self._error(bound), floor)))

    def round_up(self, bound: float) -> float:
        """The least cost of an integer solution, given a bound in the model's units."""
        return bound if self._precision is None else self._precision.round_up(bound)

    def cutoff(self, cost: float) -> float:
        """A value of HiGHS's objective at which a search for anything below `cost` may end."""
        if math.isinf(cost):
            return cost
        value = (cost - self._constant) * self._scale
        grid = 0.0 if self._precision is None else self._precision.grid
        slack = (0.99 * grid if grid else 0.9 * self.tolerance(cost)) * self._scale
        return value - max(0.0, slack - 1.5 * self._error(value))

    def tolerance(self, cost: float) -> float:
        """By how much a solution called optimal may exceed the optimum."""
        if self._precision is not None:
            return self._precision.tolerance(cost)
        return 1e-9 * abs(cost - self._constant) + 4 * (
            math.ulp(cost) + self._error(0) / self._scale
        )

    def _error(self, value: float) -> float:
        """HiGHS may misjudge each variable that two solutions differ in by 1e-7, and rounds."""
        return 2e-7 * self._size + 1e-6 + 1e-13 * abs(value)
