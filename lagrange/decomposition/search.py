"""The search for trees that satisfy the model, led by the relaxation's reduced costs."""

from __future__ import annotations

import itertools

import numpy as np

from bdmst_models.arrays import Floats, Ints
from bdmst_models.deadline import Deadline
from heuristics.graph.parents import by_level, depths

from .annealing import Landscape, anneal
from .judge import Judge
from .restricted import solve_restricted

_PROMISING = 8  # arcs for each node that the annealing mostly tries
_MOVES_PER_PAIR = 150  # of nodes, in an annealing of effort 1
_WORK_PER_SECOND = 1e8  # moves times the nodes and coefficients that each looks at; roughly
_LONGEST_ANNEALING = 2.0  # seconds; Ctrl-C waits for it
_FIRST_WIDTH = 1.0  # variables of the first MIP, for each node and layer
_WIDER = 1.25  # the next MIP after one that ended, and narrower after one that ran out of time
_ALL_AT_ONCE = 300  # a model of so few variables goes to HiGHS whole
_SECONDS_PER_NODE = 0.05  # for the MIPs between two rounds of annealing
_LEAST_SECONDS = 2.0


class Search:
    """Annealing from the subproblem's trees, and HiGHS on the arcs of least reduced cost.

    In both, `score` has a number for each variable of the graph: the lower, the more promising.
    """

    def __init__(self, judge: Judge, unit: float, rng: np.random.Generator) -> None:
        self.judge, self.unit, self.rng = judge, unit, rng
        self.exhausted = False  #: whether HiGHS has found no better tree among all variables
        self._width = _FIRST_WIDTH

    def anneal(self, parent: Ints, score: Floats, effort: float, seconds: float) -> None:
        """Start from a tree that is not too deep, and take at most about so many seconds."""
        structure, graph = self.judge.structure, self.judge.structure.graph
        land = Landscape.of(graph, structure.variables, self.judge.rows_of_variables(), self.unit)
        spans = np.argsort(np.minimum.reduceat(score[: graph.arcs], graph.start[:-1]))
        spans = spans[: _PROMISING * graph.n]
        tail, head = (ends[spans].astype(np.int64) for ends in graph.spans[1:])
        work = graph.n + 4 * len(land.row) / graph.size
        most = _WORK_PER_SECOND * min(seconds, _LONGEST_ANNEALING)
        moves = min(effort * _MOVES_PER_PAIR * graph.n**3, most) / work
        seed = int(self.rng.integers(1 << 62))
        self.judge.offer(anneal(land, parent, tail, head, int(moves), seed))
        if self.judge.values is None:
            even = _balanced(parent, graph.depth)
            self.judge.offer(anneal(land, even, tail, head, int(moves), seed))

    def restrict(self, score: Floats, seconds: float) -> None:
        """MIPs on ever more variables for a while. Each also has those of the best tree."""
        judge, graph = self.judge, self.judge.structure.graph
        deadline = Deadline(min(seconds, max(_SECONDS_PER_NODE * graph.n, _LEAST_SECONDS)))
        order = np.argsort(score, kind="stable")
        while not self.exhausted:
            count = int(self._width * graph.n * (graph.depth if graph.by_depth else 2))
            chosen = np.union1d(order if graph.size <= _ALL_AT_ONCE else order[:count], judge.tree)
            if not solve_restricted(judge, chosen, self.unit, deadline):
                self._width /= _WIDER
                return
            self.exhausted, self._width = len(chosen) == graph.size, _WIDER * self._width


def _balanced(parent: Ints, depth: int) -> Ints:
    """A tree on the same centre with the least greatest degree. It is a second start, because no
    single move relieves a node whose children all bear deep subtrees."""
    n, order, ends = len(parent), by_level(depths(parent)), np.count_nonzero(parent < 0)
    for children in itertools.count(1):
        even = np.full(n, -1)
        even[order[ends:]] = order[(np.arange(n - ends) - (ends == 1)).clip(0) // children]
        if depths(even).max() <= depth:
            break
    return even
