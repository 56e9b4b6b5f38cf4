"""Dual ascent: the first pool of cuts, for either relaxation.

Each node is a target. Its cut is what reaches it backwards over saturated arcs, and the smallest
cuts are raised first, each until one more arc is saturated. A cut that touches the best centre
gains nothing, so its target rests until another centre is best. Costs are rounded to integers,
for speed: the result is only a set of multipliers, whose bound comes from pricing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bdmst_models.arrays import Indices, Indices2, Ints, Ints2, Levels, Levels2, Mask
from bdmst_models.jit import inlined, kernel
from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.run import Run

from ..bounds.graph import Graph
from .scale import mean_edge

_TICKS = 1 << 13  # at most, in the mean edge of the best tree
_NONE = 1 << 60  # the reduced cost of what does not exist
_RESTING = 1 << 40  # the size of a resting target's cut
_WORK_PER_SLICE = 30_000_000  # entries scanned between two looks at the clock
_LEVELS_PER_SLICE = 1 << 22  # of the cuts found in one slice
_FIRST_WATCHED = 64  # arcs of each row
_MOST_CUTS = 200  # for each node; only costs too far apart for 64 bits come near this
_GROWTH = 1.15  # of the size up to which cuts are raised, from one sweep to the next


class _State(NamedTuple):
    """A *row* (v, h) is the arcs into v at depth h, cheapest first, with the saturated ones moved
    to the front. Only those that cost at most twice the row's load are *watched*: each of the
    others is taken to bear the whole load, which can only make the ascent more careful."""

    first: Ints  # the neighbours of v are first[v] to first[v + 1], cheapest first
    neighbour: Indices
    cost: Ints
    far_cost: Ints  # of the edges that the graph leaves out
    tail: Indices  # of each watched arc; row (v, h) starts at first[v] * layers + (h - 1) * degree
    rest: Ints  # its reduced cost
    saturated: Indices2  # how many arcs of each row are
    watched: Indices2
    floor: Ints2  # no other arc of the row has a lower reduced cost
    load: Ints2  # the multipliers of the cuts that hold v at depth h
    twice: Ints  # for each centre edge, what the loads of its two ends count twice
    may_be_centre: Mask
    size: Ints  # of each target's cut when it was last seen
    progress: Ints  # the places named below
    depth: int
    slack: int  # an arc of this reduced cost or less is saturated
    by_depth: bool
    edges: bool  # whether the centre is an edge


# The ends and reduced cost of the best centre; by how much the bound may still fall below its
# peak; the size up to which cuts are raised; and the next target.
_U, _V, _LEAD, _CREDIT, _LIMIT, _NEXT = range(6)


def ascend(graph: Graph, run: Run, slack: float) -> CutPool:
    """Raise cuts until none gains. Arcs within `slack` mean edges of zero count as saturated:
    more slack gives fewer, heavier cuts and a weaker bound."""
    edge = mean_edge(run.problem, run.cost)
    if not edge > 1e-300:
        return CutPool.empty(graph.depth, graph.n)
    tick = math.ldexp(1 / _TICKS, math.frexp(edge)[1])  # a power of two keeps integers exact
    state = _first_state(graph, tick, int(slack * edge / tick))
    pools, room = (
        [CutPool.empty(graph.depth, graph.n)],
        min(_LEVELS_PER_SLICE // graph.n, 4 * graph.n),
    )
    deadline = run.seconds + 0.6 * run.remaining  # the rest is for pricing
    while state.size.min() < _RESTING and not run.done and run.seconds < deadline:
        if sum(map(len, pools)) > _MOST_CUTS * graph.n:
            break
        found, amount = np.empty((room, graph.n), dtype=np.int16), np.empty(room, dtype=np.int64)
        count = 0
        while count < room and state.size.min() < _RESTING and not run.done:
            count += _raise_cuts(state, found[count:], amount[count:])
        pool = CutPool(graph.depth, found[:count], amount[:count] * tick)
        pools.append(pool.packed() if len(pools) > 8 else pool)
        run.report("dual ascent", cuts=sum(map(len, pools)))
    return CutPool.joined(pools)


def _first_state(graph: Graph, tick: float, slack: int) -> _State:
    n, layers = graph.n, graph.depth if graph.by_depth else 1
    first, tail, _ = graph.spans
    with np.errstate(over="ignore"):
        cost, far_cost = (
            np.where(c < np.inf, np.minimum(c / tick, _NONE // 4), _NONE).astype(np.int64)
            for c in (graph.cost, graph.far_cost)
        )
    order = np.concatenate([first[v] + cost[first[v] : first[v + 1]].argsort() for v in range(n)])
    best = int(graph.centre_cost.argmin())
    u, v = graph.centres.tail[best], graph.centres.head[best]
    lead = min(graph.centre_cost[best] / tick, _NONE // 4)
    state = _State(
        first,
        tail[order],
        cost[order],
        far_cost,
        *(np.empty(len(tail) * layers, dtype=kind) for kind in ("i4", "i8")),
        *(np.zeros((n, layers + 1), dtype=kind) for kind in ("i4", "i4", "i8", "i8")),
        twice=np.zeros(len(tail) * (u != v), dtype=np.int64),
        may_be_centre=np.bincount(graph.centres.head, minlength=n) > 0,
        size=np.zeros(n, dtype=np.int64),
        progress=np.array([u, v, lead, _TICKS, 1, 0], dtype=np.int64),
        depth=graph.depth,
        slack=slack,
        by_depth=graph.by_depth,
        edges=bool(u != v),
    )
    _watch_first(state)
    return state


@inlined
def _row_start(state: _State, v: int, layer: int) -> int:
    degree = state.first[v + 1] - state.first[v]
    return state.first[v] * (state.load.shape[1] - 1) + (layer - 1) * degree


@inlined
def _unwatched(state: _State, v: int, layer: int) -> int:
    """The least reduced cost that an arc of the row can have if it is not watched."""
    k = state.first[v] + state.watched[v, layer]
    return (state.cost[k] if k < state.first[v + 1] else state.far_cost[v]) - state.load[v, layer]


@inlined
def _raise_row(state: _State, v: int, layer: int, s: Levels, high: int, amount: int) -> int:
    """Take `amount` off the row's arcs from tails with s <= high, and return the work done."""
    begin, tail, rest = _row_start(state, v, layer), state.tail, state.rest
    load, k = state.load[v, layer], state.watched[v, layer]
    first, degree = state.first[v], state.first[v + 1] - state.first[v]
    reach = 2 * (load + amount + state.slack)
    while k < degree and (k < _FIRST_WATCHED or state.cost[first + k] <= reach):
        tail[begin + k], rest[begin + k] = state.neighbour[first + k], state.cost[first + k] - load
        k += 1
    state.watched[v, layer], state.load[v, layer] = k, load + amount
    front, floor = begin + state.saturated[v, layer], _unwatched(state, v, layer)
    for j in range(np.uint64(front), np.uint64(begin + k)):
        left = rest[j] - amount * (s[np.uint32(tail[j])] <= high)
        rest[j] = left
        if left <= state.slack:
            tail[front], tail[j], rest[j] = tail[j], tail[front], rest[front]
            front += 1
        else:
            floor = min(floor, left)
    state.saturated[v, layer], state.floor[v, layer] = front - begin, floor
    return k


