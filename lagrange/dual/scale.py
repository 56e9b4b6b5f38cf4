"""The unit in which tuning values are measured, whatever the unit of the costs."""

from __future__ import annotations

import numpy as np

from bdmst_models.problem.problem import Problem


def mean_edge(problem: Problem, tree_cost: float) -> float:
    """A tree's mean edge, less the offset and without the few outsized edges that every tree
    needs."""
    precision = problem.precision
    spanning = np.sort(problem.mst.edge_costs) - precision.offset
    usual = 3 * problem.n * spanning[9 * len(spanning) // 10 - 1] + tree_cost - precision.mst
    outsized = max(0.0, precision.mst - precision.base - usual)
    return float(tree_cost - precision.base - outsized) / problem.n
