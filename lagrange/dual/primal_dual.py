"""A step rule that follows the LP of the pool with a first-order primal-dual method.

Its fractional solution takes the place of the average. Separation starts coarse, which gives few
and heavy cuts, and becomes finer as they run out, so that the steps end at the LP's own value.
"""

from __future__ import annotations

import math

import numpy as np

from bdmst_models.arrays import Floats

from ..options import Options
from ..tune import T
from .core import Core
from .hybrid_gradient import columns_of, iterate, step_lengths
from .pool import row_loads
from .relaxation import Relaxation
from .schedule import Schedule


def core_growth(coarseness: float) -> float:
    """Early steps move far, and would wander off if the core lacked the arcs that stop them."""
    return T("g0", 0.8) + T("g1", 1.5) * coarseness


class PrimalDual:
    """One step is many iterations of the hybrid gradient method. Costs and multipliers are
    measured in `mean_edge`."""

    def __init__(self, options: Options, n: int, mean_edge: float) -> None:
        self.schedule = Schedule(
            improve=5,
            separate=1,
            admit=10 if options.scheme == "delayed" else 1,
            age=1,
            old_age=int(T("age", 3)),
            price=int(T("price", 5)),
            stuck=0,
            targets=max(30, int(n * T("targets", 0.25))),
            misleading_loss=math.inf,
        )
        self.mean_edge, self.coarseness = mean_edge, 1.0
        self._equations: Floats | None = None  # their duals
        self.restart()

    def restart(self) -> None:
        self.spent, self._steps = False, 0

    def step(self, relaxation: Relaxation, upper: float) -> float:
        core, rows, unit = relaxation.core, relaxation.pool.rows, self.mean_edge
        n, vectors = core.graph.n, relaxation.pool.vectors
        multipliers = vectors.setdefault("iterate", relaxation.best_multipliers)
        reduced_cost = self._reduced_costs(core, row_loads(rows, multipliers, len(core.cost)))
        near = T("act", 0.05) * unit * self.coarseness ** T("ap", 0.4)
        moving = (relaxation.average > 0) | (reduced_cost < near)

        columns = columns_of(rows, core.variables, moving, n)
        x, y = relaxation.average[moving], np.append(multipliers, self._equations)
        x_scale = x + T("px", 0.06) * self.coarseness ** T("pp", 0)
        y_scale = T("w", 0.02) * self.coarseness ** T("wp", 0) * (unit + np.append(multipliers.clip(0, unit), np.zeros(n + 1)))
        tau, sigma = step_lengths(columns, x_scale, y_scale)
        side = np.append(rows.side, np.ones(n + 1))
        iterate(columns, core.cost[moving], side, len(multipliers), tau, sigma, int(T("it", 90)), x, y)

        relaxation.average = np.zeros(len(moving))
        relaxation.average[moving] = x
        vectors["iterate"], self._equations = np.split(y, [len(multipliers)])
        found = relaxation.cuts_per_target
        self.coarseness *= T("fast", 0.5) if found < 0.1 else T("down", 0.8) if found < T("yield", 0.7) else T("up", 1.05)
        relaxation.coarseness = self.coarseness = min(T("coarse", 1), max(self.coarseness, T("fine", 1e-3)))
        self.stats = len(x), len(columns.row), (x > 0).sum(), core.cost[moving] @ x + core.graph.base, self.coarseness, relaxation.cuts_per_target
        relaxation.growth = core_growth(self.coarseness)
        self._steps += 1
        value = relaxation.solve(vectors["iterate"], averaged=False)
        apart = abs(core.cost[moving] @ x + core.graph.base - value)
        settled = found < T('few',0.1) and self.coarseness < T('sc',0.02) and apart < T('apart',0.05) * (upper - value)
        self.spent = settled or self._steps >= T("cycle", 20)
        return value

    def _reduced_costs(self, core: Core, load: Floats) -> Floats:
        """In the LP. The first duals of its equations are the least that enters each node."""
        (tail, head, depth), alpha, n = core.variables, core.cost - load, core.graph.n
        centre, edge = depth == 0, (depth == 0) & (tail != head)
        if self._equations is None:
            y = np.full(n, np.inf)
            np.minimum.at(y, head[~centre], alpha[~centre])
            y[np.isinf(y)] = 0
            self._equations = np.append(y, (alpha - y[head] - edge * y[tail])[centre].min())
        y = self._equations
        return alpha - y[head] - edge * y[tail] - centre * y[n]
