"""The candidate arcs on which the multipliers are improved, and cuts as rows over them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bdmst_models.arrays import Floats, Indices2, Ints, Levels2
from bdmst_models.jit import kernel

from .graph import Graph
from .subproblem import Arcs, Centres


class Core(NamedTuple):
    """Variables: first the arcs, by head, tail and depth, and then the centres (depth 0).

    In this order a cut holds few runs of consecutive variables, and a row lists those runs.
    """

    entry: Ints  # the flat index in the whole graph
    tail: Ints
    head: Ints
    depth: Ints
    cost: Floats  # less the offset
    pairs: Arcs  # the distinct (tail, head) among the arcs
    start: Ints  # pair p has the variables start[p] to start[p + 1]
    centres: Centres
    layered: bool

    @classmethod
    def of(cls, graph: Graph, entries: Ints) -> Core:
        problem = graph.problem
        head, depth, tail = np.unravel_index(entries, graph.alive.shape)
        pair = ((depth == 0) * problem.n + head) * problem.n + tail
        order = np.argsort(pair * graph.alive.shape[1] + depth)
        head, depth, tail, pair = head[order], depth[order], tail[order], pair[order]
        cost = np.where(head == tail, 0, problem.instance.costs[head, tail])
        cost[head != tail] -= problem.precision.offset
        arcs = np.count_nonzero(depth)
        start = np.flatnonzero(np.diff(pair[:arcs], prepend=-1))
        pairs = Arcs.of(problem.n, tail[start], head[start])
        centres = Centres(tail[arcs:].astype(np.int32), head[arcs:].astype(np.int32))
        start = np.append(start, arcs)
        return cls(entries[order], tail, head, depth, cost, pairs, start, centres, graph.layered)

    def carry(self, old: Core, values: Floats) -> Floats:
        """The values of another core's variables, for this one's; 0 for those that are new."""
        _, here, there = np.intersect1d(self.entry, old.entry, True, return_indices=True)
        carried = np.zeros(len(self.entry))
        carried[here] = values[there]
        return carried


@kernel
def _append_run(runs: Indices2, row_start: int, size: int, begin: int, end: int) -> int:
    if size > row_start and runs[size - 1, 1] == begin:
        runs[size - 1, 1] = end
        return size
    runs[size, 0], runs[size, 1] = begin, end
    return size + 1


@kernel
def write_rows(core: Core, levels: Levels2, first: Ints, runs: Indices2, row: int) -> int:
    """Write the rows of the cuts from `row` on while `runs` has room; return the next row.

    Row k is `runs[first[k]:first[k + 1]]`. This is the definition in `problem/cuts.py`.
    """
    into, tail, start, depth = core.pairs.first, core.pairs.tail, core.start, core.depth
    centre_u, centre_v = core.centres
    while row < len(levels) and first[row] + len(tail) + 2 * len(centre_u) <= len(runs):
        s, size = levels[row], first[row]
        for v in range(len(s)):
            if s[v] < 1:
                continue
            for p in range(into[v], into[v + 1]):
                if s[tail[p]] + 2 > s[v]:
                    continue
                begin, end = start[p], start[p + 1]
                if core.layered:
                    while begin < end and depth[begin] < s[tail[p]] + 2:
                        begin += 1
                    while begin < end and depth[end - 1] > s[v]:
                        end -= 1
                if begin < end:
                    size = _append_run(runs, first[row], size, begin, end)
        for times in range(1 if core.layered else 2):
            for c in range(len(centre_u)):
                u, v = centre_u[c], centre_v[c]
                if int(s[u] >= 0) + int(s[v] >= 0 and u != v) > times:
                    size = _append_run(runs, first[row], size, start[-1] + c, start[-1] + c + 1)
        row += 1
        first[row] = size
    return row


@kernel
def violations(first: Ints, runs: Indices2, x: Floats) -> Floats:
    """1 less the left side of each row at x."""
    before = np.zeros(len(x) + 1)
    for a in range(len(x)):
        before[a + 1] = before[a] + x[a]
    result = np.zeros(len(first) - 1)
    for k in range(len(result)):
        left = 0.0
        for j in range(np.uint64(first[k]), np.uint64(first[k + 1])):
            left += before[np.uint32(runs[j, 1])] - before[np.uint32(runs[j, 0])]
        result[k] = 1.0 - left
    return result


@kernel
def reduced_costs(first: Ints, runs: Indices2, multipliers: Floats, cost: Floats) -> Floats:
    """alpha of (10): each cost less the multipliers of the rows that hold it."""
    alpha = np.zeros(len(cost) + 1)
    for k in range(len(multipliers)):
        multiplier = multipliers[k]
        if multiplier > 0:
            for j in range(np.uint64(first[k]), np.uint64(first[k + 1])):
                alpha[np.uint32(runs[j, 0])] += multiplier
                alpha[np.uint32(runs[j, 1])] -= multiplier
    load = 0.0
    for a in range(len(cost)):
        load += alpha[a]
        alpha[a] = cost[a] - load
    return alpha[:-1]


@kernel
def cheapest_depths(start: Ints, alpha: Floats) -> tuple[Floats, Ints]:
    """Each pair's least alpha, and the variable that has it."""
    least, which = np.full(len(start) - 1, np.inf), np.full(len(start) - 1, 0)
    for p in range(len(least)):
        for a in range(start[p], start[p + 1]):
            if alpha[a] < least[p]:
                least[p], which[p] = alpha[a], a
    return least, which


@kernel
def keep_rows(first: Ints, runs: Indices2, levels: Levels2, kept: Ints) -> None:
    """Move the rows `kept`, which ascend, to the front."""
    size = 0
    for row in range(len(kept)):
        k = kept[row]
        begin, end = first[k], first[k + 1]
        first[row] = size
        for j in range(begin, end):
            runs[size, 0], runs[size, 1] = runs[j, 0], runs[j, 1]
            size += 1
        for v in range(levels.shape[1]):
            levels[row, v] = levels[k, v]
    first[len(kept)] = size
