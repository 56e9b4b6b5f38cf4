"""Branch and bound on the depths of nodes, with the layered relaxation in every branch.

A branch is a smaller graph, and runs the same loop from its parent's multipliers. It is closed
by a priced bound, or by decoding it once every depth is fixed. All threads take branches.
"""

from __future__ import annotations

import copy
import threading
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bdmst_models.arrays import Floats, Mask2
from bdmst_models.problem.certificate import Certificate, DualSolution, Split
from bdmst_models.problem.cuts import CutPool
from bdmst_models.problem.tree import Tree

from ..bounds.elimination import sides
from ..bounds.graph import Graph, Variables
from ..bounds.proof import Proof
from ..dual.relaxation import Relaxation
from ..dual.steps import StepRule
from ..loop import Loop
from ..start import family_of
from .last_digits import finish_by_lp
from .splits import choose_split, possible_depths

MAX_PROOF_BYTES = 500e6  #: of packed dual solutions; later branches are left out of the certificate
_MANY_ARCS = 30e6  # in all open branches together; with more, the search goes depth first
_CYCLE_ROUNDS = 4  # with 2, a branch is split before its steps have found the cuts that it lacks
_WORTH_A_CYCLE = 0.3  # the share of a branch's gap that a cycle must close to earn another
_COARSENESS = 0.05  # at least, at a branch's start: its solution moves far from its parent's


class _Start(NamedTuple):
    """What a branch takes over from its parent."""

    cuts: CutPool
    variables: Variables
    average: Floats
    coarseness: float
    rule: StepRule


@dataclass(eq=False)
class _Branch:
    bound: float
    work: tuple[Graph, _Start] | None  #: until it is explored
    certificate: Certificate | None = None
    split: tuple[tuple[int, ...], int] = ((), 0)
    children: list[_Branch] = field(default_factory=list)  #: the shallow and the deep side


