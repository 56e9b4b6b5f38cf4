"""The bounds of all relaxations, side by side."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bdmst_models.deadline import Deadline
from bdmst_models.errors import InputError, ModelTooLargeError
from bdmst_models.formulations import FORMULATIONS, Formulation
from bdmst_models.formulations.source import Source, as_problem
from bdmst_models.problem.cuts import Family
from bdmst_models.problem.problem import Problem
from bdmst_models.problem.run import Run, relative_gap
from bdmst_models.solving.session import Session
from heuristics.direct import answer_directly
from lagrange.driver import dual_ascent, relax_and_cut
from lagrange.options import Options
from lagrange.relaxed_centre import MAX_NODES
from lagrange.verification import bound_tolerance, unaided_bound

logger = logging.getLogger("bdmst")

#: These rows run last, with the time that the others have saved.
_SLOW = ("lp-jump", "lp-jump-lifted", "lp-flow", "lp-layered")


@dataclass(frozen=True)
class _Outcome:
    bound: float
    converged: bool
    variables: int | None = None
    constraints: int | None = None
    note: str = ""


#: Computes one row, within the time limit of a run that holds the best tree so far.
_Method = Callable[[Run], _Outcome]


def compare(
    instance: Source,
    diameter: int | None = None,
    *,
    root: Hashable | None = None,
    hops: int | None = None,
    weight: str = "weight",
    time_limit: float | None = 120.0,
    seed: int = 0,
    only: Iterable[str] | str | None = None,
    extra: Mapping[str, Formulation | Callable[[Problem], Any]] | None = None,
) -> pd.DataFrame:
    """Tabulate the MST, each LP, each dual ascent and each Lagrangian bound.

    Parameters
    ----------
    instance
        An `Instance`, or a networkx graph with its costs in the attribute `weight`.
    time_limit
        Seconds for the whole table. Each row gets an equal share of the time that is left.
    only
        The names of the rows to compute. Those of `extra` are always computed.
    extra
        Your own rows: a name, and a function from a `Problem` to a linear Pyomo model.

    Returns
    -------
    pandas.DataFrame
        `name`, `bound` (not rounded up), `gap` (a fraction of `cost`), `cost` (of the best tree
        found), `seconds`, `variables`, `constraints`, `converged` and `note`.

    Raises
    ------
    InfeasibleError
        If no tree meets the limit.

    Examples
    --------
    >>> from bdmst_models import generate
    >>> list(compare(generate(10), diameter=4, only=["mst", "lp-jump"])["name"])
    ['mst', 'lp-jump']
    """
    deadline = Deadline(time_limit)
    problem = as_problem(instance, diameter, root, hops, weight)
    methods = _select(_methods(problem, seed), only, extra or {})
    best = Run(problem, time_limit=deadline.remaining / (len(methods) + 1), max_iterations=300)
    if not answer_directly(best):
        relax_and_cut(best, Options(relaxation="layered", eliminate=True), seed=seed)
    rows: dict[str, tuple[_Outcome, float]] = {}
    for name in sorted(methods, key=lambda name: name in _SLOW):
        run = Run(problem, time_limit=deadline.remaining / (len(methods) - len(rows)))
        run.offer(best.best_tree)
        rows[name] = methods[name](run), run.seconds
        best.offer(run.best_tree)
    table = pd.DataFrame([_row(name, *rows[name], best) for name in methods])
    return table.astype({"variables": "Int64", "constraints": "Int64"})


def _methods(problem: Problem, seed: int) -> dict[str, _Method]:
    odd = problem.centre == "edge"
    methods: dict[str, _Method] = {"mst": lambda run: _Outcome(problem.mst.cost, True)}
    for name, formulation in FORMULATIONS.items():
        if odd or name != "jump-lifted":
            methods[f"lp-{name}"] = partial(_lp, formulation.build)
    methods["ascent-jump"] = partial(_ascent, "jump")
    methods["ascent-layered"] = partial(_ascent, "layered")
    if odd:
        methods["lagrangian-jump-relaxed-centre"] = partial(_lagrangian, "jump", True, seed)
    methods["lagrangian-jump"] = partial(_lagrangian, "jump", False, seed)
    methods["lagrangian-layered"] = partial(_lagrangian, "layered", False, seed)
    return methods


def _select(
    methods: dict[str, _Method], only: Iterable[str] | str | None, extra: Mapping[str, Any]
) -> dict[str, _Method]:
    for name, formulation in extra.items():
        build = formulation.build if isinstance(formulation, Formulation) else formulation
        if name in methods or not callable(build):
            raise InputError(
                f"the row {name!r} needs a new name and a function that builds a model"
            )
        methods[name] = partial(_lp, build)
    wanted = list(methods if only is None else [only] if isinstance(only, str) else only)
    for name in wanted:
        if name not in methods:
            raise InputError(f"this problem has no row {name!r}: use {', '.join(methods)}")
    if not wanted and not extra:
        raise InputError("no row is chosen")
    return {name: methods[name] for name in [*wanted, *extra]}


def _lp(build: Callable[[Problem], Any], run: Run) -> _Outcome:
    deadline = Deadline(run.remaining)
    session = Session(deadline)
    try:
        with deadline.enforced():
            deadline.check()
            session.solve_lp(build(run.problem))
    except ModelTooLargeError as error:
        logger.warning("%s", error)
        return _Outcome(-math.inf, False, note="too large")
    if (lp := session.relaxation) is None:
        return _Outcome(-math.inf, False)
    rows, columns = lp.program.rows.shape
    return _Outcome(session.bound, session.converged, columns, rows + len(lp.cuts))


def _ascent(family: Family, run: Run) -> _Outcome:
    bound = dual_ascent(run, family)
    return _Outcome(bound.value, bound.converged, constraints=len(bound.cuts))


def _lagrangian(family: Family, relax_centre: bool, seed: int, run: Run) -> _Outcome:
    if relax_centre and run.problem.n > MAX_NODES:
        return _Outcome(-math.inf, False, note="too large")
    bound = unaided_bound(run, family, relax_centre, seed)
    return _Outcome(bound.value, bound.converged, constraints=len(bound.cuts))


def _row(name: str, outcome: _Outcome, seconds: float, best: Run) -> dict[str, Any]:
    bound, note = outcome.bound, outcome.note
    if bound > best.cost + bound_tolerance(best.problem, best.cost):
        note = "invalid: above the cost of a tree"
        logger.warning("the bound of %s is %s", name, note)
    known = math.isfinite(bound)
    return {
        "name": name,
        "bound": bound if known else np.nan,
        "gap": relative_gap(best.cost, bound) if known and not note else np.nan,
        "cost": best.cost,
        "seconds": seconds,
        "variables": outcome.variables,
        "constraints": outcome.constraints,
        "converged": bool(outcome.converged),
        "note": note,
    }
