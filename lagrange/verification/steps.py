"""The steps that `verify` and `compare` are made of."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from bdmst_models.deadline import Deadline
from bdmst_models.errors import ModelTooLargeError
from bdmst_models.problem.certificate import Certificate
from bdmst_models.problem.cuts import Family
from bdmst_models.problem.precision import bound_text
from bdmst_models.problem.problem import Problem
from bdmst_models.problem.run import Progress, Run
from bdmst_models.solving.highs import SolverFailure
from bdmst_models.solving.priced.families import LpKind
from bdmst_models.solving.priced.lp import PricedLp
from bdmst_models.solving.priced.suggestion import Suggestion

from ..dual.steps import volume
from ..methods import Bound, relax_and_cut
from ..options import Options

logger = logging.getLogger("bdmst")

_PATIENCE = 100  # steps without a gain before they are shortened: four times the usual number
_PATIENT_FROM = 20  # nodes; with fewer, the usual steps come as near to the LP
LP_TOLERANCE = 2e-6  #: of a tree's cost, since cuts hold to 1e-6 only
_GUIDE_SHARE = 0.25  # of an optimum's time may go to the run that suggests its rows

#: Is told, in a few words, what is being computed and how far it has come.
Listener = Callable[[str], None]


class Step(NamedTuple):
    """One computation, with the seconds that it may take."""

    name: str
    seconds: float
    listener: Listener | None

    def tell(self, bound: float = -math.inf) -> None:
        if self.listener is not None:
            self.listener(self.name + f": {bound_text(bound, 7)}" * math.isfinite(bound))

    def run(self, best: Run, max_iterations: int | None = None) -> Run:
        """A run that knows the tree of `best`, and none of its bounds."""

        def tell(row: Progress) -> None:
            self.tell(row.lower_bound)

        self.tell()
        run = Run(
            best.problem, time_limit=self.seconds, max_iterations=max_iterations, callback=tell
        )
        if best.tree is not None:
            run.offer(best.tree)
        return run


def unaided_bound(run: Run, relaxation: Family, relax_centre: bool, seed: int) -> Bound:
    """The relaxation's own value, without elimination or rounding up.

    For jumps, the usual steps are followed by more patient ones, which end nearer the LP.
    """
    step = "primal-dual" if relaxation == "layered" else "volume"
    options = Options(
        relaxation=relaxation, relax_centre=relax_centre, step=step, stop_at_optimal=False
    )
    first = relax_and_cut(run, options, seed=seed)
    if relaxation == "layered" or run.problem.n < _PATIENT_FROM or run.done:
        return first
    patient = replace(options, step=volume(_PATIENCE), search=False)
    second = relax_and_cut(run, patient, seed=seed, start=first.certificate)
    return second if second.value > first.value else first


def layered_lp(run: Run, seed: int, start: Certificate | None = None) -> PricedLp:
    """A layered LP to prove the optimum by, with the rows that a Lagrangian run suggests.

    That run gives its trees to `run`, and keeps its bounds to itself.
    """

    def pass_on(_: Progress) -> bool:
        run.offer(guide.best_tree)
        return run.done

    guide = Run(
        run.problem,
        time_limit=_GUIDE_SHARE * run.remaining,
        max_iterations=None if math.isinf(run.max_iterations) else int(run.max_iterations),
        callback=pass_on,
    )
    guide.offer(run.best_tree)
    options = Options(relaxation="layered", step="primal-dual")
    bound = relax_and_cut(guide, options, seed=seed, start=start)
    run.offer(guide.best_tree)
    return PricedLp(run.problem, suggestion_of(run.problem, bound))


def suggestion_of(problem: Problem, bound: Bound) -> Suggestion:
    """The bound's cuts, and the directed cuts that its subproblem paid for."""
    sets = () if bound.certificate is None else (bound.certificate.final.sets,)
    return Suggestion.of(problem, bound.cuts, *sets)


def solve_priced(lp: PricedLp, kind: LpKind, run: Run, step: Step) -> None:
    """Solve an LP within the run's time. Whatever else ends it stops the run, with the reason."""
    deadline = Deadline(run.remaining)
    try:
        with deadline.enforced():
            lp.solve(kind, run.best_tree, deadline, step.tell)
    except (ModelTooLargeError, SolverFailure) as error:
        logger.warning("%s: %s", step.name, error)
        run.stop("too large" if isinstance(error, ModelTooLargeError) else "HiGHS failed")
    except KeyboardInterrupt:
        run.stop("interrupted")


def bound_tolerance(problem: Problem, cost: float) -> float:
    """How far two bounds near a tree's cost may be out of order."""
    cost = cost if math.isfinite(cost) else problem.mst.cost
    return LP_TOLERANCE * max(cost - problem.precision.base, 0.0) + 4 * problem.n * math.ulp(cost)