class Branching:
    """The tree of branches below a root loop. The open branch of least bound goes first."""

    def __init__(self, root: Loop) -> None:
        self._root, self._run = root, root.run
        self._lock, self._bytes = threading.Lock(), 0
        self._branches = [_Branch(root.proof.bound, None)]
        self._waiting: list[_Branch] = []
        self._taken: list[_Branch] = []

    def search(self) -> None:
        """Go on until no branch is open or the run is over."""
        root = self._root
        self._settle(self._branches[0], root)
        self._enter(self._branches[0])
        root.crew.all_busy = True
        root.crew.map(self._work, root.rng.spawn(root.crew.threads))

    def certificate(self) -> Certificate | None:
        """Children come after their parents, so the tree is put together from the end."""
        done: dict[_Branch, Certificate | None] = {}
        closed: set[_Branch] = set()
        for branch in reversed(self._branches):
            own, below = branch.certificate, [done.pop(child) for child in branch.children]
            if own is not None and below:
                own = replace(own, split=Split(*branch.split, *below))
                if closed.issuperset(branch.children) and branch is not self._branches[0]:
                    own = replace(own, final=self._no_multipliers())  # its own bound is not needed
            if own is not None and branch.work is None and closed.issuperset(branch.children):
                closed.add(branch)
            done[branch] = own
        return done[self._branches[0]]

    def _work(self, rng: np.random.Generator) -> None:
        while not self._root.must_stop:
            with self._lock:
                if not self._waiting and not self._taken:
                    return
                branch = self._take()
            if branch is None:
                self._root.crew.idle()
            else:
                self._explore(branch, rng)
                self._enter(branch)

    def _take(self) -> _Branch | None:
        waiting = self._waiting
        if not waiting:
            return None
        crowded = sum(branch.work[0].size for branch in waiting if branch.work) > _MANY_ARCS
        best = min(range(len(waiting)), key=lambda k: waiting[k].bound)
        self._taken.append(waiting.pop(-1 if crowded else best))
        return self._taken[-1]

    def _enter(self, branch: _Branch) -> None:
        """Put what is left of a branch on the waiting list, and report the bound."""
        with self._lock:
            if branch in self._taken:
                self._taken.remove(branch)
            self._branches += branch.children
            self._waiting += [branch] if branch.work else branch.children
            # Whatever was closed or eliminated holds no tree below the cutoff, which only falls.
            bound = min([self._run.cutoff, *(other.bound for other in self._waiting + self._taken)])
            self._run.prove(bound, "branching")
        if not self._run.done:
            self._root.crew.record("branching", bound)

    def _explore(self, branch: _Branch, rng: np.random.Generator) -> None:
        assert branch.work is not None
        (graph, start), root = branch.work, self._root
        proof = Proof(self._run, graph, eliminate=True, whole=False, share=root.crew.map)
        if (prices := proof.price(start.cuts)) is None:
            return
        if proof.closed:
            branch.work, branch.certificate = None, self._kept(proof.certificate())
            return
        family = family_of(root.options, prices.cuts)
        keep = [start.variables.chosen(start.average > 0)]
        relaxation = Relaxation(
            proof.graph, prices, [family], prices.cuts.multipliers, keep, root.relaxation.growth
        )
        relaxation.resume(start.variables, start.average)
        relaxation.coarseness = start.coarseness
        relaxation.restart_at(relaxation.best_multipliers)
        loop = Loop(relaxation, copy.deepcopy(start.rule), proof, root.crew, root.options, rng)
        loop.converge(_WORTH_A_CYCLE, _CYCLE_ROUNDS * loop.every.price)
        finish_by_lp(loop)
        self._settle(branch, loop)

    def _settle(self, branch: _Branch, loop: Loop) -> None:
        """Close a branch whose loop has ended, or split it."""
        graph, relaxation = loop.proof.graph, loop.relaxation
        certificate, possible = loop.proof.certificate(), possible_depths(graph)
        assert certificate is not None
        bound = max(branch.bound, loop.proof.bound)
        if not loop.proof.closed and possible.sum(axis=1).max() <= 1:
            self._decode(graph, possible)
            if branch is not self._branches[0]:
                certificate = replace(certificate, final=self._no_multipliers())
        elif not loop.proof.closed:
            variables, x = relaxation.core.variables, relaxation.average
            coarseness, cuts = max(relaxation.coarseness, _COARSENESS), certificate.final.cuts
            start = _Start(cuts, variables.chosen(x > 0), x[x > 0], coarseness, loop.rule)
            branch.split = choose_split(self._run.problem, graph, possible, variables, x)
            masks = sides(self._run.problem, graph, *branch.split)
            branch.children = [_Branch(bound, (graph.subgraph(kept), start)) for kept in masks]
        branch.work, branch.certificate = None, self._kept(certificate)

    def _decode(self, graph: Graph, possible: Mask2) -> None:
        """With every depth fixed, each node's cheapest arc gives the graph's best tree."""
        problem, (tail, head, _) = self._run.problem, graph.variables()
        if possible[:, 0].sum() != 1 + (problem.centre == "edge") or not possible.any(axis=1).all():
            return
        tail, head = tail[: graph.arcs], head[: graph.arcs]
        order = np.lexsort((problem.instance.network.between(tail, head), head))
        cheapest = order[np.diff(head[order], prepend=-1) != 0]
        parent = np.full(problem.n, -1)
        parent[head[cheapest]] = tail[cheapest]
        self._run.offer(Tree.from_parents(problem.instance, parent))

    def _kept(self, certificate: Certificate | None) -> Certificate | None:
        """The certificate, unless the proof has grown too large."""
        self._run.proof_dropped |= self._bytes > MAX_PROOF_BYTES
        if certificate is None or self._run.proof_dropped:
            return None
        for solution in (*certificate.eliminations, certificate.final):
            self._bytes += solution.cuts.nbytes + solution.sets.nbytes
        return certificate

    def _no_multipliers(self) -> DualSolution:
        empty = CutPool.empty(self._run.problem.depth, self._run.problem.n)
        return DualSolution("layered", empty, empty)
