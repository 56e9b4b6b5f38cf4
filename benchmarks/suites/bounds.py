"""The paper's method: relax-and-cut on the jump model."""

from __future__ import annotations

import math

import measures
from bench import Bench, answer, fixed, table
from cases import reference

JUMP = {"method": "relax-and-cut", "relaxation": "jump", "time_limit": 60}


def santos(bench: Bench) -> None:
    """The 28 Santos files: relax-and-cut, the jump LP and the jump MIP."""
    rows = []
    for case, (cut, lp, mip) in bench.run(
        reference("santos/"),
        relax_and_cut=JUMP,
        lp={"function": measures.jump_lp, "time_limit": 120},
        mip={"method": "exact", "formulation": "jump", "time_limit": 300},
    ):
        share = cut["dual_bound"] / (case.jump_lp_lifted or case.jump_lp)
        if share > 1 + 1e-6:
            bench.alarm(f"{case.label}: the Lagrangian bound {cut['dual_bound']} is above its LP")
        pairs = [(lp["plain"], case.jump_lp), (lp["lifted"], case.jump_lp_lifted)]
        same_lp = all(math.isclose(a, b, abs_tol=1e-3) for a, b in pairs if b is not None)
        proven = mip["status"] == "optimal" and mip["cost"] == case.cost
        rows.append(
            {
                "case": case.label,
                "optimum": case.cost,
                "tree": cut["cost"],
                "Lagrangian bound": cut["dual_bound"],
                "% of its LP": fixed(100 * share),
                "s": fixed(cut["seconds"]),
                "LP bound": lp["plain"],
                "lifted LP bound": lp["lifted"],
                "LP as reference": same_lp,
                "LP s": fixed(lp["seconds"]),
                "MIP proves": proven,
                "MIP s": fixed(mip["seconds"]),
                "met": cut["cost"] == case.cost and share >= 0.995 and same_lp and proven,
            }
        )
    table(rows, "the optimal tree, 99.5% of the LP, the reference's LP values and a proof")


def jump(bench: Bench) -> None:
    """Gaps of the jump relaxation on tc80-1 and te80-1, beside the paper preset."""
    cases = [case for case in reference("capmst/tc80-1", "capmst/te80-1") if case.diameter]
    rows = []
    for parity, target in ((0, 0.06), (1, 0.08)):
        options = JUMP | bench.stop_at(gap=target)
        for case, (ours, paper) in bench.run(
            [case for case in cases if case.diameter % 2 == parity],
            default=options,
            paper=options | {"preset": "paper"},
        ):
            rows.append(
                answer(case, ours)
                | {
                    "paper preset gap %": fixed(100 * paper["gap"]),
                    "paper preset s": fixed(paper["seconds"]),
                    "met": ours["gap"] <= target,
                }
            )
    table(rows, "a gap of at most 6% (even D) or 8% (odd D) in 60 s")


SUITES = [santos, jump]
