"""The kernel of the subproblem, and time limits."""

from __future__ import annotations

import measures
from bench import Bench, fixed, table
from cases import estein, reference

METHODS = {
    "auto": {},
    "jump": {"method": "relax-and-cut", "relaxation": "jump"},
    "layered": {"method": "relax-and-cut", "relaxation": "layered"},
    "paper": {"method": "relax-and-cut", "preset": "paper"},
    "heuristic": {"method": "heuristic"},
    "jump_mip": {"method": "exact", "formulation": "jump"},
}


def subproblem(bench: Bench) -> None:
    """The subproblem's kernel on all arcs, in CPU time."""
    rows = []
    cases = [case for case in reference("capmst/tc80-1") if case.diameter == 4]
    for case, (run,) in bench.run(cases, kernel={"function": measures.beside_networkx}):
        ratio = run["networkx"] / run["even"]
        same = run["value"] == run["networkx_value"]
        rows.append(
            {
                "case": case.label,
                "ms": fixed(1e3 * run["even"], 3),
                "networkx ms": fixed(1e3 * run["networkx"], 0),
                "networkx / ours": fixed(ratio, 0),
                "same cost": same,
                "met": same and ratio >= 10_000,
            }
        )
    table(rows, "10,000 times as fast as networkx")

    cases = [estein(nodes, 10)[0] for nodes in (100, 250, 500, 1000)]
    rows = [
        {
            "case": case.name,
            "even D ms": fixed(1e3 * run["even"], 3),
            "odd D ms": fixed(1e3 * run["odd"], 3),
            "plain pass ms": fixed(1e3 * run["plain_pass"], 3),
            "even / pass": fixed(run["even"] / run["plain_pass"], 1),
            "odd / even": fixed(run["odd"] / run["even"]),
            "met": run["odd"] <= 3 * run["even"],
        }
        for case, (run,) in bench.run(cases, kernel={"function": measures.subproblem})
    ]
    table(rows, "odd D costs at most three times even D")


def limits(bench: Bench) -> None:
    """Seconds that each method takes under a time limit, by a clock outside `solve`."""
    small = [estein(n, diameter)[0] for n, diameter in ((100, 10), (250, 15), (1000, 25))]
    rows = []
    for cases, limit in ((small, 0.5), (small, 3), (estein(10000, 40, count=1), 8)):
        timed = {"function": measures.on_the_clock, "time_limit": limit}
        methods = {name: options | timed for name, options in METHODS.items()}
        for case, runs in bench.run(cases, **methods):
            row = {"case": case.label, "limit": runs[0]["limit"]}
            for name, run in zip(methods, runs, strict=True):
                refused = " (refused)" if run["stop_reason"] == "refused" else ""
                row[name] = fixed(run["seconds"]) + refused
            met = all(run["seconds"] <= run["limit"] + max(1, run["limit"] / 10) for run in runs)
            rows.append(row | {"met": met})
    table(rows, "within 10% or one second of the limit")


SUITES = [subproblem, limits]
