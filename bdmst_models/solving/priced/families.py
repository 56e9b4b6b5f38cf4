"""The LPs that can be priced, and the separation of each one's cuts."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from bdmst_models.arrays import Floats, Levels
from bdmst_models.deadline import Deadline
from bdmst_models.problem.problem import Problem

from ..separation.flows import directed_cuts, layered_cuts
from ..separation.jump_program import flow_cuts
from ..separation.jumps import SKIPS, STAGES, JumpFinder, distinct
from ..separation.potentials import Potentials, are_directed, from_levels, to_levels
from ..separation.support import CLEARLY_VIOLATED, Support
from .columns import EACH_END, FROM_FIRST, FROM_SECOND, ONCE, Columns, Rules, left_sides

_QUICK_STAGES = 3  # of the search, unless a failure means that an integer program comes next
_INWARDS = (0.1, 0.0)  # exact routines first cut this share of the way to the inner point


class LpKind(NamedTuple):
    """An LP: that of the Pyomo model `name`, or the jump model's with generalised jumps."""

    name: Literal["jump", "generalised-jump", "flow", "intersecting", "hop-indexed", "layered"]
    lifted: bool = True  #: whether the directed cuts beside jumps are lifted
    pool_only: bool = False  #: only the directed cuts and the suggested ones

    @property
    def has_depths(self) -> bool:
        return self.name in ("hop-indexed", "layered")

    @property
    def has_jumps(self) -> bool:
        """Whether its cuts count each root arc, and so a centre edge twice."""
        return self.name in ("jump", "generalised-jump")

    def steps(self, problem: Problem) -> int:
        """The most steps of a path in its cuts. An intersecting tree's may cross the centre."""
        return problem.depth + (self.name == "intersecting")

    def rules(self, cuts: Potentials, point: Point | None = None) -> Rules:
        """How each of the cuts counts a centre edge.

        Any potentials give a cut in both intersecting trees: this is the one that `point` violates
        more.
        """
        if self.name == "intersecting":
            first, second = (np.full(len(cuts), rule) for rule in (FROM_FIRST, FROM_SECOND))
            if point is None:
                return first
            deeper = point.left_sides(cuts, first) <= point.left_sides(cuts, second)
            return np.where(deeper, first, second)
        once = are_directed(cuts) & self.lifted if self.has_jumps else np.ones(len(cuts), bool)
        return np.where(once, ONCE, EACH_END)


class Point(NamedTuple):
    """A solution on the active columns, and the running mean of the solutions."""

    columns: Columns
    values: Floats
    inner: Floats

    @property
    def used(self) -> int:
        """How many columns are not 0."""
        return int(np.count_nonzero(self.values > 1e-6))

    def left_sides(self, cuts: Potentials, rules: Rules) -> Floats:
        used = self.values > 0
        return left_sides(cuts, rules, self.columns.take(used), self.values[used])

    def violated(self, cuts: Potentials, kind: LpKind) -> Potentials:
        """Those of the cuts that the solution violates, each once."""
        return distinct(cuts[self.left_sides(cuts, kind.rules(cuts, self)) < CLEARLY_VIOLATED])


class Separation:
    """Finds the cuts of one kind of LP."""

    def __init__(self, problem: Problem, kind: LpKind, deadline: Deadline) -> None:
        self._n, self._depth = problem.n, kind.steps(problem)
        self._kind, self._deadline = kind, deadline
        self._finder = JumpFinder(problem.n, self._depth, deadline)

    def cuts(self, point: Point, tight: Potentials, exact: bool, enough: int) -> Potentials:
        """Violated cuts, sought near the `tight` ones. If `exact`, none means that none exists."""
        kind, depth = self._kind, self._depth
        found = [tight[:0]]

        def keep(cuts: Potentials) -> int:
            found.append(point.violated(cuts, kind))
            return sum(map(len, found))

        if depth == 0:
            return found[0]
        if kind.pool_only or not kind.has_depths:
            sets = directed_cuts(point.columns.support(self._n, point.values, kind.lifted), depth)
            keep(self._potentials(sets))
        if kind.pool_only:
            return found[-1]
        for here, inner in zip(*map(partial(self._supports, point), point[1:]), strict=True):
            if kind.has_depths:
                keep(_predecessor_rows(here, depth))
            else:
                skips = SKIPS[:1] if kind.name == "jump" else SKIPS
                starts = {skip: to_levels(tight, skip) for skip in skips}
                stages = len(STAGES) if kind.has_jumps and exact else _QUICK_STAGES
                jumps = self._finder.search(here, inner, starts, stages, enough)
                for skip, levels in jumps.items():
                    keep(from_levels(levels, depth, skip))
                for skip in skips:
                    if kind.has_jumps and exact and not sum(map(len, found)):
                        keep(from_levels(self._finder.exactly(here, skip), depth, skip))
            few = sum(map(len, found)) < self._n
            if kind.name == "layered" or (kind.name in ("flow", "intersecting") and few):
                for share in _INWARDS:
                    if keep(self._minimum_cuts(here.towards(inner, share) if share else here)):
                        break
        return np.concatenate(found)

    def _supports(self, point: Point, values: Floats) -> list[Support]:
        """The network in which cuts are sought, or one for each of the intersecting trees."""
        support = point.columns.support(self._n, values, not self._kind.has_jumps)
        if self._kind.name != "intersecting":
            return [support]
        ends = support.first, support.second
        return [support.crossing(*ends), support.crossing(*reversed(ends))]

    def _minimum_cuts(self, point: Support) -> Potentials:
        if self._kind.name == "layered":
            return self._potentials(layered_cuts(point, self._depth))
        cuts = list(flow_cuts(point, self._depth, self._deadline, range(self._n)))
        return np.array(cuts, dtype=np.float32).reshape(-1, self._n, self._depth + 1)

    def _potentials(self, vectors: Iterable[Levels]) -> Potentials:
        return from_levels(np.array(list(vectors), np.int16).reshape(-1, self._n), self._depth)


def _predecessor_rows(point: Support, depth: int) -> Potentials:
    """The hop-indexed model's `predecessor` for each arc (u, v, h) in use.

    Added to v's equation, it is the cut of the target v together with u at the depth h - 1.
    """
    cuts = np.zeros((len(point.head), point.n, depth + 1), dtype=np.float32)
    cuts[np.arange(len(cuts)), point.head] = 1
    cuts[np.arange(len(cuts)), point.tail, point.depth - 1] = 1
    return cuts
