"""The load of each variable: the sum of the multipliers of the cuts that hold it.

A cut s holds all arcs into v up to depth s(v), but *spares* those whose tail is high enough in
the cut. So the load is what holds the head less what spares the arc, and a cut takes time only
for its support, the nodes with s >= 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bdmst_models.arrays import Floats, Floats2, Indices, Ints, Levels, Levels2
from bdmst_models.jit import inlined, kernel
from bdmst_models.problem.cuts import CutPool

from .graph import Graph

#: Calls a function on each of some parts, perhaps in several threads, like the built-in `map`.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_WORK_PER_PART = 10_000_000  # additions; the clock is read between parts


class Loads(NamedTuple):
    """Of each variable, and the most that any arc into each node, or centre at it, can bear."""

    variable: Floats
    into: Floats
    at: Floats


class _Supports(NamedTuple):
    """The supports of a block of cuts, by cut and by node."""

    first_member: Ints
    member: Indices
    member_level: Levels
    first_cut: Ints
    cut: Indices


def exactly_summable(cuts: CutPool) -> CutPool:
    """Round the multipliers to a binary grid on which all their sums are exact."""
    grid = 2 * math.ulp(cuts.multipliers.sum())
    multipliers = np.rint(cuts.multipliers / grid) * grid
    return CutPool(cuts.depth, multipliers=multipliers, parts=cuts.parts)


def loads_of(graph: Graph, cuts: CutPool, give_up: Callable[[], bool], share: Map) -> Loads | None:
    """Layered cuts if the graph's arcs have depths, else jumps. None if `give_up` says so."""
    held, load = (
        np.zeros((graph.n, (graph.depth if graph.by_depth else 1) + 1)),
        np.zeros(graph.size),
    )
    degree, cut_short = np.diff(graph.spans.first), []

    def book(block: tuple[Levels2, Floats, _Supports], heads: tuple[int, int]) -> None:
        if heads[1] - heads[0] < graph.n and give_up():
            cut_short.append(heads)
        else:
            _book(graph, *block, *heads, held, load)

    for k, (levels, multipliers) in enumerate(cuts.blocks()):
        supports = _supports(levels)
        width = np.square(np.diff(supports.first_member)).sum() / len(supports.member)
        work = np.cumsum(np.diff(supports.first_cut) * np.minimum(degree, width))
        ends = [0, *(np.flatnonzero(np.diff(work // _WORK_PER_PART)) + 1).tolist(), graph.n]
        list(
            share(partial(book, (levels, multipliers, supports)), zip(ends, ends[1:], strict=False))
        )
        if cut_short or (k and give_up()):
            return None
    _sum_bookings(graph, held, load)
    return Loads(load, held[:, 1], held[:, 0])


@kernel
def _supports(levels: Levels2) -> _Supports:
    cuts, n = levels.shape
    first_member, first_cut = np.full(cuts + 1, 0), np.full(n + 2, 0)
    count = np.zeros(n, np.int32)
    for k in range(cuts):
        for v in range(n):
            count[v] += levels[k, v] >= 0
    for v in range(n):
        first_cut[v + 2] = first_cut[v + 1] + count[v]
    member, cut = np.empty(first_cut[-1] + 1, np.int32), np.empty(first_cut[-1], np.int32)
    level, size = np.empty(len(member), np.int16), 0
    for k in range(cuts):
        for v in range(n):
            member[size], level[size] = v, levels[k, v]
            size += levels[k, v] >= 0
        first_member[k + 1] = size
        for v in member[first_member[k] : size]:
            cut[first_cut[v + 1]] = k
            first_cut[v + 1] += 1
    return _Supports(first_member, member[:size], level[:size], first_cut[:-1], cut)


@inlined
def _deepest_spared(at_tail: int, at_head: int, by_depth: bool) -> int:
    """Up to this depth, a cut with these levels holds the head but not the arc."""
    return min(at_tail + 1, at_head) if by_depth else int(at_tail + 1 >= at_head)


@kernel
def _book(
    graph: Graph,
    levels: Levels2,
    multipliers: Floats,
    supports: _Supports,
    first_head: int,
    end_head: int,
    held: Floats2,
    spared: Floats,
) -> None:
    """Book each multiplier at the greatest depth at which it holds a head or spares an arc.

    For each head and cut, this goes through the head's spans or the cut's support, whichever is
    shorter. A centre edge is spared once by a layered cut that holds both of its ends.
    """
    first_member, member, member_level, first_cut, cut = supports
    (first, tail, _), (first_centre, end, _) = graph.spans, graph.centres
    start, low, by_depth, arcs = graph.start, graph.low, graph.by_depth, graph.start[-1]
    span_of, centre_of = np.full(len(held), -1), np.full(len(held), -1)
    for v in range(first_head, end_head):
        if first_cut[v] == first_cut[v + 1]:
            continue
        single = True  # each tail has one span
        for p in range(first[v], first[v + 1]):
            single &= span_of[tail[p]] < first[v]
            span_of[tail[p]] = p
        for c in range(first_centre[v], first_centre[v + 1]):
            centre_of[end[c]] = c
        centres = (first_centre[v + 1] - first_centre[v]) * by_depth
        for k in cut[first_cut[v] : first_cut[v + 1]]:
            s, multiplier = levels[k], multipliers[k]
            begin, size = first_member[k], first_member[k + 1] - first_member[k]
            held[v, s[v] if by_depth else min(s[v], 1)] += multiplier
            if size < centres:
                for u in member[begin : begin + size]:
                    if centre_of[u] >= first_centre[v]:
                        spared[arcs + centre_of[u]] += multiplier
            else:
                for c in range(first_centre[v], first_centre[v] + centres):
                    spared[arcs + c] += multiplier if s[end[c]] >= 0 else 0.0
            if s[v] == 0:
                continue
            if size < first[v + 1] - first[v]:
                for j in range(begin, begin + size):
                    p, deepest = (
                        span_of[member[j]],
                        _deepest_spared(member_level[j], s[v], by_depth),
                    )
                    while p >= first[v] and tail[p] == member[j]:
                        if deepest >= low[p]:
                            spared[min(start[p] + deepest - low[p], start[p + 1] - 1)] += multiplier
                        if single:
                            break
                        p -= 1
            else:
                for p in range(first[v], first[v + 1]):
                    deepest = _deepest_spared(s[tail[p]], s[v], by_depth)
                    if deepest >= low[p]:
                        spared[min(start[p] + deepest - low[p], start[p + 1] - 1)] += multiplier


@kernel
def _sum_bookings(graph: Graph, held: Floats2, load: Floats) -> None:
    """Sum the bookings from the greatest depth up, and turn what is spared into loads."""
    for v in range(len(held)):
        for h in range(held.shape[1] - 2, -1, -1):
            held[v, h] += held[v, h + 1]
    start, low, head = graph.start, graph.low, graph.spans.head
    for p in range(len(low)):
        spared = 0.0
        for a in range(start[p + 1] - 1, start[p] - 1, -1):
            spared += load[a]
            load[a] = held[head[p], low[p] + a - start[p]] - spared
    for c in range(len(graph.centre_cost)):
        u, v, a = graph.centres.tail[c], graph.centres.head[c], start[-1] + c
        load[a] = held[v, 0] if u == v else held[v, 0] - load[a] + held[u, 0]
