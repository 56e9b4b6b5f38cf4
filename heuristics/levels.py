"""Trees as vectors of levels: each node hangs from its cheapest neighbour of a lower level.

A move changes the levels of a few nodes. It is priced from the nodes whose parent it changes,
which are found without a pass over the graph.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bdmst_models.arrays import Costs, Floats, Floats2, Ints, Ints2
from bdmst_models.jit import inlined, kernel
from bdmst_models.problem.instance import Instance

from .graph import by_level, graph_of

# Of 32 moves, those below each mark are of its kind. With u a node near v:
SWAP = 10  #: v and u swap levels
JUMP = 14  #: v goes just above or below u
STEP = 20  #: v goes one level up or down
SHIFT = 24  #: the same, with its subtree or its ancestors
GRAFT = 27  #: v goes below u with its subtree; the remaining moves also reverse a path
MOST_MOVED = 30
NO_BIAS = np.zeros((0, 0))


class State(NamedTuple):
    """A vector of levels, its tree, and the indexes that make moves cheap.

    Node v watches the first `watched[v]` nodes of its neighbour list, which end at its parent:
    only a change in their levels can change its parent. A node whose parent is beyond its list is
    *far*, and watches none. `order` holds the nodes by bucket: 2 * level, plus 1 unless far.
    """

    costs: Costs
    near: Ints2
    near_cost: Floats2
    first_watcher: Ints
    level: Ints
    parent: Ints
    link: Floats  #: the cost of the edge to the parent
    watched: Ints
    watchers: Ints  #: those of v are at first_watcher[v] and on, up to end_watcher[v]
    end_watcher: Ints
    order: Ints
    place: Ints  #: of each node in `order`
    bucket: Ints
    bucket_start: Ints
    touched: Ints  #: the nodes that a trial move changes; first those whose level it sets
    old_level: Ints  #: of a touched node; -1 for the others
    new_parent: Ints  #: by position in `touched`, like the next
    new_watched: Ints


def load(instance: Instance, level: Ints) -> State:
    """The state for a copy of these levels."""
    graph, n = graph_of(instance), instance.n
    order, bucket = by_level(level), 2 * level
    place = np.empty_like(order)
    place[order] = np.arange(n)
    state = State(
        *graph,
        level=level.copy(),
        parent=np.full(n, -1),
        link=np.zeros(n),
        watched=np.zeros_like(level),
        watchers=np.empty(graph.near.size, dtype=np.int64),
        end_watcher=graph.listed_before.copy(),
        order=order,
        place=place,
        bucket=bucket,
        bucket_start=np.searchsorted(bucket[order], np.arange(2 * n + 1)),
        touched=np.empty_like(level),
        old_level=np.full(n, -1),
        new_parent=np.empty_like(level),
        new_watched=np.empty_like(level),
    )
    _hang_all(state)
    return state


@inlined
def _may_stay(s: State, v: int) -> bool:
    """Whether v keeps its level and may keep its parent, which only a moved node can then beat."""
    return s.old_level[v] == s.level[v] > s.level[s.parent[v]]


@inlined
def _hosts_to_scan(s: State, v: int) -> int:
    return 0 if _may_stay(s, v) else s.bucket_start[2 * s.level[v]]


@inlined
def _find_parent(s: State, v: int, moved: int) -> tuple[int, int, float]:
    """The parent of v, how many nodes it then watches, and the edge's cost (inf if none)."""
    level = s.level[v]
    if level == 0:
        return -1, 0, 0.0
    for k in range(s.near.shape[1]):
        if s.level[s.near[v, k]] < level:
            return s.near[v, k], k + 1, s.near_cost[v, k]
        if s.near_cost[v, k] == np.inf:
            return v, 0, np.inf
    best, cost = (s.parent[v], s.link[v]) if _may_stay(s, v) else (v, np.inf)
    for i in range(-moved, _hosts_to_scan(s, v)):
        u = s.order[i] if i >= 0 else s.touched[-1 - i]
        if s.level[u] < level and s.costs[v, u] < cost:
            best, cost = u, s.costs[v, u]
    return best, 0, cost


