"""Branch-and-cut on HiGHS's LP solver, for the models that have a pool.

HiGHS has no lazy constraints, and solving its MIP anew after each round of jumps is slow.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Floats, Ints
from .highs import Incumbent, Vertex
from .relaxation import LinearRelaxation

_FRACTIONAL = 1e-6
_ROUNDS = 4  # of separation at a fractional node


def branch_on_lp(relaxation: LinearRelaxation, cutoff: Callable[[], float]) -> Iterator[Incumbent]:
    """Yield the lower bound after each node, with the node's solution if it is integer.

    Dives from the open node of least bound. Seeks only solutions below `cutoff()`.
    """
    program, integers = relaxation.program, relaxation.program.integers
    order = itertools.count()
    waiting = [(-math.inf, next(order), program.lower[integers], program.upper[integers])]
    closed = math.inf  # the least bound of a part that is no longer searched
    while waiting:
        bound, _, lower, upper = heapq.heappop(waiting)
        values = None
        while bound < cutoff() and values is None:
            relaxation.highs.set_bounds(integers, lower, upper)
            vertex = _solve_node(relaxation, cutoff())
            bound = math.inf if vertex is None else max(bound, vertex.value)
            if vertex is None or bound >= cutoff():
                break
            if is_integer(vertex.values[integers]):
                values = vertex.values
                break
            closed = min(closed, _fix(vertex, integers, lower, upper, cutoff()))
            i = _choose(relaxation, vertex.values[integers])
            below = upper.copy()
            below[i] = math.floor(vertex.values[integers[i]])
            heapq.heappush(waiting, (bound, next(order), lower.copy(), below))
            lower[i] = below[i] + 1
            yield Incumbent(min(closed, waiting[0][0]), None)
        closed = min(closed, bound)
        yield Incumbent(min(closed, waiting[0][0] if waiting else math.inf), values)


def _solve_node(relaxation: LinearRelaxation, cutoff: float) -> Vertex | None:
    """A few rounds of cuts, and as many more as it takes to prove an integer solution feasible."""
    rounds = itertools.count(1)

    def integral(vertex: Vertex) -> bool:
        return is_integer(vertex.values[relaxation.program.integers])

    def enough(vertex: Vertex) -> bool:
        return vertex.value >= cutoff or (next(rounds) > _ROUNDS and not integral(vertex))

    return relaxation.tighten(enough, exact=integral)


def is_integer(values: Floats) -> bool:
    return bool((np.abs(values - np.rint(values)) <= _FRACTIONAL).all())


def _fix(vertex: Vertex, integers: Ints, lower: Floats, upper: Floats, cutoff: float) -> float:
    """Fix the variables whose reduced cost forbids a change; return the bound of what is lost."""
    reduced, values = vertex.reduced_costs[integers], vertex.values[integers]
    changed = vertex.value + np.abs(reduced)
    costly = (changed >= cutoff) & (lower < upper)
    at_lower = costly & (reduced > 0) & (values == lower)
    at_upper = costly & (reduced < 0) & (values == upper)
    upper[at_lower], lower[at_upper] = lower[at_lower], upper[at_upper]
    return float(changed[at_lower | at_upper].min(initial=math.inf))


def _choose(relaxation: LinearRelaxation, values: Floats) -> int:
    """The fractional variable to branch on: the centre first, and values near 1 first."""
    program = relaxation.program
    fraction = values - np.floor(values)
    fractional = np.minimum(fraction, 1 - fraction) > _FRACTIONAL
    is_root_arc = program.integers < (0 if program.layout is None else program.layout.problem.n)
    return int(np.argmax(fractional * (2 + 2 * is_root_arc - np.abs(fraction - 0.6))))
