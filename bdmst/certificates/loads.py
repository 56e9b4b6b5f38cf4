"""The load of an arc or a centre: the sum of the multipliers of the cuts that hold it.

A *chain* is a sequence of cuts in which no level ever falls. Let p(v, h) be the multipliers of its
cuts with s(v) >= h. Those cuts are an end of the chain, and so are those with s(u) >= h - 1, so the
chain's layered load on the arc (u, v, h) is max(0, p(v, h) - p(u, h - 1)), however long it is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bdmst_models.arrays import Indices, Ints, Ints2, Levels, Levels2, Mask
from bdmst_models.errors import InputError
from bdmst_models.jit import kernel
from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.problem import Problem

from .arcs import Slots


class Chains(NamedTuple):
    """Each cut as its difference from the cut before it in its chain.

    For i from `first[k]` to `first[k + 1]`, cut k raises `node[i]` from `low[i]` to `high[i]`.
    """

    previous: Ints  #: -1 at the start of a chain
    first: Ints
    node: Indices
    low: Levels
    high: Levels

    @classmethod
    def of(cls, pool: CutPool, problem: Problem, *, link: bool) -> Chains:
        """Unless `link`, each cut is a chain of its own. Raises `InputError` for an invalid cut."""
        if pool.n != problem.n or sum(part.shape[0] for part in pool.parts) != len(pool):
            raise InputError("a pool needs a level for each node and a multiplier for each cut")
        previous, first = np.full(len(pool), -1), np.zeros(len(pool) + 1, dtype=np.int64)
        holder, level = np.full(pool.n, -1), np.zeros(pool.n, dtype=np.int16)
        sizes, done = np.zeros(len(pool), dtype=np.int64), 0
        parts = [(np.zeros(0, np.int32), np.zeros(0, np.int16), np.zeros(0, np.int16))]
        for levels, multipliers in pool.blocks():
            levels = CutPool.of(problem.depth, levels, multipliers).levels
            levels = np.require(levels, requirements="W")
            parts.append(_differences(levels, done, link, holder, level, sizes, previous, first))
            done += len(levels)
        return cls(previous, first, *map(np.concatenate, zip(*parts, strict=True)))


class Loads:
    """The loads of a pool whose multipliers are the integers `weights`."""

    def __init__(self, problem: Problem, pool: CutPool, weights: Ints, *, jump: bool) -> None:
        self._chains, self._weights = Chains.of(pool, problem, link=not jump), weights
        self._jump, self._n, self._width = jump, problem.n, problem.depth + 1
        self._ends = np.ones(len(weights), dtype=bool)
        self._ends[self._chains.previous[self._chains.previous >= 0]] = False
        #: At [v, h], a load that no arc into v at depth h exceeds; at [v, 0], that of the centre v.
        self.held = _held(self._chains, weights, self._n, self._width)
        if jump:
            self.held[:, 2:] = self.held[:, 1:2]

    def on_arcs(self, arcs: Slots) -> Ints:
        if not self._jump:
            return self._sum(arcs.tail, arcs.head)
        # A jump holds an arc at every depth alike, so each pair of nodes is summed once.
        n, width = self._n, self._width
        pairs = (arcs.head // width).astype(np.int64) * n + arcs.tail // width
        pairs, pair = np.unique(pairs, return_inverse=True)
        return self._sum(pairs % n * width, pairs // n * width + 1)[pair]

    def on_centres(self, centres: Slots) -> Ints:
        """A layered cut counts once if it holds both ends of an edge, and a jump twice."""
        held = self.held.ravel()
        if self._jump or (centres.tail == centres.head).all():
            return held[centres.tail] + held[centres.head] * (centres.tail != centres.head)
        return held[centres.tail] + self._sum(centres.tail, centres.head)

    def _sum(self, tail: Ints | Indices, head: Ints | Indices) -> Ints:
        first = np.append(0, np.cumsum(np.bincount(head, minlength=self.held.size)))
        slots = tail.astype(np.int32, copy=False), head.astype(np.int32, copy=False)
        return _loads(
            self._chains, self._weights, self._ends, *slots, first, self._width, self._jump
        )


@kernel
def _differences(
    levels: Levels2,
    done: int,
    link: bool,
    holder: Ints,
    level: Levels,
    sizes: Ints,
    previous: Ints,
    first: Ints,
) -> tuple[Indices, Levels, Levels]:
    """Append these rows, which follow `done` others, to the chains.

    `holder[v]` is the last cut so far with s(v) >= 0, `level[v]` its s(v), and `sizes` counts each
    cut's nodes with s >= 0. A row follows the largest cut that is the holder of all its own nodes
    and nowhere above the row. That links a dual ascent's runs, and laminar sets that are listed
    from the inside out.
    """
    node = np.empty(levels.size, np.int32)
    low, high = np.empty(levels.size, np.int16), np.empty(levels.size, np.int16)
    support, covered = np.empty(levels.shape[1] + 1, np.int32), np.zeros(len(sizes), np.int64)
    used = 0
    for row in range(len(levels)):
        s, k, size, before = levels[row], done + row, 0, -1
        for v in range(len(s)):
            support[size] = v
            size += s[v] >= 0
        for v in support[: size if link else 0]:
            j = holder[v]
            if j >= 0 and s[v] >= level[v]:
                covered[j] += 1
                if covered[j] == sizes[j] and (before < 0 or sizes[j] > sizes[before]):
                    before = j
        for v in support[:size]:
            j = holder[v]
            covered[max(j, 0)] = 0
            node[used], low[used], high[used] = v, level[v] if j == before >= 0 else -1, s[v]
            used += low[used] < high[used]
            holder[v], level[v] = k, s[v]
        sizes[k], previous[k], first[k + 1] = size, before, first[done] + used
    return node[:used].copy(), low[:used].copy(), high[:used].copy()


@kernel
def _held(chains: Chains, weights: Ints, n: int, width: int) -> Ints2:
    """For each v and h, the multipliers of the cuts with s(v) >= h."""
    held, onward = np.zeros((n, width), np.int64), weights.copy()
    for k in range(len(weights) - 1, -1, -1):
        if chains.previous[k] >= 0:
            onward[chains.previous[k]] += onward[k]
        for i in range(chains.first[k], chains.first[k + 1]):
            held[chains.node[i], chains.high[i]] += onward[k]
            if chains.low[i] >= 0:
                held[chains.node[i], chains.low[i]] -= onward[k]
    for v in range(n):
        for h in range(width - 2, -1, -1):
            held[v, h] += held[v, h + 1]
    return held


@kernel
def _loads(
    chains: Chains,
    weights: Ints,
    ends: Mask,
    tail: Indices,
    head: Indices,
    first: Ints,
    width: int,
    jump: bool,
) -> Ints:
    """For each arc, max(0, p(head) - p(tail)) summed over the chains.

    The arcs into a slot start at `first[slot]`. With `jump` they are given at depth 1, and a cut
    holds (u, v) if it would, as a layered cut, hold the arc (u, v, s(v)).
    """
    n = (len(first) - 1) // width
    load, p = np.zeros(len(tail), np.int64), np.zeros(n * width, np.int64)
    support, top = np.empty(n, np.int64), np.full(n, -1)
    for end in np.flatnonzero(ends):
        k, size, onward = end, 0, 0
        while k >= 0:
            onward += weights[k]
            for i in range(chains.first[k], chains.first[k + 1]):
                v = chains.node[i]
                if top[v] < 0:
                    support[size], top[v] = v, chains.high[i]
                    size += 1
                for h in range(chains.low[i] + 1, chains.high[i] + 1):
                    p[v * width + h] = onward
            k = chains.previous[k]
        for v in support[:size]:
            shift = np.uint32(max(top[v] - 1, 0) if jump else 0)
            # Unsigned indices spare the inner loop numba's test for negative ones.
            for a in range(np.uint64(first[v * width]), np.uint64(first[v * width + top[v] + 1])):
                load[a] += max(0, p[np.uint32(head[a]) + shift] - p[np.uint32(tail[a]) + shift])
        for v in support[:size]:
            for h in range(top[v] + 1):
                p[v * width + h] = 0
            top[v] = -1
    return load
