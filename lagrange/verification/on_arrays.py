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
from bdmst_models.solving.priced.families import LpKind
from bdmst_models.solving.priced.optimum import prove_optimum
from bdmst_models.solving.priced.suggestion import Suggestion
from heuristics.direct import answer_directly

from .steps import Listener, Step, bound_tolerance, priced_lp, suggestion_of, unaided_bound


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

    def lp(name: str, share: float, kind: LpKind, start: Suggestion) -> tuple[Run, Any]:
        step, run = begin(name, share)
        return run, priced_lp(run, kind, start, step)

    def optimum(share: float, start: Suggestion | None) -> Iterator[dict[str, Any]]:
        _, run = begin("optimum", share)
        try:
            if start is None:
                _, guide = begin("suggestions for the optimum", share / 3)
                start = suggestion_of(problem, unaided_bound(guide, "layered", False, seed))
                yield from end(guide)
                run.offer(best.best_tree)
            with suppress(ModelTooLargeError):
                prove_optimum(run, start)
        except KeyboardInterrupt:
            run.stop("interrupted")
        yield from end(run, optimum=run.cost if run.solved else None)

    answer_directly(best)
    yield from end(best)
    if best.tree is None:
        return
    _, run = begin("Lagrangian bound", 1 / 4)
    bound = unaided_bound(run, relaxation, relax_centre, seed)
    yield from end(run, lagrangian_bound=float(bound.value), cuts=len(bound.cuts))

    kind = LpKind(relaxation, lifted=not relax_centre)
    run, pool = lp(
        "LP on its pool", 1 / 2, kind._replace(pool_only=True), suggestion_of(problem, bound)
    )
    yield from end(run, pool_lp_bound=pool.bound, pool_lp_converged=pool.converged)

    # The full jump LP may take all the time there is, so it goes last. The layered one is the
    # start of the MIP, so it goes first.
    if relaxation == "jump":
        yield from optimum(2 / 3, None)
    run, full = lp("full LP", 1 if relaxation == "jump" else 1 / 2, kind, pool.suggestion)
    value = full.bound if full.converged else max(full.bound, pool.bound)
    yield from end(run, lp_bound=value, lp_converged=full.converged)
    if relaxation == "layered":
        yield from optimum(1, full.suggestion)
