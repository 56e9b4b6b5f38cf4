"""Proofs of optimality by the default method."""

from __future__ import annotations

import math
from typing import Any

import measures
import peers as solvers
from bench import Bench, Run, answer, fixed, table
from cases import Case, estein, reference

_TWO_THREADS = measures.PROOF | {"threads": 2, "time_limit": 300}


def proofs100(bench: Bench) -> None:
    """Every problem of up to 100 nodes that has a reference value."""
    _certified(bench, [case for case in reference() if case.nodes <= 100])


def hops(bench: Bench) -> None:
    """tc and te at 81, 121 and 161 nodes, with 3 to 5 hops."""
    _certified(bench, [case for case in reference("capmst/") if case.hops and case.nodes > 80])


def proofs160(bench: Bench) -> None:
    """tc and te at 121 and 161 nodes, D = 6 to 11."""
    files = [f"capmst/{kind}{size}-1.dat" for size in (120, 160) for kind in ("tc", "te")]
    _certified(bench, [Case(file, None, diameter) for file in files for diameter in range(6, 12)])


def random100(bench: Bench) -> None:
    """The first ten of ran100.txt, D = 5, 7 and 10."""
    file = "random/ran100.txt"
    _certified(bench, [Case(file, k, diameter) for diameter in (5, 7, 10) for k in range(1, 11)])


def proofs250(bench: Bench) -> None:
    """estein250, D = 15, on two threads."""
    runs = bench.run(estein(250, 15), two=_TWO_THREADS)
    table([_proof(case, run, 300) for case, (run,) in runs], "proven and certified in 300 s")
    quick = sum(_proof(case, run, 60)["met"] for case, (run,) in runs)
    print(f"Target: three of them in 60 s. In 60 s: {quick} of {len(runs)}.\n")


def threads(bench: Bench) -> None:
    """One thread against two, on the proofs of proofs250."""
    rows, totals = [], [0.0, 0.0]
    for case, (two,) in bench.run(estein(250, 15), two=_TWO_THREADS):
        if two["status"] != "optimal":
            rows.append({"case": case.label, "two threads s": "no proof", "met": False})
            continue
        enough = {"time_limit": 600} | bench.stop_at(time_limit=math.ceil(2 * two["seconds"]))
        for _, (one,) in bench.run([case], one=measures.PROOF | enough):
            over, ratio = ">" * (one["status"] == "feasible"), one["seconds"] / two["seconds"]
            totals = [totals[0] + one["seconds"], totals[1] + two["seconds"]]
            rows.append(
                {
                    "case": case.label,
                    "two threads s": fixed(two["seconds"]),
                    "one thread s": over + fixed(one["seconds"]),
                    "one / two": over + fixed(ratio),
                    "met": ratio >= 1.6,
                }
            )
    table(rows, "two threads 1.6 times as fast; one that is stopped (>) counts at its limit")
    if totals[1]:
        print(f"Over all proofs, one / two: {totals[0] / totals[1]:.2f}.\n")


def front(bench: Bench) -> None:
    """The whole front of estein100 #1, beside solving each D apart."""
    options = {"function": measures.front, "time_limit": 600}
    rows = []
    for case, (whole, apart) in bench.run(
        estein(100, 2, count=1), front=options, apart=options | {"apart": True}
    ):
        row: dict[str, Any] = {"case": case.name}
        for name, run in (("front", whole), ("apart", apart)):
            for diameter, cost, bound in run.get("rows", []):
                if fault := Case(case.file, case.index, diameter).known.contradiction(cost, bound):
                    bench.alarm(f"{case.name} D={diameter}, {name}: {fault}")
            row[f"{name} proves"] = f"{run['proven']:.0f} of {len(run.get('rows', []))}"
            row[f"{name} s"] = fixed(run["seconds"], 1)
        met = whole["proven"] == len(whole.get("rows", [])) and whole["seconds"] < apart["seconds"]
        rows.append(row | {"met": met})
    table(rows, "all proven, and faster than apart")


def peers(bench: Bench) -> None:
    """Time to a proof at 41 nodes beside HiGHS and CP-SAT, all on one thread."""
    limit = {"time_limit": bench.options.peer_limit}
    rows = []
    for case, (ours, *others) in bench.run(
        reference("capmst/TC4001", "capmst/TE4001"),
        auto={"threads": 1, "time_limit": 60},
        highs={"function": solvers.highs, **limit},
        cp_sat={"function": solvers.cp_sat, **limit},
    ):
        row = {"case": case.label, "optimum": case.cost, "s": fixed(ours["seconds"], 3)}
        met = ours["status"] == "optimal"
        for name, peer in zip(("HiGHS", "CP-SAT"), others, strict=True):
            over = ">" if peer["status"] == "unfinished" else ""
            ratio = peer["seconds"] / ours["seconds"]
            row[f"{name} s"] = over + fixed(peer["seconds"])
            row[f"{name} / ours"] = over + fixed(ratio, 1)
            met &= ratio >= 20
        rows.append(row | {"met": met})
    table(rows, "20 times as fast as both, with a peer that times out (>) counted at its limit")


def _certified(bench: Bench, cases: list[Case]) -> None:
    runs = bench.run(cases, auto=measures.PROOF)
    rows = [_proof(case, run, 60) for case, (run,) in runs]
    table(rows, "proven and certified in 60 s on one thread, the check included")
    quicker = sum(run["check_seconds"] < run["seconds"] for _, (run,) in runs)
    print(f"Target: checking takes less time than finding. So in {quicker} of {len(runs)}.\n")


def _proof(case: Case, run: Run, within: float) -> dict[str, Any]:
    certified, seconds = run["certified"] is True, run["seconds"] + run["check_seconds"]
    return answer(case, run) | {
        "check s": fixed(run["check_seconds"]),
        "certified": certified,
        "met": run["status"] == "optimal" and certified and seconds <= within,
    }


SUITES = [proofs100, hops, proofs160, random100, proofs250, threads, front, peers]
