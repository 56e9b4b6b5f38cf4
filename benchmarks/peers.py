"""The compact hop-indexed model, given straight to HiGHS and to CP-SAT on one thread.

The solvers are imported late because they cannot share a process. Only solving is timed.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from bdmst_models.problem.instance import Instance
from bdmst_models.problem.problem import Problem

Variable = tuple[Any, ...]
#: least <= sum of coefficient * variable <= most
Row = tuple[int, dict[Variable, int], int]


def hop_model(problem: Problem) -> tuple[dict[Variable, float], list[Row]]:
    """The cost of each binary variable, and the rows.

    ("arc", u, v, h) puts v at depth h below u, ("at", v, h) puts v at depth h, and
    ("centre", u, v) chooses a centre.
    """
    costs, depths = problem.instance.network.matrix(), range(problem.depth + 1)
    centres = {("centre", u, v): cost for u, v, cost in zip(*problem.centres(), strict=True)}
    variables: dict[Variable, float] = dict(centres)
    rows: list[Row] = [(1, dict.fromkeys(centres, 1), 1)]
    for v in range(problem.n):
        variables |= {("at", v, h): 0 for h in depths}
        rows.append((1, {("at", v, h): 1 for h in depths}, 1))
        rows.append((0, {("at", v, 0): -1} | {z: 1 for z in centres if v in z[1:]}, 0))
        for h in depths[1:]:
            arcs = {("arc", u, v, h): costs[u, v] for u in np.flatnonzero(np.isfinite(costs[v]))}
            variables |= arcs
            rows.append((0, {("at", v, h): -1} | dict.fromkeys(arcs, 1), 0))
            rows += [(-1, {arc: 1, ("at", arc[1], h - 1): -1}, 0) for arc in arcs]
    return variables, rows


def highs(instance: Instance, *, seed: int, time_limit: float, **limit: Any) -> dict[str, Any]:
    import highspy

    variables, rows = hop_model(Problem.of(instance, **limit))
    solver = highspy.Highs()
    solver.silent()
    options = {"threads": 1, "mip_rel_gap": 0.0, "random_seed": seed}
    for name, value in (options | {"time_limit": float(time_limit)}).items():
        solver.setOptionValue(name, value)
    x = {name: solver.addBinary(obj=cost).index for name, cost in variables.items()}
    for least, terms, most in rows:
        solver.addRow(least, most, len(terms), [x[name] for name in terms], [*terms.values()])
    started = time.perf_counter()
    solver.run()
    proven = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    info = solver.getInfo()
    seconds = time.perf_counter() - started if proven else time_limit
    return _columns(proven, info.objective_function_value, info.mip_dual_bound, seconds)


def cp_sat(instance: Instance, *, seed: int, time_limit: float, **limit: Any) -> dict[str, Any]:
    from ortools.sat.python import cp_model

    variables, rows = hop_model(Problem.of(instance, **limit))
    model = cp_model.CpModel()
    x = {name: model.new_bool_var("") for name in variables}
    for least, terms, most in rows:
        model.add_linear_constraint(sum(a * x[name] for name, a in terms.items()), least, most)
    whole = {name: int(cost) if cost == int(cost) else cost for name, cost in variables.items()}
    model.minimize(sum(cost * x[name] for name, cost in whole.items()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.random_seed = seed
    solver.parameters.max_time_in_seconds = time_limit
    status = solver.solve(model)
    proven = status == cp_model.OPTIMAL
    cost = solver.objective_value if proven or status == cp_model.FEASIBLE else np.inf
    seconds = solver.wall_time if proven else time_limit
    return _columns(proven, cost, solver.best_objective_bound, seconds)


def _columns(proven: bool, cost: float, bound: float, seconds: float) -> dict[str, Any]:
    """A peer that runs out of time counts at its limit."""
    known = {"cost": cost, "lower_bound": bound}
    columns = {name: value for name, value in known.items() if np.isfinite(value)}
    return columns | {"status": "optimal" if proven else "unfinished", "seconds": seconds}