@kernel
def _watch_first(state: _State) -> None:
    s = np.zeros(len(state.size), np.int16)
    for v in range(len(s)):
        for layer in range(1, state.load.shape[1]):
            _raise_row(state, v, layer, s, np.int64(0), np.int64(0))


@inlined
def _close(state: _State, target: int, s: Levels, members: Ints) -> tuple[int, int]:
    """Find the target's cut by a backward search; return its numbers of members and of rows."""
    s[target], members[0], count, rows, done = state.depth, target, 1, 0, 0
    for h in range(state.depth, 0, -1):
        layer, known = h if state.by_depth else 1, count
        for v in members[0 if state.by_depth else done : known]:
            begin, rows = _row_start(state, v, layer), rows + 1
            for u in state.tail[begin : begin + state.saturated[v, layer]]:
                if s[u] < 0:
                    s[u], members[count] = h - 1, u
                    count += 1
        done = known
    return count, rows


@inlined
def _rows_of(state: _State, level: int) -> tuple[int, int]:
    """A cut holds the rows (v, h), from the tails with s <= h - 2, for h in this range."""
    return 1 if state.by_depth else max(level, 1), level + 1


@inlined
def _least_arc(state: _State, s: Levels, members: Ints) -> int:
    least = _NONE
    for v in members:
        low, end = _rows_of(state, s[v])
        for h in range(low, end):
            layer = h if state.by_depth else 1
            if state.floor[v, layer] < least:
                least, begin = min(least, _unwatched(state, v, layer)), _row_start(state, v, layer)
                for j in range(begin + state.saturated[v, layer], begin + state.watched[v, layer]):
                    least = min(least, state.rest[j] if s[state.tail[j]] <= h - 2 else _NONE)
    return least