@inlined
def _hang(s: State, v: int, parent: int, watched: int) -> None:
    """Give v this parent, and bring the indexes up to date."""
    for k in range(s.watched[v], watched):
        u = s.near[v, k]
        s.watchers[s.end_watcher[u]] = v
        s.end_watcher[u] += 1
    for k in range(watched, s.watched[v]):
        u = s.near[v, k]
        i = s.first_watcher[u]
        while s.watchers[i] != v:
            i += 1
        s.end_watcher[u] -= 1
        s.watchers[i] = s.watchers[s.end_watcher[u]]
    s.parent[v], s.watched[v] = parent, watched
    s.link[v] = s.near_cost[v, watched - 1] if watched else s.costs[v, parent] if parent >= 0 else 0
    bucket = 2 * s.level[v] + (watched > 0)
    while s.bucket[v] != bucket:
        down = int(bucket > s.bucket[v])
        border = s.bucket[v] + down
        i = s.bucket_start[border] - down
        u = s.order[i]
        s.order[s.place[v]], s.place[u] = u, s.place[v]
        s.order[i], s.place[v] = v, i
        s.bucket_start[border] += 1 - 2 * down
        s.bucket[v] += 2 * down - 1


@inlined
def _set(s: State, count: int, v: int, level: int) -> int:
    """Add v, at this level, to the `count` touched nodes."""
    s.touched[count], s.old_level[v], s.level[v] = v, s.level[v], level
    return count + 1


@inlined
def _price(s: State, moved: int) -> tuple[int, float, int]:
    """Touch the nodes whose parent the move changes.

    Returns the number of touched nodes, the change in cost, and the work done.
    """
    count, change, work, centre_moved = moved, 0.0, 0, False
    for i in range(moved):
        v = s.touched[i]
        old, new = s.old_level[v], s.level[v]
        low, high = min(old, new), max(old, new)
        centre_moved |= low == 0
        work += s.end_watcher[v] - s.first_watcher[v]
        for j in range(s.first_watcher[v], s.end_watcher[v]):
            u = s.watchers[j]
            if low < s.level[u] <= high and s.old_level[u] < 0:
                count = _set(s, count, u, s.level[u])
        for level in range(low + 1, high + 1):
            first, end = s.bucket_start[2 * level], s.bucket_start[2 * level + 1]
            work += 1 + end - first
            for j in range(first, end):
                u = s.order[j]
                changes = s.parent[u] == v if new > old else s.costs[v, u] < s.link[u]
                if changes and s.old_level[u] < 0:
                    count = _set(s, count, u, level)
    if centre_moved and s.bucket_start[2] == 2:  # a move replaces one end of the centre edge
        a, b = s.order[0], s.order[1]
        kept = b if s.level[a] else a
        for i in range(moved):
            if s.level[s.touched[i]] == 0:
                change = s.costs[kept, s.touched[i]] - s.costs[a, b]
    for i in range(count):
        v = s.touched[i]
        s.new_parent[i], s.new_watched[i], link = _find_parent(s, v, moved)
        change += link - s.link[v]
        work += 8 + (s.new_watched[i] or 32 + _hosts_to_scan(s, v))
    return count, change, work


@inlined
def _finish(s: State, count: int, accept: bool) -> None:
    """Make the priced move, or take it back."""
    for i in range(count):
        v = s.touched[i]
        if accept:
            _hang(s, v, s.new_parent[i], s.new_watched[i])
        else:
            s.level[v] = s.old_level[v]
        s.old_level[v] = -1


@inlined
def _draw(seed: int, below: int) -> tuple[int, int]:
    """The next state of a linear congruential generator, and a random number in range(below)."""
    seed = seed * 6364136223846793005 + 1442695040888963407
    return seed, ((seed >> 33 & 0x7FFFFFFF) * below) >> 31


