"""What the suites run in place of `solve`. Each returns columns for the log."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bdmst
import bdmst_models
from bdmst.result import Result
from bdmst_models.errors import ModelTooLargeError
from bdmst_models.formats import write_instance
from bdmst_models.problem.generators import generate
from bdmst_models.problem.instance import Instance
from bdmst_models.problem.problem import Problem

Columns = dict[str, Any]


def jump_lp(instance: Instance, *, diameter: int, seed: int, time_limit: float) -> Columns:
    """The LP bound of the jump model as printed and, for odd D, with lifted cuts."""
    columns: Columns = {"seconds": 0.0}
    for name, lifted in [("plain", False), ("lifted", True)][: 1 + diameter % 2]:
        model = bdmst_models.jump_model(instance, diameter, lifted=lifted)
        solution = bdmst_models.solve_lp(model, time_limit=time_limit)
        columns[name] = columns["lower_bound"] = solution.bound
        columns["seconds"] += solution.seconds
    return columns


def solve_until(instance: Instance, *, target: float | None = None, **options: Any) -> Result:
    """`solve`, stopped once a tree costs `target` or less."""
    callback = None if target is None else lambda progress: progress.cost <= target
    return bdmst.solve(instance, callback=callback, **options)


def on_the_clock(instance: Instance, *, time_limit: float, **options: Any) -> Columns:
    """`solve`, timed from outside once the kernels and libraries are loaded."""
    bdmst.solve(generate(12), **options | {"diameter": 4, "time_limit": 1})
    started = time.perf_counter()
    try:
        result = bdmst.solve(instance, time_limit=time_limit, **options)
    except ModelTooLargeError:
        columns: Columns = {"stop_reason": "refused"}
    else:
        columns = {name: getattr(result, name) for name in ("cost", "lower_bound", "stop_reason")}
    return columns | {"seconds": time.perf_counter() - started, "limit": time_limit}


def iterations(instance: Instance, **options: Any) -> Columns:
    """The mean time of the iterations that solve a subproblem, with all that they set off."""
    result = bdmst.solve(instance, **options)
    rows = [row for row in result.history if row.phase == "relax-and-cut"]
    columns = {"cost": result.cost, "lower_bound": result.lower_bound, "iterations": len(rows)}
    if len(rows) > 1:
        columns["each"] = (rows[-1].seconds - rows[0].seconds) / (len(rows) - 1)
    return columns


def subproblem(instance: Instance, *, diameter: int, seed: int) -> Columns:
    """Seconds for the kernel at D and at D + 1, and for one plain pass over the cost matrix."""
    from lagrange.subproblem import cheapest_tree, plain_costs, solve_subproblem

    columns = {"plain_pass": _fastest(instance.costs.min)}
    for limit in (diameter, diameter + 1):
        arguments = plain_costs(Problem.of(instance, limit))
        columns["odd" if limit % 2 else "even"] = _fastest(solve_subproblem, *arguments)
    return columns | {"value": cheapest_tree(Problem.of(instance, diameter)).cost}


def beside_networkx(instance: Instance, **options: Any) -> Columns:
    """`subproblem`, and the same arborescence by networkx in the same process."""
    import networkx as nx

    graph = nx.DiGraph()
    for u, v in zip(*instance.edge_indices(), strict=True):
        graph.add_edges_from([(u, v), (v, u)], weight=instance.costs.item(u, v))
    started = time.process_time()
    tree = nx.minimum_spanning_arborescence(graph)
    seconds = time.process_time() - started
    value = sum(instance.costs.item(edge) for edge in tree.edges)
    return subproblem(instance, **options) | {"networkx": seconds, "networkx_value": value}


def command(instance: Instance, *, diameter: int, seed: int, solve: bool, cold: bool) -> Columns:
    """Seconds for `bdmst --help` or `bdmst solve`: with no kernel cached, or the best of three."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "instance.csv"
        write_instance(instance, file)
        arguments = ["solve", str(file), "-D", str(diameter)] if solve else ["--help"]
        environment = os.environ | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        seconds = []
        for _ in range(1 if cold else 3):
            started = time.perf_counter()
            finished = subprocess.run(
                [sys.executable, "-m", "bdmst", *arguments],
                env=environment,
                capture_output=True,
                text=True,
                check=True,
            )
            seconds.append(time.perf_counter() - started)
    return {"seconds": min(seconds), "compiling": "compiling" in finished.stderr}


def _fastest(function: Callable[..., object], *arguments: object) -> float:
    timer = timeit.Timer(lambda: function(*arguments), timer=time.process_time)
    number, _ = timer.autorange()
    return min(timer.repeat(3, number)) / number
