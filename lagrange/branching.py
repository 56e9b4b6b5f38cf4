"""Branch and bound on the depths of nodes, with the layered relaxation in every branch.

A branch is a smaller graph: "v has depth h or less" and "v is deeper" each only remove arcs.
A branch is closed by a priced bound, or by decoding it once every depth is fixed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from bdmst_models.arrays import Floats, Floats2, Ints, Mask2
from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.tree import Tree

from .core import Core
from .graph import Graph
from .ledger import Ledger
from .loop import Loop
from .relaxation import Relaxation

_MEMORY = 400e6  # bytes of open branches above which the search goes depth first
_WORTH_A_ROUND = 0.2  # the share of a branch's gap that a round must close to earn another


@dataclass(frozen=True)
class _Branch:
    bound: float
    alive: Ints  # flat indices
    cuts: CutPool
    core: Core  # the parent's, with its averaged solution
    average: Floats


def branch_and_bound(root: Loop) -> None:
    """Split what the root loop has left, best bound first, until the run is over."""
    run = root.run
    branches = _split(root, root.ledger.bound)
    while True:
        # Whatever was closed or eliminated holds no tree below the cutoff, which only falls.
        bound = min([run.cutoff, *(branch.bound for branch in branches)])
        run.prove(bound, "branching")
        if not branches or root.must_stop:
            return
        run.record("branching", bound)
        held = sum(branch.alive.nbytes + branch.cuts.levels.nbytes for branch in branches)
        best = min(range(len(branches)), key=lambda k: branches[k].bound)
        branches += _explore(root, branches.pop(best if held < _MEMORY else -1))


def _explore(root: Loop, branch: _Branch) -> list[_Branch]:
    """The branches that take this one's place: none if it is closed."""
    run = root.run
    if branch.bound >= run.cutoff:
        return []
    alive = np.zeros_like(root.ledger.graph.alive)
    alive.ravel()[branch.alive] = True
    ledger = Ledger(run, replace(root.ledger.graph, alive=alive), eliminate=True, whole=False)
    prices = ledger.price(branch.cuts)
    if ledger.closed:
        return []
    if prices is None:
        return [branch]
    relaxation = Relaxation(ledger.graph, prices, run.best_tree)
    relaxation.resume(branch.core, branch.average)
    loop = Loop(relaxation, ledger, root.trees, root.options, root.rng)
    gap = math.inf
    while not loop.finished and loop.gap < (1 - _WORTH_A_ROUND) * gap:
        gap = loop.gap
        loop.iterate()
    bound = max(branch.bound, ledger.bound)
    if ledger.closed:
        return []
    return [replace(branch, bound=bound)] if loop.must_stop else _split(loop, bound)


def _split(loop: Loop, bound: float) -> list[_Branch]:
    """Two branches, on the depth that the averaged solution is least sure of."""
    graph, relaxation = loop.ledger.graph, loop.relaxation
    possible = np.asarray(graph.alive.any(axis=2))
    possible[:, 0] |= graph.alive[:, 0].any(axis=0)
    shallower = np.logical_or.accumulate(possible, axis=1)[:, :-1]
    deeper = np.logical_or.accumulate(possible[:, ::-1], axis=1)[:, -2::-1]
    if not (shallower & deeper).any():
        _decode(loop, possible)
        return []
    score = np.where(shallower & deeper, _doubt(graph, relaxation.core, relaxation.average), -1)
    v, h = np.unravel_index(score.argmax(), score.shape)
    shallow, deep = graph.alive.copy(), graph.alive.copy()
    shallow[v, h + 1 :] = False
    deep[v, : h + 1] = False
    deep[:, 0, v] = False
    return [
        _Branch(bound, np.flatnonzero(alive), loop.ledger.cuts, relaxation.core, relaxation.average)
        for alive in (deep, shallow)
    ]


def _doubt(graph: Graph, core: Core, x: Floats) -> Floats2:
    """For each v and h, how evenly x is split over "v has depth h or less", and how much hangs
    on the answer."""
    weight, children = np.zeros((2, *graph.alive.shape[:2]))
    np.add.at(weight, (core.head, core.depth), x)
    edge, arc = (core.depth == 0) & (core.tail != core.head), core.depth > 0
    np.add.at(weight, (core.tail[edge], 0), x[edge])
    np.add.at(children, (core.tail[arc], core.depth[arc] - 1), x[arc])
    share = weight.cumsum(axis=1)[:, :-1].clip(0, 1)
    return share * (1 - share) * (0.5 + children[:, :-1]) * 0.6 ** np.arange(share.shape[1])


def _decode(loop: Loop, possible: Mask2) -> None:
    """With every depth fixed, each node's cheapest shallower neighbour gives the best tree."""
    problem, level = loop.run.problem, possible.argmax(axis=1)
    if not possible.any(axis=1).all() or (level == 0).sum() != 1 + (problem.centre == "edge"):
        return
    costs = np.where(level < level[:, None], problem.instance.costs, np.inf)
    tree = Tree.from_parents(problem.instance, np.where(level > 0, costs.argmin(axis=1), -1))
    if problem.fault(tree) is None:
        loop.run.offer(tree)
