"""Dual ascent: the first pool of cuts, for either relaxation.

Each node is a target. Its cut is what reaches it backwards over saturated arcs, and the smallest
cut is raised until one more arc is saturated. A cut that touches the best centre gains nothing,
so its target rests until another centre is best. Costs are rounded to integers, for speed: the
result is only a set of multipliers, whose bound comes from pricing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bdmst_models.arrays import Costs, Indices, Indices2, Indices3, Ints, Levels, Levels2, Mask3
from bdmst_models.jit import kernel
from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.run import Run

from .graph import Graph

_TICKS = 1 << 13  # at most, in the mean edge cost of the best tree
_DEAD = 1 << 30  # the reduced cost of what does not exist
_WORK_PER_SLICE = 200_000_000  # entries scanned between two looks at the clock


class _State(NamedTuple):
    rest: Indices3  # reduced costs, in the graph's layout; a centre at [v, 0, u] and [u, 0, v]
    floor: Indices2  # for [v, h], the least reduced cost of an arc that is not saturated
    saturated: Indices3  # for [v, h], the tails of the saturated arcs, ending in -1
    levels: Levels2  # of each target
    size: Ints  # of each target's cut when it was last seen; _DEAD while it rests
    best: Ints  # the ends of the centre of least reduced cost
    credit: Ints  # by how much the bound may still fall below its peak, and by how much at most
    depth: int
    slack: int  # an arc of this reduced cost or less is saturated
    layered: bool


def ascend(graph: Graph, run: Run, slack: float) -> CutPool:
    """Raise cuts until none gains. Arcs within `slack` mean edge costs of zero count as
    saturated: more slack gives fewer, heavier cuts and a weaker bound."""
    problem, n = graph.problem, graph.problem.n
    edge_cost = graph.edge_cost(run.cost)
    tick = math.ldexp(1 / _TICKS, math.frexp(edge_cost)[1])  # a power of two keeps integers exact
    rest = _in_ticks(problem.instance.costs, graph.alive, problem.precision.offset, tick)
    levels = np.full((n, n), -1, dtype=np.int16)
    np.fill_diagonal(levels, problem.depth)
    state = _State(
        rest,
        np.zeros(rest.shape[:2], dtype=np.int32),
        np.empty(rest.shape, dtype=np.int32),
        levels,
        np.zeros(n, dtype=np.int64),
        np.array(divmod(rest[:, 0].argmin(), n), dtype=np.int64),
        np.full(2, _TICKS),
        problem.depth,
        int(slack * edge_cost / tick),
        graph.layered,
    )
    _list_all(state)
    cuts, amounts = [levels[:0]], [np.zeros(0, dtype=np.int64)]
    deadline = run.seconds + 0.7 * run.remaining  # the rest is for pricing
    while state.size.min() < _DEAD and not run.done and run.seconds < deadline:
        found, amount = np.empty((4 * n, n), dtype=np.int16), np.empty(4 * n, dtype=np.int64)
        count = _raise_cuts(state, found, amount)
        cuts.append(found[:count].copy())
        amounts.append(amount[:count])
        run.report("dual ascent", cuts=sum(map(len, amounts)))
    return CutPool(problem.depth, np.concatenate(cuts), np.concatenate(amounts, dtype=float) * tick)


@kernel
def _in_ticks(costs: Costs, alive: Mask3, offset: float, tick: float) -> Indices3:
    rest = np.full(alive.shape, _DEAD, np.int32)
    for v in range(len(costs)):
        for h in range(alive.shape[1]):
            for u in range(len(costs)):
                if alive[v, h, u] or (h == 0 and alive[u, 0, v]):
                    rest[v, h, u] = 0 if u == v else min((costs[v, u] - offset) / tick, _DEAD // 2)
    return rest


@kernel
def _list_saturated(rest: Indices, tails: Indices, slack: int) -> int:
    """List the saturated arcs of one row, and return the least reduced cost of the others."""
    count, floor = 0, _DEAD
    for u in range(len(rest)):
        if rest[u] <= slack:
            tails[count] = u
            count += 1
        else:
            floor = min(floor, rest[u])
    tails[count] = -1  # there is room, since a node has no arc to itself
    return floor


@kernel
def _list_all(state: _State) -> None:
    for v in range(state.rest.shape[0]):
        for h in range(1, state.rest.shape[1]):
            state.floor[v, h] = _list_saturated(
                state.rest[v, h], state.saturated[v, h], state.slack
            )


@kernel
def _close(state: _State, s: Levels, depth: int, rows: Ints, level: Ints) -> int:
    """Extend s backwards over saturated arcs, and list the cut's rows as heads and levels.

    Row (v, h) holds the arcs into v from the tails with s <= h - 2.
    """
    saturated, count = state.saturated, 0
    for h in range(depth, 0, -1):
        layer = h if state.layered else 1
        for v in range(len(s)):
            if s[v] == h or (state.layered and s[v] > h):
                rows[count], level[count] = v, h
                count += 1
                k = 0
                while saturated[v, layer, k] >= 0:
                    u = saturated[v, layer, k]
                    s[u] = max(s[u], h - 1)
                    k += 1
    return count


@kernel
def _least(rest: Indices, s: Levels, low: int, high: int) -> int:
    """The least reduced cost among the tails with low <= s <= high."""
    least = np.int32(_DEAD)
    for u in range(len(s)):
        held = (s[u] >= np.int16(low)) & (s[u] <= np.int16(high))
        least = min(least, rest[u] if held else np.int32(_DEAD))
    return int(least)


@kernel
def _lower(rest: Indices, s: Levels, high: int, amount: int) -> int:
    """Take `amount` off the tails with s <= high, and return the least of what they have left."""
    least = np.int32(_DEAD)
    for u in range(len(s)):
        held = s[u] <= np.int16(high)
        left = np.int32(rest[u] - (np.int32(amount) if held else np.int32(0)))
        rest[u] = left
        least = min(least, left if held else np.int32(_DEAD))
    return int(least)


@kernel
def _lower_centres(state: _State, s: Levels, amount: int, edges: bool) -> None:
    """Take `amount` off the centres that the cut touches, and keep `best` up to date."""
    rest, best = state.rest, state.best
    for v in range(len(s)):
        if not edges:
            rest[v, 0, v] -= amount * (s[v] >= 0)
        elif s[v] >= 0:
            for u in range(len(s)):
                rest[v, 0, u] -= amount * (1 + (s[u] >= 0 and not state.layered))
        else:
            for u in range(len(s)):
                rest[v, 0, u] -= amount * (s[u] >= 0)
    for v in range(len(s)):
        if s[v] >= 0:
            for u in range(0 if edges else v, len(s) if edges else v + 1):
                if rest[v, 0, u] < rest[best[0], 0, best[1]]:
                    best[0], best[1] = v, u


@kernel
def _raise_cuts(state: _State, found: Levels2, amounts: Ints) -> int:
    """Raise cuts until `found` is full or a slice of work is done; return their number."""
    rest, floor, size, best = state.rest, state.floor, state.size, state.best
    n, depth, edges = len(size), state.depth, best[0] != best[1]
    rows, level = np.full(n * depth, 0), np.full(n * depth, 0)
    raised, work = 0, 0
    while raised < len(found) and work < _WORK_PER_SLICE:
        target = 0
        for v in range(n):
            if size[v] < size[target]:
                target = v
        if size[target] == _DEAD:
            break
        s, queued = state.levels[target], size[target]
        count = size[target] = _close(state, s, depth, rows, level)
        work += n * depth
        if s[best[0]] >= 0 or s[best[1]] >= 0:
            size[target] = _DEAD
            continue
        if count > 1.2 * queued:
            continue

        amount = _DEAD
        for k in range(count):
            v, layer = rows[k], level[k] if state.layered else 1
            if floor[v, layer] < amount:
                amount = min(amount, _least(rest[v, layer], s, -1, level[k] - 2))
        lead = rest[best[0], 0, best[1]]
        if edges and not state.layered:  # a centre edge inside the cut earns twice
            for v in range(n):
                if s[v] >= 0:
                    amount = min(amount, _least(rest[v, 0], s, 0, depth) - lead + state.credit[0])
        if amount >= _DEAD // 4:  # no arc enters: raise until a centre inside is best
            for v in range(n):
                if s[v] >= 0:
                    amount = min(amount, _least(rest[v, 0], s, -1, depth) - lead + state.slack + 1)
        if amount <= state.slack or amount >= _DEAD // 4 or lead < -_DEAD // 8:
            size[target] = _DEAD
            continue

        for k in range(count):
            v, layer = rows[k], level[k] if state.layered else 1
            left = _lower(rest[v, layer], s, level[k] - 2, amount)
            floor[v, layer] = min(floor[v, layer], left)
            if left <= state.slack:
                tails = state.saturated[v, layer]
                floor[v, layer] = _list_saturated(rest[v, layer], tails, state.slack)
        u, v = best[0], best[1]
        _lower_centres(state, s, amount, edges)
        gain = amount + rest[best[0], 0, best[1]] - lead
        state.credit[0] = min(state.credit[0] + gain, state.credit[1])
        if best[0] != u or best[1] != v:
            for w in range(n):
                if size[w] == _DEAD and max(state.levels[w, best[0]], state.levels[w, best[1]]) < 0:
                    size[w] = count
        for v in range(n):
            found[raised, v] = s[v]
        amounts[raised] = amount
        raised += 1
        work += n * (count + n * edges)
    return raised
