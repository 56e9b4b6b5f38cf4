"""`verify`: choose the way to the chain's values, and report them."""

from __future__ import annotations

import math
from collections.abc import Hashable
from contextlib import suppress
from typing import Any, get_args

from bdmst_models.deadline import Deadline
from bdmst_models.errors import InputError, VerificationError, require_choice
from bdmst_models.formulations.source import Source, as_problem
from bdmst_models.problem.cuts import Family

from .on_arrays import problem_chain
from .report import Verification
from .steps import Listener

_UNKNOWN = {
    "lagrangian_bound": -math.inf,
    "pool_lp_bound": None,
    "pool_lp_converged": False,
    "lp_bound": None,
    "lp_converged": False,
    "optimum": None,
    "cost": math.inf,
    "cuts": 0,
    "tolerance": 0.0,
}


def verify(
    instance: Source,
    diameter: int | None = None,
    *,
    root: Hashable | None = None,
    hops: int | None = None,
    weight: str = "weight",
    relaxation: Family = "jump",
    relax_centre: bool = False,
    time_limit: float | None = 120.0,
    seed: int = 0,
    strict: bool = True,
    on_progress: Listener | None = None,
) -> Verification:
    """Check that Lagrangian bound <= LP on its pool <= full LP <= optimum.

    The LPs are those that match the subproblem, and the optimum is proven on HiGHS. Ctrl-C returns
    the values so far.

    Parameters
    ----------
    instance
        An `Instance`, or a networkx graph with its costs in the attribute `weight`.
    relax_centre
        For odd D and jumps, relax (7)-(8) too; the LP then has plain directed cuts.
    time_limit
        Seconds for all four steps. What is unfinished is still held against the best tree.
    strict
        Raise `VerificationError` if the chain breaks, instead of returning with `ok` false.
    on_progress
        Is called with a line of text whenever a step begins or its bound is renewed.

    Raises
    ------
    InfeasibleError
        If no tree meets the limit.

    Examples
    --------
    >>> from bdmst_models import generate
    >>> verify(generate(10), diameter=5).ok
    True
    """
    deadline = Deadline(time_limit)
    problem = as_problem(instance, diameter, root, hops, weight)
    require_choice("relaxation", relaxation, get_args(Family))
    if relax_centre and relaxation != "jump":
        raise InputError("only the jump relaxation can relax the centre's equations (7)-(8)")
    chain = problem_chain(problem, relaxation, relax_centre, seed, deadline, on_progress)
    fields: dict[str, Any] = {**_UNKNOWN, "interrupted": True}
    with suppress(KeyboardInterrupt):
        for found in chain:
            fields |= {name: value for name, value in found.items() if value != -math.inf}
        fields["interrupted"] = False
    lifted = problem.centre == "edge" and not relax_centre
    lp = f"{'lifted ' * lifted}directed cuts and {relaxation} inequalities"
    report = Verification(str(problem), relaxation, lp, seconds=deadline.seconds, **fields)
    if strict and report.failures:
        raise VerificationError("; ".join(report.failures))
    return report
