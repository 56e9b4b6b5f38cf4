"""The chain for a plain problem, by LPs on priced arcs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from bdmst_models.deadline import Deadline
from bdmst_models.errors import ModelTooLargeError
from bdmst_models.problem.cuts import Family
from bdmst_models.problem.problem import Problem
from bdmst_models.problem.run import Run
from bdmst_models.solving.highs import SolverFailure
from bdmst_models.solving.priced.families import LpKind
from bdmst_models.solving.priced.lp import PricedLp
from bdmst_models.solving.priced.optimum import prove_optimum
from heuristics.direct import answer_directly

from .steps import (
    Listener,
    Step,
    bound_tolerance,
    layered_lp,
    solve_priced,
    suggestion_of,
    unaided_bound,
)


def problem_chain(
    problem: Problem,
    relaxation: Family,
    relax_centre: bool,
    seed: int,
    deadline: Deadline,
    listener: Listener | None,
) -> Iterator[dict[str, Any]]:
    """Yield the fields of a `Verification` as they become known."""
    best = Run(problem, time_limit=deadline.remaining)

    def begin(name: str, share: float) -> tuple[Step, Run]:
        step = Step(name, share * deadline.remaining, listener)
        return step, step.run(best)

    def end(run: Run, **fields: Any) -> Iterator[dict[str, Any]]:
        if run.tree is not None:
            best.offer(run.tree)
        yield fields | {"cost": best.cost, "tolerance": bound_tolerance(problem, best.cost)}
        if run.stop_reason == "interrupted":
            raise KeyboardInterrupt

    def optimum(share: float, lp: PricedLp | None) -> Iterator[dict[str, Any]]:
        _, run = begin("optimum", share)
        with suppress(ModelTooLargeError, SolverFailure):
            prove_optimum(run, lp or layered_lp(run, seed))
        yield from end(run, optimum=run.cost if run.solved else None)

    answer_directly(best)
    yield from end(best)
    if best.tree is None:
        return
    _, run = begin("Lagrangian bound", 1 / 3)
    try:
        bound = unaided_bound(run, relaxation, relax_centre, seed)
    except KeyboardInterrupt:
        yield from end(run)
        raise
    yield from end(run, lagrangian_bound=float(bound.value), cuts=len(bound.cuts))

    # The full jump LP may take all the time there is, so the optimum goes before it. The layered
    # LP is where the optimum's proof starts.
    lp = PricedLp(problem, suggestion_of(problem, bound))
    kind = LpKind(relaxation, lifted=not relax_centre)
    step, run = begin("LP on its pool", 3 / 4)
    solve_priced(lp, kind._replace(pool_only=True), run, step)
    yield from end(run, pool_lp_bound=lp.bound, pool_lp_converged=lp.converged)
    if relaxation == "jump":
        yield from optimum(3 / 4, None)
    step, run = begin("full LP", 1 if relaxation == "jump" else 3 / 4)
    solve_priced(lp, kind, run, step)
    yield from end(run, lp_bound=lp.bound, lp_converged=lp.converged)
    if relaxation == "layered":
        yield from optimum(1, lp)
