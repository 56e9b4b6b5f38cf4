"""The LPs at the paper's size: `verify`, the full jump LP and `compare`."""

from __future__ import annotations

import itertools
import math
from typing import Any

from bench import Bench, Run, fixed, table
from cases import Case, estein, reference

import bdmst
from bdmst_models.problem.generators import generate
from bdmst_models.problem.instance import Instance

#: Chains of rows in which no bound may exceed the next.
_ORDERS = (
    ("lp-jump", "lp-jump-lifted", "lp-generalised-jump", "lp-flow", "lp-layered"),
    ("mst", "lp-jump-lifted"),
    ("mst", "lp-intersecting", "lp-flow"),
    ("lp-hop-indexed", "lp-layered"),
    ("ascent-layered", "lp-layered"),
    ("lagrangian-layered", "lp-layered"),
    ("lagrangian-jump-relaxed-centre", "lp-jump"),
    ("lagrangian-generalised-jump", "lp-generalised-jump"),
)


def verified(instance: Instance, **options: Any) -> dict[str, Any]:
    """The report of `verify`, once the kernels are loaded."""
    bdmst.verify(generate(8), 4)
    report = bdmst.verify(instance, strict=False, **options)
    columns = {key: value for key, value in report.to_dict().items() if key != "schema"}
    bounds = report.lagrangian_bound, report.lp_bound, report.optimum
    return columns | {
        "lower_bound": max(bound for bound in bounds if bound is not None),
        "failures": "; ".join(report.failures) or None,
        "established": len(report.established),
    }


def compared(instance: Instance, **options: Any) -> dict[str, Any]:
    """The table of `compare`, once the kernels are loaded."""
    bdmst.compare(generate(6), 5, time_limit=5)
    frame = bdmst.compare(instance, **options)
    rows = frame[["name", "bound", "converged", "seconds", "note"]].dropna().to_numpy().tolist()
    return {
        "rows": rows,
        "empty": len(frame) - len(rows),
        "cost": frame["cost"].min(),
        "lower_bound": frame["bound"].max(),
        "seconds": frame["seconds"].sum(),
    }


def _diameters(*prefixes: str) -> list[Case]:
    return [case for case in reference(*prefixes) if case.diameter]


def _chains(bench: Bench, cases: list[Case], relaxation: str) -> list[tuple[dict[str, Any], Run]]:
    rows = []
    options = {"function": verified, "relaxation": relaxation, "time_limit": 120}
    for case, (run,) in bench.run(cases, **{f"verify_{relaxation}": options}):
        if isinstance(run["failures"], str):
            bench.alarm(f"{case.label}: {run['failures']}")
        row = {
            "case": case.label,
            "Lagrangian bound": run["lagrangian_bound"],
            "pool LP bound": run["pool_lp_bound"],
            "pool converged": run["pool_lp_converged"] == 1,
            "full LP bound": run["lp_bound"],
            "converged": run["lp_converged"] == 1,
            "optimum": run["optimum"],
            "% below LP": fixed(100 * (1 - run["lagrangian_bound"] / run["lp_bound"]), 3),
            "s": fixed(run["seconds"], 1),
        }
        rows.append((row, run))
    return rows


def verify_jump(bench: Bench) -> None:
    """`verify` with the jump relaxation on tc80-1 and te80-1."""
    rows = []
    for row, run in _chains(bench, _diameters("capmst/tc80-1", "capmst/te80-1"), "jump"):
        known = row["pool converged"] and math.isfinite(run["optimum"])
        rows.append(row | {"met": known and run["lagrangian_bound"] >= 0.997 * run["lp_bound"]})
    table(rows, "the pool's LP, the optimum, and a bound within 0.3% of the full LP's value")
    print(
        f"The full LP converged in {sum(row['converged'] for row in rows)} of {len(rows)} rows.\n"
    )


def verify_layered(bench: Bench) -> None:
    """`verify` with the layered relaxation on tc80-1, te80-1 and estein100."""
    cases = _diameters("capmst/tc80-1", "capmst/te80-1") + estein(100, 10)
    rows = [row | {"met": run["complete"] == 1} for row, run in _chains(bench, cases, "layered")]
    table(rows, "every value of the chain final in 120 s")


def jump_lp(bench: Bench) -> None:
    """The full jump LP, with exact separation, on TC4001 and TE4001."""
    chains = _chains(bench, _diameters("capmst/TC4001", "capmst/TE4001"), "jump")
    table([row | {"met": row["converged"]} for row, _ in chains], "convergence in 120 s")


def compare(bench: Bench) -> None:
    """`compare` on tc80-1 and te80-1."""
    cases = [Case("capmst/tc80-1.dat", diameter=6), Case("capmst/te80-1.dat", diameter=7)]
    verdicts = []
    for case, (run,) in bench.run(cases, compare={"function": compared, "time_limit": 240}):
        found = run["rows"] if isinstance(run["rows"], list) else []
        bound = {name: value for name, value, *_ in found}
        matched = "lp-jump-lifted" if "lp-jump-lifted" in bound else "lp-jump"
        orders = [
            *_ORDERS,
            *((name, matched) for name in ("mst", "ascent-jump", "lagrangian-jump")),
        ]
        chains = ([bound[name] for name in order if name in bound] for order in orders)
        ordered = all(a <= b + 1e-6 * abs(b) for c in chains for a, b in itertools.pairwise(c))
        print(f"{case.label}, best tree {run['cost']:g}:\n")
        table(
            [
                {"row": name, "bound": value, "converged": final, "s": fixed(s, 1), "note": note}
                for name, value, final, s, note in found
            ]
        )
        filled = run["empty"] == 0
        verdicts.append(
            {"case": case.label, "filled": filled, "ordered": ordered, "met": filled and ordered}
        )
    table(verdicts, "a value in every row, in the known order, in 240 s")


SUITES = [verify_jump, verify_layered, jump_lp, compare]
