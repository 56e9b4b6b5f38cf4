"""Hold a Lagrangian bound against the LPs and the optimum that must lie above it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, get_args

from bdmst_models.deadline import Deadline
from bdmst_models.errors import InputError, ModelTooLargeError, VerificationError, require_choice
from bdmst_models.formulations.hop_indexed import layered_model
from bdmst_models.formulations.jump import jump_model
from bdmst_models.formulations.pool import add_cuts
from bdmst_models.formulations.source import Source, as_problem
from bdmst_models.problem.cuts import CutPool, Family
from bdmst_models.problem.problem import Problem
from bdmst_models.problem.run import Run
from bdmst_models.solving.session import Session
from heuristics.direct import answer_directly

from .driver import Bound, relax_and_cut
from .options import Options


@dataclass(frozen=True)
class Verification:
    """The chain Lagrangian bound <= LP on its pool <= full LP <= optimum <= best tree.

    An LP that did not converge holds a lower bound on its value, or None; `optimum` is None
    unless HiGHS proved it.
    """

    problem: str
    relaxation: str
    lp: str  #: which LP the bound is held against
    lagrangian_bound: float
    pool_lp_bound: float | None
    pool_lp_converged: bool
    lp_bound: float | None
    lp_converged: bool
    optimum: float | None
    cost: float  #: of the best tree
    cuts: int  #: in the Lagrangian pool
    tolerance: float
    seconds: float

    @property
    def failures(self) -> list[str]:
        """Each value that exceeds a later one which is known to be final."""
        pairs = itertools.combinations(self._chain(), 2)
        return [
            f"the {name} {value:.12g} exceeds the {later} {limit:.12g}"
            for (name, value, _), (later, limit, final) in pairs
            if final and value is not None and limit is not None
            if not value <= limit + self.tolerance
        ]

    @property
    def ok(self) -> bool:
        """Whether every link that could be checked holds."""
        return not self.failures

    @property
    def complete(self) -> bool:
        """Whether every link could be checked."""
        return all(final for _, _, final in self._chain())

    def to_dict(self) -> dict[str, Any]:
        """The values and the verdict, ready for strict JSON."""
        values = {
            key: None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in asdict(self).items()
        }
        verdict = {"complete": self.complete, "failures": self.failures, "ok": self.ok}
        return {"schema": 1, **values, **verdict}

    def __str__(self) -> str:
        lines = [f"{self.relaxation} relaxation, {self.problem}; LP: {self.lp}"]
        for name, value, final in self._chain():
            text = "unknown" if value is None else f"{value:.12g}"
            note = "" if final or value is None else " or more (not converged)"
            lines.append(f"  {name:<18}{text}{note}")
        verdict = "ok" if self.complete else "ok as far as checked: not every value is final"
        return "\n".join(lines + ([f"FAILED: {fault}" for fault in self.failures] or [verdict]))

    def _chain(self) -> list[tuple[str, float | None, bool]]:
        return [
            ("Lagrangian bound", self.lagrangian_bound, True),
            ("LP on its pool", self.pool_lp_bound, self.pool_lp_converged),
            ("full LP", self.lp_bound, self.lp_converged),
            ("optimum", self.optimum, self.optimum is not None),
            ("best tree", self.cost, True),
        ]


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
) -> Verification:
    """Check that Lagrangian bound <= LP on its pool <= full LP <= optimum.

    The LPs are those that match the subproblem, and the optimum comes from a MIP on HiGHS.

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

    Raises
    ------
    InfeasibleError
        If no tree meets the limit.
    ModelTooLargeError
        If the LP is too large to build.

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
    lifted = problem.centre == "edge" and not relax_centre
    run = Run(problem, time_limit=deadline.remaining)
    answer_directly(run)
    model = None
    with deadline.enforced():
        model = (
            layered_model(problem)
            if relaxation == "layered"
            else jump_model(problem, lifted=lifted)
        )
    run.time_limit = run.seconds + deadline.remaining / 4
    bound = unaided_bound(run, relaxation, relax_centre, seed)
    pool_lp = _lp(model, bound.cuts, deadline.remaining / 3, pool_only=True)
    full_lp = _lp(model, bound.cuts, deadline.remaining / 2, pool_only=False)
    mip = _mip(problem, deadline.remaining)
    cost = min(run.cost, mip.cost)
    report = Verification(
        problem=str(problem),
        relaxation=relaxation,
        lp=f"{'lifted ' * lifted}directed cuts and {relaxation} inequalities",
        lagrangian_bound=float(bound.value),
        pool_lp_bound=pool_lp.bound if pool_lp.bound > -math.inf else None,
        pool_lp_converged=pool_lp.converged,
        lp_bound=full_lp.bound if full_lp.bound > -math.inf else None,
        lp_converged=full_lp.converged,
        optimum=mip.cost if mip.converged else None,
        cost=cost,
        cuts=len(bound.cuts),
        tolerance=bound_tolerance(problem, cost),
        seconds=deadline.seconds,
    )
    if strict and not report.ok:
        raise VerificationError("; ".join(report.failures))
    return report


def unaided_bound(run: Run, relaxation: Family, relax_centre: bool, seed: int) -> Bound:
    """The relaxation's own value, without elimination or rounding up."""
    options = Options(relaxation=relaxation, relax_centre=relax_centre, stop_at_optimal=False)
    return relax_and_cut(run, options, seed=seed)


def bound_tolerance(problem: Problem, cost: float) -> float:
    """How far two bounds near a tree's cost may be out of order, since cuts hold to 1e-6 only."""
    return 2e-6 * max(cost - problem.precision.base, 0.0) + 4 * problem.n * math.ulp(cost)


def _lp(model: Any, cuts: CutPool, time_limit: float, pool_only: bool) -> Session:
    """The LP with the pool's cuts and all directed cuts, or with every cut."""
    deadline = Deadline(time_limit)
    session = Session(deadline)
    if model is not None:
        if (implied := model.component("predecessor")) is not None:
            # The layered cuts imply these rows, and the subproblem knows nothing of them.
            (implied.deactivate if pool_only else implied.activate)()
        with deadline.enforced():
            add_cuts(model, cuts)
            session.solve_lp(model, directed_only=pool_only)
    return session


def _mip(problem: Problem, time_limit: float) -> Session:
    """The optimum, from nothing that the Lagrangian code found."""
    deadline = Deadline(time_limit)
    session = Session(deadline)
    with deadline.enforced(), suppress(ModelTooLargeError):
        session.solve_mip(layered_model(problem))
    return session
