"""One model's separation, from the cheapest routine to the exact one."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from bdmst_models.arrays import Floats, Floats2, Levels
from bdmst_models.deadline import Deadline, checkpoint
from bdmst_models.formulations.layout import Cut, Layout

from .flows import directed_cuts, layered_cuts
from .jump_program import exact_jumps
from .jump_search import search_jumps
from .support import Support


class Separator:
    """Finds violated cuts of a jump or layered model.

    `directed_only` leaves out jumps and layered cuts. `strengthen` counts a centre edge once in
    every cut, which holds for all trees but goes beyond the LP of the jump model.
    """

    def __init__(
        self,
        layout: Layout,
        deadline: Deadline,
        *,
        directed_only: bool = False,
        strengthen: bool = False,
    ) -> None:
        self._layout, self._deadline = layout, deadline
        self._directed_only = directed_only
        self._once = strengthen or layout.family == "layered"
        self._rng = np.random.default_rng(0)

    def cuts(self, values: Floats, exact: bool = True) -> list[Cut]:
        """Violated cuts. If `exact`, an empty list proves that there are none."""
        depth = self._layout.problem.depth
        if depth == 0:
            return []
        lifted = self._once or self._layout.lifted
        sets = directed_cuts(Support.of(self._layout, values, lifted), depth)
        cuts = self._violated(sets, lifted, values)
        if self._directed_only:
            return cuts
        support = Support.of(self._layout, values, self._once)
        if self._layout.family == "layered":
            return cuts + self._violated(layered_cuts(support, depth), True, values)
        for share, tries in [(1e-2, 4), (1e-4, 8), (1e-8, 30)][: 3 if exact else 2]:
            jumps = search_jumps(support, depth, share * self._cheapness, tries, self._rng)
            cuts += self._violated(jumps, self._once, values)
            if cuts:
                return cuts
        if not exact:
            return []
        return self._violated(exact_jumps(support, depth, self._deadline), self._once, values)

    def _violated(self, vectors: Iterable[Levels], once: bool, values: Floats) -> list[Cut]:
        """The distinct cuts whose own rows are violated, by more than the LP's tolerance."""
        cuts = []
        for levels in {levels.tobytes(): levels for levels in vectors}.values():
            checkpoint()
            cut = Cut(levels, once)
            if values[self._layout.row(cut)].sum() < 1 - 5e-7:
                cuts.append(cut)
        return cuts

    @cached_property
    def _cheapness(self) -> Floats2:
        """A weight for each arc, greatest for the cheap ones that the LP would turn to next."""
        costs = self._layout.problem.instance.costs
        rank = costs.argsort(axis=0, kind="stable").argsort(axis=0)
        return np.ascontiguousarray(np.isfinite(costs) / (1.0 + rank))