@inlined
def _propose(s: State, v: int, depth: int, fixed_root: bool, bits: int) -> int:
    """Set the levels of a random move at v, which may involve a near node u.

    Returns the number of nodes moved; 0 if the move is void.
    """
    kind, sign = bits & 31, 1 if bits & 32 else -1
    width = min(s.near.shape[1], max(10, 2 * s.watched[v]) if s.watched[v] else 32)
    u = s.near[v, (bits >> 6 & 255) * (bits >> 14 & 255) * width >> 16]
    level, other = s.level[v], s.level[u]
    if kind < SWAP or level == 0:
        if other == level or (fixed_root and min(level, other) == 0):
            return 0
        return _set(s, _set(s, 0, v, other), u, level)
    new = other + sign if kind < JUMP else level + sign if kind < SHIFT else other + 1
    if new == level or not 1 <= new <= depth:
        return 0
    count = _set(s, 0, v, new)
    if kind < STEP:
        return count
    if kind < SHIFT and sign < 0 and bits >> 22 & 1:  # up, with the ancestors in its way
        while count < MOST_MOVED and s.level[s.parent[v]] == s.level[v] > 1:
            v = s.parent[v]
            count = _set(s, count, v, s.level[v] - 1)
        return count
    if kind >= GRAFT:  # below u, with up to four ancestors turned into descendants
        for below in range(new + 1, min(new + 1 + (bits >> 22 & 3), depth) + 1):
            v = s.parent[v]
            if s.level[v] == 0 or v == u:
                break
            count = _set(s, count, v, below)
    return _drag_subtrees(s, count, depth)


@inlined
def _drag_subtrees(s: State, count: int, depth: int) -> int:
    """Let children follow a moved parent if they were just below it, or are no longer below it."""
    i = 0
    while i < count < MOST_MOVED:
        v = s.touched[i]
        i += 1
        old, new = s.old_level[v] + 1, s.level[v] + 1
        for j in range(s.first_watcher[v], s.end_watcher[v]):
            u = s.watchers[j]
            follows = s.level[u] < new or s.level[u] == old != new
            if s.parent[u] == v and follows and new <= depth and s.old_level[u] < 0:
                count = _set(s, count, u, new)
    return count


@inlined
def _metropolis(
    s: State, depth: int, fixed_root: bool, temperature: float, bias: Floats2, work: int, seed: int
) -> None:
    while work > 0:
        seed, i = _draw(seed, len(s.level))
        seed, bits = _draw(seed, 1 << 26)
        if bits >> 24 == 0:  # the few shallow nodes shape the tree, and get more moves
            seed, i = _draw(seed, i + 1)
        moved = _propose(s, s.order[i], depth, fixed_root, bits)
        work -= 8
        if moved:
            count, change, spent = _price(s, moved)
            for j in range(moved if len(bias) else 0):
                v = s.touched[j]
                change += temperature * (bias[v, s.level[v]] - bias[v, s.old_level[v]])
            seed, luck = _draw(seed, 1 << 30)
            hopeful = change < 12 * temperature
            accept = change <= 0 or (hopeful and luck < (1 << 30) * np.exp(-change / temperature))
            _finish(s, count, accept)
            work -= spent


@kernel
def anneal(
    s: State, depth: int, fixed_root: bool, temperature: float, bias: Floats2, work: int, seed: int
) -> None:
    """Try random moves at one temperature, for about `work` array accesses.

    Unless `bias` is empty, it makes node v `exp(bias[v, level])` times less likely at each level.
    """
    _metropolis(s, depth, fixed_root, temperature, bias, work, seed)


@kernel
def _hang_all(s: State) -> None:
    for v in range(len(s.level)):
        parent, watched, _ = _find_parent(s, v, np.int64(0))
        _hang(s, v, parent, watched)


@kernel
def price_moves(s: State, moves: Ints2, change: Floats, work: int) -> int:
    """Enter the change in cost for as many moves as `work` allows, and return their number.

    A move is a row of nodes, each followed by its new level.
    """
    for i in range(len(moves)):
        moved = np.int64(0)
        for j in range(0, moves.shape[1], 2):
            moved = _set(s, moved, moves[i, j], moves[i, j + 1])
        count, change[i], spent = _price(s, moved)
        _finish(s, count, False)
        work -= spent
        if work < 0:
            return i + 1
    return len(moves)