@inlined
def _best_centre(state: _State, s: Levels, members: Ints, low: int) -> tuple[int, int, int]:
    """The reduced cost and ends of the best centre with one end in the cut, and one at s >= low."""
    least, best_u, best_v, load = _NONE, 0, 0, state.load
    for v in members:
        if state.edges:
            for k in range(state.first[v], state.first[v + 1]):
                u = state.neighbour[k]
                rest = state.cost[k] - load[v, 0] + state.twice[k] - load[u, 0]
                if rest < least and s[u] >= low:
                    least, best_u, best_v = rest, u, v
        elif state.may_be_centre[v] and -load[v, 0] < least:
            least, best_u, best_v = -load[v, 0], v, v
    return least, best_u, best_v


@inlined
def _amount(state: _State, s: Levels, members: Ints) -> int:
    """How far the cut can be raised; 0 if its target is to rest."""
    lead, amount = state.progress[_LEAD], _least_arc(state, s, members)
    if state.edges and not state.by_depth:  # a centre edge inside a jump earns twice
        inside = _best_centre(state, s, members, np.int64(0))[0]
        amount = min(amount, inside - lead + state.progress[_CREDIT])
    if amount >= _NONE // 8:  # no arc enters: raise until a centre in the cut is best
        amount = _best_centre(state, s, members, np.int64(-1))[0] - lead + state.slack + 1
    fits = amount < _NONE // 8 and lead > -_NONE // 8
    for v in members:
        fits &= state.load[v, 0] < _NONE // 4
    return amount if amount > state.slack and fits else 0


@inlined
def _raise_cut(state: _State, s: Levels, members: Ints, amount: int) -> int:
    """Take `amount` off the cut's arcs and centres, and return the work done."""
    work, progress = 0, state.progress
    for v in members:
        low, end = _rows_of(state, s[v])
        for h in range(low, end):
            work += _raise_row(state, v, h if state.by_depth else 1, s, h - 2, amount)
        state.load[v, 0] += amount
        if state.edges and state.by_depth:
            for k in range(state.first[v], state.first[v + 1]):
                state.twice[k] += amount * (s[state.neighbour[k]] >= 0)
    rest, u, v = _best_centre(state, s, members, np.int64(-1))
    gain = amount + min(0, rest - progress[_LEAD])
    progress[_CREDIT] = min(progress[_CREDIT] + gain, _TICKS)
    if rest < progress[_LEAD]:
        progress[_U], progress[_V], progress[_LEAD] = u, v, rest
        for target in range(len(s)):  # the resting targets may gain again
            state.size[target] &= _RESTING - 1
    return work


@kernel
def _raise_cuts(state: _State, found: Levels2, amounts: Ints) -> int:
    """Raise cuts until `found` is full or a slice of work is done; return their number."""
    size, progress, n = state.size, state.progress, len(state.size)
    s, queue = np.full(n, -1, np.int16), np.full(n, 0)
    raised, work = 0, 0
    while raised < len(found) and work < _WORK_PER_SLICE:
        target = progress[_NEXT]
        if target == n:
            least = _RESTING
            for v in range(n):
                least = min(least, size[v])
            if least == _RESTING:
                break
            progress[_LIMIT], progress[_NEXT] = int(_GROWTH * least), 0
            work += n
            continue
        progress[_NEXT] += 1
        if size[target] > progress[_LIMIT]:
            continue
        count, size[target] = _close(state, target, s, queue)
        members, work = queue[:count], work + 20 * size[target]
        if s[progress[_U]] >= 0 or s[progress[_V]] >= 0:
            size[target] |= _RESTING
        elif size[target] <= progress[_LIMIT]:
            amount = _amount(state, s, members)
            if amount == 0:
                size[target] |= _RESTING
            else:
                work += _raise_cut(state, s, members, amount) + n // 8
                for v in range(n):
                    found[raised, v] = s[v]
                amounts[raised], raised = amount, raised + 1
        for v in members:
            s[v] = -1
    return raised
