"""The chain for a Pyomo model as its user has changed it, by the model's own LP and MIP."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from bdmst_models.deadline import Deadline
from bdmst_models.errors import InfeasibleError
from bdmst_models.solving.objective import Objective
from bdmst_models.solving.parts import Part
from bdmst_models.solving.program import Program
from bdmst_models.solving.session import Session
from bdmst_models.solving.solve import Solution, solve_mip
from bdmst_models.solving.user_cuts import UserSeparator

from ..decomposition import decompose
from .steps import LP_TOLERANCE, Listener, Step


def model_chain(
    program: Program,
    separators: Sequence[UserSeparator],
    seed: int,
    deadline: Deadline,
    listener: Listener | None,
) -> Iterator[dict[str, Any]]:
    """Yield the fields of a `Verification` as they become known."""
    model, (part,), objective, cost = program.model, program.parts, Objective(program), math.inf

    def begin(name: str, share: float) -> float:
        Step(name, share * deadline.remaining, listener).tell()
        return share * deadline.remaining

    def end(solution: Solution, **fields: Any) -> Iterator[dict[str, Any]]:
        nonlocal cost
        cost = cost if solution.cost is None else min(cost, solution.cost)
        if math.isfinite(size := cost if cost < math.inf else solution.bound):
            fields["tolerance"] = LP_TOLERANCE * objective.magnitude(size) + 4 * math.ulp(size)
        yield fields | {"cost": cost}
        if solution.status == "interrupted":
            raise KeyboardInterrupt

    def lp(field: str, seconds: float, **cuts: Any) -> Iterator[dict[str, Any]]:
        session = Session(limit := Deadline(seconds))
        try:
            with _lifted(part), limit.enforced():
                session.solve_lp(model, **cuts)
        except KeyboardInterrupt:
            yield {f"{field}_bound": session.bound}
            raise
        yield {f"{field}_bound": session.bound, f"{field}_converged": session.converged}

    dual = decompose(model, begin("Lagrangian bound", 1 / 4), separators=separators, seed=seed)
    cuts = len(part.block.pooled) + len(getattr(model, "user_cuts", ()))
    # A claim that the model is infeasible may rest on its MIP, and is no bound on its LP.
    bound = -math.inf if dual.status == "infeasible" else dual.bound
    yield from end(dual, lagrangian_bound=bound, cuts=cuts)
    yield from lp("pool_lp", begin("LP on its pool", 1 / 2), directed_only=True)
    yield from lp("lp", begin("full LP", 1 / 2), separators=separators)
    mip = solve_mip(model, begin("optimum", 1), separators=separators)
    if mip.status == "infeasible" and cost == math.inf:
        raise InfeasibleError("no tree satisfies the model")
    optimum = math.inf if mip.cost is None else mip.cost
    yield from end(mip, optimum=optimum if mip.converged else None)


@contextmanager
def _lifted(part: Part) -> Iterator[None]:
    """For odd D, the subproblem keeps the lifted directed cuts, even if the model does not ask."""
    part.block.layout = replace(part.layout, lifted=True)
    try:
        yield
    finally:
        part.block.layout = part.layout
