"""One solve of one model with HiGHS. Whenever it is cut short, its state is valid."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ..arrays import Floats
from ..deadline import Deadline
from ..problem.tree import Tree
from .branching import branch_on_lp, is_integer
from .highs import Incumbent, Vertex
from .program import Program
from .relaxation import LinearRelaxation
from .scaling import Scaling
from .separation.separator import Separator
from .user_cuts import UserSeparator

#: The layered LP is often within a dive of the optimum, which HiGHS's MIP is slow to find.
_FIRST_NODES = 30


class Session:
    """Holds the best `bound`, and the `values` of the last LP or the best integer solution.

    `cost` is that of the best integer solution; setting it first limits the search to better
    ones. `observer` is called after each step.
    """

    def __init__(self, deadline: Deadline, observer: Callable[[Session], None] | None = None):
        self._deadline, self._observer = deadline, observer
        self.bound, self.cost = -math.inf, math.inf
        self.values: Floats | None = None
        self.tree: Tree | None = None
        self.relaxation: LinearRelaxation | None = None
        self.converged = False

    def solve_lp(
        self, model: Any, directed_only: bool = False, separators: Sequence[UserSeparator] = ()
    ) -> None:
        """The LP with all cuts of the model's families, or with its pool and all directed cuts."""
        relaxation, scaling = self._open(model, separators, directed_only=directed_only)

        def note(vertex: Vertex) -> bool:
            self.bound, self.values = max(self.bound, scaling.unscaled(vertex.value)), vertex.values
            return False

        while True:
            relaxation.highs.set_costs(scaling.costs)
            vertex = relaxation.tighten(note, exact=lambda _: True)
            if vertex is None:
                self.bound, self.values = math.inf, None
            if vertex is None or not scaling.widen_for(vertex.values):
                break
        self.converged = True

    def solve_mip(self, model: Any, separators: Sequence[UserSeparator] = ()) -> None:
        """The integer optimum, as far as HiGHS's tolerances can prove it."""
        relaxation, scaling = self._open(model, separators, strengthen=True)
        while True:
            relaxation.highs.set_costs(scaling.costs)
            best = self._search(relaxation, scaling)
            self.converged = self._is_proven(scaling)
            if self.converged or best is None or not scaling.widen_for(best):
                break

    def _open(
        self, model: Any, separators: Sequence[UserSeparator], **options: bool
    ) -> tuple[LinearRelaxation, Scaling]:
        program = Program.of(model)
        layout, separator = program.layout, None
        if layout is not None and layout.family is not None:
            separator = Separator(layout, self._deadline, **options)
        self.relaxation = LinearRelaxation(program, separator, self._deadline, separators)
        return self.relaxation, Scaling(program)

    def _search(self, relaxation: LinearRelaxation, scaling: Scaling) -> Floats | None:
        """Solve at one scale, and return the solution that is best at its capped costs."""
        program = relaxation.program
        family = None if program.layout is None else program.layout.family
        lazy = family == "jump" or bool(relaxation.separators)
        best, cutoff = None, scaling.cutoff(self.cost)

        def note(state: Incumbent) -> None:
            nonlocal best, cutoff
            if state.values is not None:
                values = state.values.copy()
                values[program.integers] = np.rint(values[program.integers])
                self._offer(program, values, scaling.cost(values))
                capped = scaling.cutoff(scaling.unscaled(float(scaling.costs @ values)))
                if capped < cutoff:
                    best, cutoff = values, capped
            self.bound = min(max(self.bound, scaling.proven(state.bound)), self.cost)
            self.converged = self._is_proven(scaling)
            if self._observer is not None:
                self._observer(self)

        if family is not None or lazy or not len(program.integers):
            root = _cut_root(relaxation, cutoff, note)
            if root is None or root.value >= cutoff or self.converged or not len(program.integers):
                return best
            nodes = branch_on_lp(relaxation, lambda: cutoff)
            for state in islice(nodes, None if lazy else _FIRST_NODES):
                note(state)
            relaxation.release()
            relaxation.drop_slack(1)
        if not lazy and not self.converged:
            note(relaxation.highs.solve_mip(program.integers, cutoff, note))
        return best

    def _offer(self, program: Program, values: Floats, cost: float) -> None:
        if cost < self.cost:
            self.tree = None if program.layout is None else program.layout.tree(values)
            self.values, self.cost = values, cost

    def _is_proven(self, scaling: Scaling) -> bool:
        if math.isinf(self.cost):
            return self.bound == math.inf
        return self.bound >= self.cost - scaling.tolerance(self.cost)


def _cut_root(
    relaxation: LinearRelaxation, cutoff: float, note: Callable[[Incumbent], None]
) -> Vertex | None:
    """Cut the root LP until it reaches `cutoff` or no cut is found, and note what that proves."""
    integers = relaxation.program.integers

    def enough(vertex: Vertex) -> bool:
        note(Incumbent(vertex.value, None))
        return vertex.value >= cutoff

    root = relaxation.tighten(enough, exact=lambda _: not len(integers))
    if root is None:
        note(Incumbent(math.inf, None))
    elif is_integer(root.values[integers]) and not relaxation.violated(root.values, exact=True):
        note(Incumbent(root.value, root.values))
    return root
