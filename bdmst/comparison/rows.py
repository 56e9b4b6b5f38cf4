"""The rows of the comparison: how each is computed, what it starts from, and what it must reach."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from bdmst_models.deadline import Deadline
from bdmst_models.errors import ModelTooLargeError
from bdmst_models.formulations import FORMULATIONS
from bdmst_models.problem.cuts import Family
from bdmst_models.problem.problem import Problem
from bdmst_models.problem.run import Run
from bdmst_models.solving.priced.families import LpKind
from bdmst_models.solving.priced.lp import PricedLp
from bdmst_models.solving.priced.suggestion import Suggestion
from bdmst_models.solving.separation.generalised import generalised_jumps
from bdmst_models.solving.session import Session
from bdmst_models.solving.user_cuts import UserSeparator
from lagrange import dual_ascent
from lagrange.verification.steps import Step, solve_priced, suggestion_of, unaided_bound

logger = logging.getLogger("bdmst")

Builder = Callable[[Problem], Any]


@dataclass(frozen=True)
class Outcome:
    """What one row found, with the cuts that another may start from."""

    bound: float = -math.inf
    converged: bool = False
    variables: int | None = None
    constraints: int | None = None
    note: str = ""
    start: str = ""
    suggestion: Suggestion | None = field(default=None, repr=False)


class Row(NamedTuple):
    """`compute` gets a run with the time and the best tree, and the first known of `sources`."""

    compute: Callable[[Run, Step, Suggestion | None], Outcome]
    turn: int = 0  #: rows run in this order: the slow ones last, with the time that others saved
    sources: tuple[str, ...] = ()  #: the last is computed for the purpose if it was not chosen
    weaker: tuple[str, ...] = ()  #: rows whose bound is proven to be no higher than this one's


def standard_rows(
    problem: Problem, seed: int, cold: bool, separators: Sequence[UserSeparator]
) -> dict[str, Row]:
    """The rows that apply to the problem, in the order of the table."""
    odd = problem.centre == "edge"
    jump = "jump-lifted" if odd else "jump"  # the model that matches the subproblem
    below = "mst", "lp-jump", "lp-jump-lifted", "lp-generalised-jump", "lp-flow"
    guide = ("lagrangian-jump",)
    plain_guide = ("lagrangian-jump-relaxed-centre",) if odd else guide
    priced = {
        "hop-indexed": (LpKind("hop-indexed"), 1, (), ()),
        "layered": (LpKind("layered"), 2, ("lagrangian-layered",), (*below, "lp-hop-indexed")),
        "jump": (LpKind("jump", lifted=False), 4, plain_guide, below[: not odd]),
        "jump-lifted": (LpKind("jump"), 5, guide, below[:2]),
        "generalised-jump": (LpKind("generalised-jump"), 6, (f"lp-{jump}", *guide), below[:3]),
        "flow": (LpKind("flow"), 7, ("lp-generalised-jump", f"lp-{jump}", *guide), below[:4]),
    }
    rows = {"mst": Row(lambda *_: Outcome(problem.mst.cost, True))}

    def add_lp(name: str, build: Builder, *more: UserSeparator) -> None:
        row = Row(partial(model_lp, build, more), turn=3)
        if name in priced:
            kind, turn, sources, weaker = priced[name]
            warm = Row(partial(_priced, kind), turn, sources, weaker)
            row = row._replace(turn=turn) if cold else warm
        rows[f"lp-{name}"] = row

    for name, formulation in FORMULATIONS.items():
        if problem.centre in formulation.centres and (odd or name != "jump-lifted"):
            add_lp(name, formulation.build)
            if name == jump:
                add_lp("generalised-jump", formulation.build, generalised_jumps)
    rows["ascent-jump"] = Row(partial(_ascent, "jump"))
    rows["ascent-layered"] = Row(partial(_ascent, "layered"))
    if odd:
        rows[plain_guide[0]] = Row(partial(_lagrangian, "jump", True, seed), turn=1)
    rows["lagrangian-jump"] = Row(partial(_lagrangian, "jump", False, seed), turn=1)
    rows["lagrangian-layered"] = Row(partial(_lagrangian, "layered", False, seed))
    return rows


def model_lp(
    build: Builder, separators: Sequence[UserSeparator], run: Run, step: Step, _: object
) -> Outcome:
    """The LP of a Pyomo model, from no cuts."""
    deadline = Deadline(run.remaining)
    session = Session(deadline)
    try:
        with deadline.enforced():
            deadline.check()
            session.solve_lp(build(run.problem), separators=separators)
    except ModelTooLargeError as error:
        logger.warning("%s", error)
        return Outcome(note="too large", start="cold")
    except KeyboardInterrupt:
        run.stop("interrupted")
    if (lp := session.relaxation) is None:
        return Outcome(start="cold")
    rows, columns = lp.program.rows.shape
    return Outcome(session.bound, session.converged, columns, rows + len(lp.cuts), start="cold")


def _priced(kind: LpKind, run: Run, step: Step, start: Suggestion | None) -> Outcome:
    lp = PricedLp(run.problem, start or Suggestion.of(run.problem))
    solve_priced(lp, kind, run, step)
    if lp.bound == -math.inf:
        return Outcome(note="too large" * (run.stop_reason == "too large"), start="warm")
    return Outcome(lp.bound, lp.converged, *lp.size, start="warm", suggestion=lp.suggestion)


def _ascent(family: Family, run: Run, *_: object) -> Outcome:
    bound = dual_ascent(run, family)
    return Outcome(bound.value, bound.converged, constraints=len(bound.cuts))


def _lagrangian(family: Family, relax_centre: bool, seed: int, run: Run, *_: object) -> Outcome:
    bound = unaided_bound(run, family, relax_centre, seed)
    suggestion = suggestion_of(run.problem, bound)
    return Outcome(bound.value, bound.converged, constraints=len(bound.cuts), suggestion=suggestion)
