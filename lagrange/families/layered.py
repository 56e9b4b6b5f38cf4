"""Layered cuts, separated exactly: a maximum flow between each target and the centres."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bdmst_models.arrays import Floats, Indices, Ints, Levels2
from bdmst_models.jit import kernel

from ..bounds.graph import Variables
from ..tune import T
from .levels import LevelCuts
from .protocol import Point

_EMPTY = 1e-9  # a residual capacity below this is none
_AMPLE = 2.0  # a capacity that no flow of one unit fills
_TARGETS_PER_PART = 16  # that one thread takes at a time


class _FlowGraph(NamedTuple):
    """The layered graph, reversed. Vertex v * (L + 1) + h is node v at depth h; the centres
    follow, and the last vertex is the root. Links out of w are `first[w]` to `first[w + 1]`."""

    first: Indices
    to: Indices
    twin: Indices  # the link in the other direction
    capacity: Floats


class LayeredCuts(LevelCuts):
    """For each target, the minimum cut nearest to it."""

    def separate(self, point: Point, multipliers: Floats) -> None:
        n = point.graph.n
        flows = _flow_graph(point.variables, point.x + point.creep, n, self.depth)

        def cuts_of(first: int) -> Levels2:
            targets = point.targets[first : first + _TARGETS_PER_PART]
            cuts = np.empty((int(T("nest", 3)) * len(targets), n), dtype=np.int16)
            return cuts[: _minimum_cuts(flows, self.depth, targets, 1 - point.violation, cuts)]

        parts = range(0, len(point.targets), _TARGETS_PER_PART)
        self.add(np.concatenate(list(point.share(cuts_of, parts))))


@kernel
def _flow_graph(variables: Variables, x: Floats, n: int, depth: int) -> _FlowGraph:
    tail, head, at = variables
    copies, centres, arcs = n * (depth + 1), 0, 0
    for a in range(len(x)):
        centres += x[a] > _EMPTY and at[a] == 0
        arcs += x[a] > _EMPTY and at[a] > 0
    root, links = copies + centres, n * depth + arcs + 3 * centres
    source, to, capacity = np.full(links, 0), np.full(links, root), np.full(links, _AMPLE)
    k, centre = 0, copies
    for w in range(copies):  # a node that is reached early is also reached in time
        if w % (depth + 1):
            source[k], to[k] = w, w - 1
            k += 1
    for a in range(len(x)):
        if x[a] > _EMPTY:
            u, v = tail[a] * (depth + 1) + at[a], head[a] * (depth + 1) + at[a]
            source[k], to[k], capacity[k] = (v, u - 1, x[a]) if at[a] else (centre, root, x[a])
            k += 1
            if at[a] == 0:
                source[k], source[k + 1], to[k], to[k + 1] = u, v, centre, centre
                k, centre = k + 2, centre + 1

    first = np.zeros(root + 3, np.int32)
    for k in range(links):
        first[source[k] + 2] += 1
        first[to[k] + 2] += 1
    for w in range(2, root + 3):
        first[w] += first[w - 1]
    end, twin = np.empty(2 * links, np.int32), np.empty(2 * links, np.int32)
    room = np.zeros(2 * links)
    for k in range(links):
        forth, back = first[source[k] + 1], first[to[k] + 1]
        first[source[k] + 1] += 1
        first[to[k] + 1] += 1
        end[forth], twin[forth], room[forth] = to[k], back, capacity[k]
        end[back], twin[back] = source[k], forth
    return _FlowGraph(first[:-1], end, twin, room)


@kernel
def _minimum_cuts(flows: _FlowGraph, depth: int, targets: Ints, need: float, cuts: Levels2) -> int:
    """Dinic's algorithm for each target, stopped once `need` flows. Returns the number of cuts."""
    first, to, twin, capacity = flows
    root, n, count = len(first) - 2, cuts.shape[1], 0
    residual = capacity.copy()
    distance, queue = np.full(root + 1, -1), np.full(root + 1, 0)
    current, path = np.full(root + 1, 0), np.full(root + 1, 0)
    for target in targets:
        start, flow, most = target * (depth + 1) + depth, 0.0, count + len(cuts) // len(targets)
        while flow < need:
            distance[start], queue[0], done, reached = 0, start, 0, 1
            while done < reached:
                w = queue[done]
                current[w] = first[w]
                done += 1
                for k in range(first[w], first[w + 1]):
                    if residual[k] > _EMPTY and distance[to[k]] < 0 and to[k] != root:
                        distance[to[k]], queue[reached] = distance[w] + 1, to[k]
                        reached += 1

            before, w, length = flow, start, 0
            while flow < need:  # a blocking flow, over paths of every length to the root
                if w == root:
                    amount = _AMPLE
                    for j in range(length):
                        amount = min(amount, residual[path[j]])
                    for j in range(length - 1, -1, -1):
                        residual[path[j]] -= amount
                        residual[twin[path[j]]] += amount
                        if residual[path[j]] <= _EMPTY:
                            w, length = to[twin[path[j]]], j
                    flow += amount
                    continue
                k = current[w]
                while k < first[w + 1] and not (
                    residual[k] > _EMPTY and (distance[to[k]] == distance[w] + 1 or to[k] == root)
                ):
                    k += 1
                current[w] = k
                if k < first[w + 1]:
                    w, path[length] = to[k], k
                    length += 1
                elif length:
                    length -= 1
                    w = to[twin[path[length]]]
                    current[w] += 1
                else:
                    break

            if flow == before:
                for v in range(n):
                    cuts[count, v] = -1
                for w in queue[:reached]:
                    v, h = divmod(w, depth + 1)
                    if v < n:
                        cuts[count, v] = max(cuts[count, v], h)
                    for k in range(first[w], first[w + 1]):  # the next cut lies beyond this one
                        if capacity[k] > 0 and distance[to[k]] < 0:
                            residual[k] = _AMPLE
                count += 1
            for w in queue[:reached]:
                distance[w] = -1
            if count == most:
                break
        for k in range(len(residual)):
            residual[k] = capacity[k]
    return count
