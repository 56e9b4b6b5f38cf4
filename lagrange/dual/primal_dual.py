"""A step rule that solves the LP of the pool on the core by primal-dual hybrid gradient."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bdmst_models.arrays import Floats, Indices, Ints, Mask, Singles
from bdmst_models.jit import kernel

from ..bounds.graph import Variables
from ..families.protocol import Rows
from .pool import dot, row_loads
from .relaxation import Relaxation
from .schedule import Schedule
from ..options import Options
from ..tune import T


class _Columns(NamedTuple):
    """The LP by columns. Its rows are the pool's, then one for each node, then the centre's."""

    first: Ints
    row: Indices
    coefficient: Singles


class PrimalDual:
    """x."""

    def __init__(self, options: Options, n: int, mean_edge: float) -> None:
        self.schedule = Schedule(
            improve=5,
            separate=1,
            admit=10 if options.scheme == "delayed" else 1,
            age=1,
            old_age=3,
            price=int(T("price", 5)),
            stuck=0,
            targets=max(30, int(n * T("targets", 0.25))),
            misleading_loss=math.inf,
        )
        self.mean_edge = mean_edge
        self.weight = T("w", 0.015) * mean_edge
        self.free: Floats | None = None
        self.restart()

    def restart(self) -> None:
        self.spent, self._steps = False, 0

    def step(self, relaxation: Relaxation, upper: float) -> float:
        core, rows = relaxation.core, relaxation.pool.rows
        n, (tail, head, depth) = core.graph.n, core.variables
        vectors = relaxation.pool.vectors
        multipliers = vectors.setdefault("iterate", relaxation.best_multipliers)
        alpha = core.cost - row_loads(rows, multipliers, len(core.cost))
        edge = (depth == 0) & (tail != head)
        if self.free is None:
            y = np.full(n, np.inf)
            np.minimum.at(y, head[depth > 0], alpha[depth > 0])
            y[np.isinf(y)] = 0
            self.free = np.append(y, (alpha - y[head] - edge * y[tail])[depth == 0].min())
        y = self.free
        reduced = alpha - y[head] - edge * y[tail] - (depth == 0) * y[n]
        x = relaxation.average
        active = (x > 0) | (reduced < T("act", 0.05) * self.mean_edge)
        columns = _columns(rows, core.variables, active, n)
        duals, values = np.append(multipliers, y), x[active]
        before = duals.copy(), values.copy()
        side = np.append(rows.side, np.ones(n + 1))
        p = (values + T("px", 0.03)) ** T("ep", 1)
        q = self.mean_edge * np.append(
            multipliers / self.mean_edge + T("pq", 1), np.full(n + 1, T("py", 1))
        ) ** T("eq", 1)
        q[-1] *= T("pc", 1)
        _iterate(
            columns,
            core.cost[active],
            side,
            len(multipliers),
            p / T("w", 0.015),
            q,
            int(T("it", 60)),
            values,
            duals,
        )
        self.stats = (
            len(values),
            len(columns.row),
            (values > 0).sum(),
            core.cost[active] @ values + core.graph.base,
        )
        relaxation.average = np.zeros(len(x))
        relaxation.average[active] = values
        vectors["iterate"], self.free = duals[: len(multipliers)], duals[len(multipliers) :]
        self._steps += 1
        self.spent = self._steps >= T("cycle", 20)
        relaxation.coarseness = T("coarse", 0.7)
        return relaxation.solve(vectors["iterate"], averaged=False)


@kernel
def _columns(rows: Rows, variables: Variables, active: Mask, n: int) -> _Columns:
    tail, head, depth = variables
    place, count = np.full(len(active), -1, np.int32), 0
    for a in range(len(active)):
        if active[a]:
            place[a], count = count, count + 1
    cuts, first = len(rows.side), np.full(count + 2, 0)
    for j in range(rows.first[-1]):
        first[place[rows.variable[j]] + 2] += 1
    first[1] = 0
    for a in range(len(active)):
        if active[a]:
            first[place[a] + 2] += 1 + (depth[a] == 0) * (1 + (tail[a] != head[a]))
    for j in range(2, count + 2):
        first[j] += first[j - 1]
    row, coefficient = np.empty(first[-1], np.int32), np.ones(first[-1], np.float32)
    for k in range(cuts):
        for j in range(rows.first[k], rows.first[k + 1]):
            column = place[rows.variable[j]] + 1
            if column:
                row[first[column]], coefficient[first[column]] = k, rows.coefficient[j]
                first[column] += 1
    for a in range(len(active)):
        if active[a]:
            column, ends = place[a] + 1, (head[a], n, tail[a])
            for end in range(1 + (depth[a] == 0) * (1 + (tail[a] != head[a]))):
                row[first[column]] = cuts + ends[end]
                first[column] += 1
    return _Columns(first[:-1], row, coefficient)


@kernel
def _iterate(
    columns: _Columns,
    cost: Floats,
    side: Floats,
    cuts: int,
    p: Floats,
    q: Floats,
    count: int,
    x: Floats,
    y: Floats,
) -> None:
    first, row, coefficient = columns
    tau, sigma, left = np.zeros(len(x)), np.zeros(len(y)), np.zeros(len(y))
    for a in range(len(x)):
        for j in range(first[a], first[a + 1]):
            tau[a] += abs(coefficient[j]) * q[row[j]]
            sigma[row[j]] += abs(coefficient[j]) * p[a]
            left[row[j]] += coefficient[j] * x[a]
        tau[a] = 0.97 * p[a] / tau[a]
    for k in range(len(y)):
        sigma[k] = 0.97 * q[k] / (sigma[k] if sigma[k] > 0 else 1.0)
    x0, y0, left0 = x.copy(), y.copy(), left.copy()
    new_left = np.zeros(len(y))
    for i in range(count):
        keep, reflect = (1 / (i + 2), 2.0) if i + 1 < count else (0.0, 1.0)
        for a in range(len(x)):
            begin, end = np.uint64(first[a]), np.uint64(first[a + 1])
            load = dot(row, coefficient, begin, end, y)
            new = max(0.0, x[a] - tau[a] * (cost[a] - load))
            if new > 0:
                for j in range(begin, end):
                    new_left[np.uint32(row[j])] += coefficient[j] * new
            x[a] = keep * x0[a] + (1 - keep) * (reflect * new + (1 - reflect) * x[a])
        for k in range(len(y)):
            new = y[k] + sigma[k] * (side[k] - 2 * new_left[k] + left[k])
            new = max(0.0, new) if k < cuts else new
            y[k] = keep * y0[k] + (1 - keep) * (reflect * new + (1 - reflect) * y[k])
            left[k] = keep * left0[k] + (1 - keep) * (
                reflect * new_left[k] + (1 - reflect) * left[k]
            )
            new_left[k] = 0.0
