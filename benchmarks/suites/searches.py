"""All searches for trees, side by side."""

from __future__ import annotations

import measures
from bench import Bench, fixed, table
from cases import estein

from heuristics import HEURISTICS

SECONDS = 10
WITHIN = 0.01  #: of the optimum, for the two searches of Gruber, van Hemert and Raidl


def searches(bench: Bench) -> None:
    """Each heuristic alone on estein100, D = 10: its tree's excess over the optimum, in percent."""
    rows = []
    for case in estein(100, 10):
        optimum = case.cost
        assert optimum is not None and case.proven
        options = {"function": measures.solve_until, "method": "heuristic", "time_limit": SECONDS}
        options |= bench.stop_at(target=optimum + 1e-6)  # the table of optima is rounded
        methods = {name: options | {"heuristic": name} for name in HEURISTICS}
        for _, runs in bench.run([case], **methods):
            costs = {name: run["cost"] for name, run in zip(methods, runs, strict=True)}
            excess = {name: abs(cost / optimum - 1) for name, cost in costs.items()}
            rows.append(
                {"case": case.label, "optimum": optimum}
                | {name: fixed(100 * share) for name, share in excess.items()}
                | {"met": excess["evolution"] <= WITHIN and excess["vns"] <= WITHIN}
            )
    table(rows, f"evolution and vns within {WITHIN:.0%} of the optimum in {SECONDS} s")


SUITES = [searches]
