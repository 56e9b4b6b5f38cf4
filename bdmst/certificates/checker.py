"""Check what a result claims, trusting neither the solver nor the file."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from bdmst_models.errors import InputError, VerificationError
from bdmst_models.problem.certificate import Certificate
from bdmst_models.problem.instance import Instance
from bdmst_models.problem.problem import Problem

from ..result import Result
from . import exact_bounds, result_file
from .claims import SCHEMA, mismatch, problem_of, tree_of

_UNCERTIFIED = {"branching": "branching", "highs": "HiGHS"}


@dataclass(frozen=True)
class Check:
    """What `check` found, as sentences. It is true if no claim failed.

    `certified_bound` is the lower bound derived again, if the check came that far.
    """

    confirmed: tuple[str, ...] = ()
    uncertified: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
    certified_bound: float | None = None

    @property
    def ok(self) -> bool:
        """No claim failed."""
        return not self.failures

    @property
    def certified(self) -> bool:
        """Every claim was derived again."""
        return self.ok and not self.uncertified

    def to_dict(self) -> dict[str, Any]:
        """The object that `check --json` prints."""
        return {
            "schema": SCHEMA,
            "ok": self.ok,
            "certified": self.certified,
            "certified_bound": self.certified_bound,
            "confirmed": list(self.confirmed),
            "uncertified": list(self.uncertified),
            "failures": list(self.failures),
        }

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        marks = {"ok": self.confirmed, "NOT CERTIFIED": self.uncertified, "FAILED": self.failures}
        lines = [f"{mark}: {line}" for mark, group in marks.items() for line in group]
        verdict = "passed: every claim is certified" if self.certified else "passed in part"
        return "\n".join([*lines, f"The check {verdict if self.ok else 'failed'}."])


def check(
    instance: Instance, result: Result | str | os.PathLike[str], *, strict: bool = True
) -> Check:
    """Derive a result's cost, diameter, bound and status again, in exact arithmetic.

    Parameters
    ----------
    result
        A `Result`, or the path of a saved one.
    strict
        Raise `VerificationError` if a claim fails. A bound that rests on HiGHS or on branching
        does not fail: `Check.uncertified` names that part. A damaged file raises `InputError`.

    Examples
    --------
    >>> import bdmst
    >>> instance = bdmst.Instance.from_points([(0, 0), (1, 0), (2, 0), (3, 0)])
    >>> bdmst.check(instance, bdmst.solve(instance, diameter=2)).certified_bound
    4.0
    """
    claims = result.to_dict() if isinstance(result, Result) else result_file.read_record(result)
    if fault := mismatch(claims, instance):
        report = Check(failures=(fault,))
    elif isinstance(result, Result):
        report = _check(problem_of(claims, instance), claims, result.certificate, complete=True)
    else:
        with result_file.reading(result):
            problem = problem_of(claims, instance)
            certificate = result_file.certificate_of(claims, problem)
        report = _check(problem, claims, certificate, complete="certificate" in claims)
    if strict and not report.ok:
        raise VerificationError("; ".join(report.failures))
    return report


def _check(
    problem: Problem, claims: Mapping[str, Any], certificate: Certificate | None, *, complete: bool
) -> Check:
    """`complete` is false for the output of `solve --json`, which leaves the certificate out."""
    if claims["status"] == "infeasible":
        return _check_infeasible(problem, claims)
    if fault := _tree_fault(problem, claims) or _status_fault(problem, claims):
        return Check(failures=(fault,))
    cost, claimed, basis = claims["cost"], claims["lower_bound"], claims["basis"]
    bound, source = _certify(problem, certificate, cost)
    confirmed: tuple[str, ...] = (
        f"the tree spans the graph with diameter {claims['diameter']} and is feasible ({problem})",
        f"it costs {cost:.15g}",
        f"no feasible tree costs less than {bound:.15g}, by {source}",
    )
    if bound >= min(claimed, problem.precision.cutoff(cost)):
        if claims["status"] == "optimal":
            tolerance = f", to within {cost - bound:.2g}" if bound < cost else ""
            confirmed += (f"the tree is optimal{tolerance}",)
        return Check(confirmed, certified_bound=bound)

    rest = f"the rest of the bound, from {bound:.15g} to {claimed:.15g},"
    if claims["status"] == "optimal":
        rest += " and with it optimality,"
    if basis in _UNCERTIFIED:
        notes = [f"{rest} rests on {_UNCERTIFIED[basis]}"]
    elif basis == "multipliers" and not complete:
        notes = [f"{rest} rests on multipliers"]
    else:
        return Check(confirmed, (), (f"the lower bound {claimed!r} exceeds {bound!r}",), bound)
    if not complete:
        notes.append("this file holds no certificate; solve --output RESULT.json saves one")
    return Check(confirmed, tuple(notes), (), bound)


def _tree_fault(problem: Problem, claims: Mapping[str, Any]) -> str | None:
    try:
        u, v = tree_of(claims, problem.instance).pairs.T
    except InputError as error:
        return error.cause
    graph = csr_array((np.ones(len(u)), (u, v)), shape=(problem.n, problem.n))
    hops = _hops(graph, max(problem.root, 0))
    if len(u) != problem.n - 1 or np.isinf(hops).any():
        return "the edges do not form a spanning tree"
    diameter = int(_hops(graph, int(hops.argmax())).max())
    name, reach = ("depth", int(hops.max())) if problem.centre == "root" else ("diameter", diameter)
    if reach > problem.limit:
        return f"the tree has {name} {reach}, over the limit {problem.limit}"
    if diameter != claims["diameter"]:
        return f"the tree has diameter {diameter}, not {claims['diameter']}"
    cost = float(sum(map(Fraction, problem.instance.costs[u, v].tolist())))
    return None if cost == claims["cost"] else f"the tree costs {cost!r}, not {claims['cost']!r}"


def _status_fault(problem: Problem, claims: Mapping[str, Any]) -> str | None:
    """Why the bound, the gap and the status do not fit together."""
    cost, bound, claimed = claims["cost"], claims["lower_bound"], claims["gap"]
    if bound is None or bound > cost:
        return f"{bound!r} is no lower bound: the tree costs {cost!r}"
    gap = 0.0 if bound == cost else (cost - bound) / abs(cost) if cost else math.inf
    if gap != (math.inf if claimed is None else claimed):
        return f"the gap is {gap!r}, not {claimed!r}"
    if claims["status"] == "optimal" and bound < problem.precision.cutoff(cost):
        return f"the status is optimal, but the bound {bound!r} is short of the cost {cost!r}"
    return None


def _certify(problem: Problem, certificate: Certificate | None, cost: float) -> tuple[float, str]:
    """The best bound that can be derived again, as the nearest float, and its source."""
    costs = problem.instance.costs
    bound, source = exact_bounds.spanning_bound(costs), "the minimum spanning tree"
    if float(bound) >= cost:
        return float(bound), source
    if problem.depth == 1:
        return float(exact_bounds.enumerated_bound(problem)), "enumeration of all centres"
    if certificate is not None:
        dual = exact_bounds.certificate_bound(problem, certificate, cost)
        if dual > bound:
            bound = exact_bounds.round_up(costs, dual)
            source = f"the multipliers of {len(certificate.final.cuts):,} cuts"
            if rounds := len(certificate.eliminations):
                source += f", after {rounds} round{'s' * (rounds > 1)} of elimination"
    return float(bound), source


def _check_infeasible(problem: Problem, claims: Mapping[str, Any]) -> Check:
    least = _least_limit(problem)
    truth = "the graph is disconnected" if least is None else f"the least feasible limit is {least}"
    if least is not None and least <= problem.limit:
        return Check(failures=(f"the status is infeasible for {problem}, but {truth}",))
    if least != claims["smallest_feasible"]:
        return Check(failures=(f"{truth}, but the result gives {claims['smallest_feasible']}",))
    if claims["edges"] or claims["cost"] is not None:
        return Check(failures=("the status is infeasible, but the result has a tree or a cost",))
    return Check((f"no spanning tree meets {problem}: {truth}",))


def _least_limit(problem: Problem) -> int | None:
    """The least D, or hops, that a spanning tree meets; None if there is no spanning tree."""
    edges = np.isfinite(problem.instance.costs)
    graph = csr_array(edges)
    reach = _hops(graph, max(problem.root, 0)).max()
    if np.isinf(reach):
        return None
    if problem.centre == "root":
        return int(reach)
    if edges.sum(axis=1).max() == problem.n - 1:  # a star: spare a dense graph the n searches
        return min(2, problem.n - 1)
    hops = _hops(graph, None)
    radius = int(hops.max(axis=1).min())
    central = hops.max(axis=1) == radius  # as are both ends of an edge that is nearer to all nodes
    for u in np.flatnonzero(central):
        if (np.minimum(hops[u], hops[edges[u] & central]).max(axis=1) < radius).any():
            return 2 * radius - 1
    return 2 * radius


def _hops(graph: csr_array, source: int | None) -> Any:
    return shortest_path(graph, method="D", directed=False, unweighted=True, indices=source)
