"""The cases that need no search."""

from __future__ import annotations

import numpy as np

from bdmst_models.arrays import Costs, Floats, Ints, Mask
from bdmst_models.jit import kernel
from bdmst_models.problem.run import Run
from bdmst_models.problem.tree import Tree

from .graph import decode
from .reach import feasible_centre, hops_from


def answer_directly(run: Run) -> bool:
    """Leave a feasible tree in the run, and say whether it is proven optimal.

    That is so when the minimum spanning tree meets the limit, and when no node may be more than
    one edge from the centre (D <= 3, one hop), unless the run ends during that enumeration.

    Raises
    ------
    InfeasibleError
        If no tree meets the limit. It holds the smallest limit that one does meet.

    Examples
    --------
    >>> run = Run(Problem.of(instance, diameter=3))  # doctest: +SKIP
    >>> answer_directly(run), run.stop_reason  # doctest: +SKIP
    (True, 'optimal')
    """
    problem = run.problem
    if problem.fault(problem.mst) is None:
        run.offer(problem.mst)
        return True
    _offer_shallowest(run, feasible_centre(problem))
    if problem.depth > 1:
        return False
    if problem.centre == "node":
        _offer_shallowest(run, _star_costs(run).argmin(0, keepdims=True))
    if problem.centre == "edge" and not _try_double_stars(run):
        return False
    run.prove(run.cost, "enumeration")
    return True


def _offer_shallowest(run: Run, centre: Ints) -> None:
    """Offer the cheapest breadth-first tree from the centre."""
    instance = run.problem.instance
    run.offer(Tree.from_parents(instance, decode(instance, hops_from(instance, centre))))


def _star_costs(run: Run) -> Floats:
    """The cost of the star at each node, less the common offset."""
    offset, costs = run.problem.precision.offset, run.problem.instance.costs
    return np.array([(np.delete(row, v) - offset).sum() for v, row in enumerate(costs)])


def _try_double_stars(run: Run) -> bool:
    """Try every centre edge, one node's edges at a time; False if the run ends first.

    Going on from the last node's best partner brings good trees early.
    """
    problem = run.problem
    untried, best, u = np.ones(problem.n, dtype=bool), np.inf, 0
    while untried.any():
        if run.done:
            return run.solved
        untried[u] = False
        v, best = _best_partner(problem.instance.costs, problem.precision.offset, u, untried, best)
        if v >= 0:
            _offer_shallowest(run, np.array([u, v]))
        u = v if v >= 0 else int(untried.argmax())
    return True


@kernel
def _best_partner(
    costs: Costs, offset: float, u: int, untried: Mask, best: float
) -> tuple[int, float]:
    """The node that makes the cheapest double star with u, or -1 if none is below `best`."""
    partner = -1
    for v in range(len(costs)):
        if untried[v]:
            total = costs[u, v] - offset
            for w in range(len(costs)):
                if total >= best:
                    break
                if w != u and w != v:
                    total += min(costs[u, w], costs[v, w]) - offset
            if total < best:
                partner, best = v, total
    return partner, best
