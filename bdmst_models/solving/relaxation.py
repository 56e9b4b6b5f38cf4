"""The LP of a model, tightened by cutting planes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Ints
from ..deadline import Deadline, checkpoint
from ..formulations.layout import Cut
from .highs import Highs, Vertex
from .program import Program
from .separation.separator import Separator
from .user_cuts import UserSeparator, keep_cuts, violated_cuts

_MAX_AGE = 4  # solves for which a cut may be slack
_ROUND_SIZE = 1_000_000  # coefficients added in one round


class LinearRelaxation:
    """The model's rows in HiGHS, followed by the separated `cuts`."""

    def __init__(
        self,
        program: Program,
        separator: Separator | None,
        deadline: Deadline,
        separators: Sequence[UserSeparator] = (),
    ) -> None:
        self.separators = separators
        self._fixed_rows = len(program.row_lower)
        self.program, self._separator = program, separator
        self.highs = Highs(program.lower, program.upper, deadline)
        self.highs.add_rows(program.rows, program.row_lower, program.row_upper)
        self.cuts: list[Cut] = []
        self._side, self._age = np.zeros(0), np.zeros(0, dtype=np.int64)

    def tighten(
        self, enough: Callable[[Vertex], bool], exact: Callable[[Vertex], bool]
    ) -> Vertex | None:
        """Solve and separate until no cut is found, or a vertex is `enough`. None if infeasible."""
        thinned_at = -math.inf
        while (vertex := self.highs.solve_lp()) is not None:
            slack = vertex.activity[self._fixed_rows :] > self._side + 1e-6
            self._age = np.where(slack, self._age + 1, 0)
            if enough(vertex):
                break
            if self.add_user_cuts(vertex.values):
                continue
            if not (cuts := self.violated(vertex.values, exact(vertex))):
                break
            # Cuts leave only after a gain, so that the loop cannot cycle.
            if vertex.value > thinned_at + 1e-7 * abs(vertex.value) + 1e-6:
                self.drop_slack(_MAX_AGE)
                thinned_at = vertex.value
            self._add(cuts)
        return vertex

    def add_user_cuts(self, values: Floats) -> bool:
        """Whether the user's separators cut these values off. Their cuts stay for good."""
        if not self.separators:
            return False
        rows, inequalities = violated_cuts(self.program, self.separators, values)
        if inequalities:
            keep_cuts(self.program.model, inequalities)
            cuts = self.cuts
            self.drop_slack(0)
            self.highs.add_rows(*rows)
            self._fixed_rows += len(inequalities)
            if cuts:
                self._add(cuts)
        return bool(inequalities)

    def release(self) -> None:
        """Undo the bounds that branching has set."""
        columns, program = self.program.integers, self.program
        self.highs.set_bounds(columns, program.lower[columns], program.upper[columns])

    def violated(self, values: Floats, exact: bool) -> list[Cut]:
        return [] if self._separator is None else self._separator.cuts(values, exact)

    def drop_slack(self, age: int) -> None:
        """Remove the cuts that were slack in the last `age` solves."""
        keep = self._age < age
        if not keep.all():
            self.highs.delete_rows(self._fixed_rows + np.flatnonzero(~keep))
            self.cuts = list(compress(self.cuts, keep))
            self._side, self._age = self._side[keep], self._age[keep]

    def _add(self, cuts: list[Cut]) -> None:
        columns: list[Ints] = []
        coefficients, sides, starts = [], [], [0]
        for cut in cuts:
            checkpoint()
            row, side = _sparse_form(self.program, cut)
            columns.append(np.flatnonzero(row))
            coefficients.append(row[columns[-1]])
            sides.append(side)
            starts.append(starts[-1] + len(columns[-1]))
            if starts[-1] > _ROUND_SIZE:
                break
        count, width = len(sides), len(self.program.costs)
        rows = np.concatenate(coefficients), np.concatenate(columns), starts
        self.highs.add_rows(
            csr_array(rows, (count, width)), np.array(sides), np.full(count, np.inf)
        )
        self.cuts += cuts[:count]
        self._side = np.append(self._side, sides)
        self._age = np.append(self._age, np.zeros(count, dtype=np.int64))


def _sparse_form(program: Program, cut: Cut) -> tuple[Floats, float]:
    """The cut's coefficients and right side, less the model's equations where that saves terms."""
    layout = program.layout
    assert layout is not None
    row, side = np.zeros(len(layout.costs)), 1.0
    row[layout.row(cut)] = 1
    if not program.counts_edges:
        return row, side
    root_arcs, edges, arcs = layout.split(row)
    if edges.any():
        inside, (u, v) = cut.levels >= 0, layout.centre_edges
        if 2 * inside.sum() > len(inside):  # there is one centre edge
            edges -= 1
            side -= 1
        else:  # (8)
            root_arcs += inside
            edges -= inside[u].astype(float) + inside[v]
    most = np.bincount(layout.head, 2 * arcs - 1, len(root_arcs)) > 0
    root_arcs -= most  # one arc enters each node
    arcs -= most[layout.head]
    return row, side - most.sum()
