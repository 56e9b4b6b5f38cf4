"""What the model and the user's separators allow: the rows so far, and the best solution."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array

from bdmst_models.arrays import Floats, Ints
from bdmst_models.solving.presolve import presolved
from bdmst_models.solving.rows import Rows
from bdmst_models.solving.user_cuts import UserCuts, UserSeparator, keep_cuts, violated_cuts
from heuristics.graph.parents import depths

from ..bounds.graph import Variables
from ..families.model_rows import ModelRows, row_scales
from .structure import Structure


class Judge:
    """Holds the `family` of rows to relax, and the best solution that meets all of them.

    Attributes
    ----------
    own
        The user's rows and cuts, as they were written.
    cost, values, tree
        Of the best solution: its objective, its columns, and its numbers in the graph.
    """

    cost: float
    values: Floats | None
    tree: Ints

    def __init__(self, structure: Structure, separators: Sequence[UserSeparator]) -> None:
        self.structure, self.separators = structure, separators
        self.family = ModelRows(structure.graph, structure.substitution)
        self.separator_seconds = 0.0
        self._forget()
        program = structure.program
        self.own = structure.bounds_as_rows()
        self.family.extend(self.own, [None] * len(self.own.lower))
        self._seen: set[bytes] = set()
        rows = UserCuts(program.all_rows, program.constraints)
        depth_rows = rows.take(structure.depth_rows)
        self.family.extend(*depth_rows)
        self.constraints = depth_rows.inequalities  #: all that have a multiplier
        own = rows.take(structure.own_rows)
        own.unseen(self._seen)
        self._learn(own)

    def offer(self, parent: Ints) -> None:
        """Keep an arborescence (-1 in its centre) if it is the best solution of the model."""
        structure, program, depth = self.structure, self.structure.program, depths(parent)
        variables = Variables.of_parents(parent, depth)
        if depth.max() > structure.problem.depth:
            return
        if (tree := structure.graph.find(variables)).min() < 0:
            return
        values = structure.completed(self.family.columns(variables, np.ones(len(tree))))
        cost = program.cost(values)
        if cost >= self.cost or not self._allows(values) or not program.admits(values):
            return
        if self.separators:
            cuts = self._ask(values, strict=True)
            if cuts.inequalities:
                return self._keep(cuts)
        self.cost, self.values, self.tree = cost, values, tree

    def separate(self, variables: Variables, x: Floats, violation: float) -> None:
        """Ask the separators for cuts that x misses by this share of a mean coefficient."""
        structure = self.structure
        values = structure.completed(self.family.columns(variables, x).clip(0, 1))
        cuts = self._ask(values, strict=False)
        clear = cuts.rows.excess(values) * row_scales(cuts.rows) > violation
        self._keep(cuts.take(np.flatnonzero(clear)))

    def rows_of_variables(self) -> Rows:
        """The user's rows and cuts over the variables of the graph, with coefficients near 1."""
        rows = presolved(self.structure.program, self.own)
        scale = row_scales(rows)
        matrix = csr_array(diags_array(scale) @ rows.matrix @ self.structure.substitution)
        return Rows(matrix, scale * rows.lower, scale * rows.upper)

    def _ask(self, values: Floats, strict: bool) -> UserCuts:
        started = time.perf_counter()
        cuts = violated_cuts(self.structure.program, self.separators, values, strict)
        self.separator_seconds += time.perf_counter() - started
        return cuts

    def _keep(self, cuts: UserCuts) -> None:
        """Put the new cuts into the model. They may cut off a solution that had passed."""
        if count := len((cuts := cuts.unseen(self._seen)).inequalities):
            model = self.structure.program.model
            self.structure.relaxable(cuts.rows, ["a separator's cut"] * count)
            keep_cuts(model, cuts.inequalities)
            self._learn(UserCuts(cuts.rows, list(model.user_cuts.values())[-count:]))
            if self.values is not None and not self._allows(self.values):
                self._forget()

    def _learn(self, rows: UserCuts) -> None:
        self.family.extend(self.structure.relaxable(*rows), rows.inequalities)
        self.own = Rows.stacked([self.own, rows.rows])
        self.constraints += rows.inequalities

    def _allows(self, values: Floats) -> bool:
        return not self.own.broken(values, self.structure.program.is_continuous).any()

    def _forget(self) -> None:
        self.cost, self.values, self.tree = math.inf, None, np.zeros(0, dtype=np.int64)
