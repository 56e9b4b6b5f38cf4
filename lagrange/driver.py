"""Lagrangian bounds from start to end: dual ascent, then relax-and-cut."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import get_args

import numpy as np

from bdmst_models.errors import InputError, require_choice
from bdmst_models.problem.certificate import Certificate
from bdmst_models.problem.cuts import CutPool, Family
from bdmst_models.problem.run import Run
from heuristics.direct import answer_directly

from .ascent import ascend
from .graph import Graph
from .ledger import Ledger
from .loop import Loop
from .options import Options
from .pricing import Prices
from .relaxation import Relaxation
from .relaxed_centre import RelaxedCentre
from .searchers import Searchers, searching

MAX_SIZE = 120_000_000  #: of a graph that is priced, at about 14 bytes each
_SECONDS_TO_START = 5e-8  # for each of `Graph.size`: set-up, a little ascent and one pricing


@dataclass(frozen=True)
class Bound:
    """A Lagrangian lower bound: `value` is proven, and not rounded up."""

    value: float
    cuts: CutPool
    certificate: Certificate | None
    iterations: int
    converged: bool


def dual_ascent(run: Run, relaxation: Family = "jump") -> Bound:
    """The bound of the dual ascent's multipliers alone.

    Examples
    --------
    >>> from bdmst_models import Problem, Run, generate
    >>> run = Run(Problem.of(generate(20), diameter=4))
    >>> dual_ascent(run, "layered").value <= run.cost
    True
    """
    require_choice("relaxation", relaxation, get_args(Family))
    if run.tree is None:
        answer_directly(run)
    if _is_trivial(run) or not _has_room(run, relaxation):
        return conclude(run, None, None)
    run.stop_when_solved = False
    ledger = Ledger(run, Graph.of(run.problem, relaxation), eliminate=False)
    _price_first(ledger, ascend(ledger.graph, run, slack=0.0))
    return conclude(run, ledger, None)


def relax_and_cut(
    run: Run,
    options: Options | None = None,
    *,
    seed: int = 0,
    threads: int = 1,
    start: Certificate | None = None,
) -> Bound:
    """Improve the run's bound and tree until the steps converge or the run is over.

    Parameters
    ----------
    start
        The certificate of an earlier bound. If that is of the same relaxation, its cuts and
        multipliers take the place of a dual ascent.

    Examples
    --------
    >>> from bdmst_models import Problem, Run, generate
    >>> run = Run(Problem.of(generate(20), diameter=5), max_iterations=200)
    >>> relax_and_cut(run, Options(relaxation="layered")).value <= run.cost
    True

    References
    ----------
    G. R. Raidl and M. Gruber, A Lagrangian relax-and-cut approach for the bounded diameter
    minimum spanning tree problem, 2008.
    """
    options = options or Options()
    rng = np.random.default_rng(seed)
    if run.tree is None:
        answer_directly(run)
    run.stop_when_solved = options.stop_at_optimal
    with searching(run, rng, threads if options.search else 1, options.heuristic) as trees:
        ledger, loop = begin(run, options, trees, rng, start)
        if loop is not None:
            loop.converge(loop.step.rule.least_theta, worth=0.005)
        elif ledger is None and options.search and run.limited and not _is_trivial(run):
            trees.search_to_the_end()  # no bound is to be had, so the time goes to the tree
        if ledger is not None and not ledger.has_time and not run.done:
            run.stop("time")
    return conclude(run, ledger, loop)


def begin(
    run: Run,
    options: Options,
    trees: Searchers,
    rng: np.random.Generator,
    start: Certificate | None,
) -> tuple[Ledger | None, Loop | None]:
    """A first tree and a first pool. There is no loop if that already ends the run."""
    problem = run.problem
    if _is_trivial(run):
        return None, None
    trees.improve(problem.hang(problem.mst)[0])
    if options.search:
        trees.search_now()
    if run.done or not _has_room(run, options.relaxation):
        return None, None
    relaxed = options.relax_centre and problem.centre == "edge"
    ledger = Ledger(run, Graph.of(problem, options.relaxation), eliminate=options.eliminate)
    if start is not None and start.final.family == options.relaxation:
        cuts = _replay(ledger, start)
    else:
        cuts = ascend(ledger.graph, run, slack=0.02 * max(1.0, problem.n / 1000) ** 2)
    prices = _price_first(ledger, cuts)
    run.record("dual ascent", ledger.bound, len(cuts))
    if prices is None or ((run.done or not ledger.has_time) and not relaxed):
        return ledger, None
    relaxation = (RelaxedCentre if relaxed else Relaxation)(ledger.graph, prices, run.best_tree)
    return ledger, Loop(relaxation, ledger, trees, options, rng)


def conclude(run: Run, ledger: Ledger | None, loop: Loop | None) -> Bound:
    """What was proven: the minimum spanning tree's cost if nothing was priced."""
    problem = run.problem
    if ledger is None or (certificate := ledger.certificate()) is None:
        no_cuts = CutPool.empty(problem.depth, problem.n)
        return Bound(problem.mst.cost, no_cuts, None, 0, problem.mst.cost >= run.cost)
    if loop is None:
        return Bound(
            ledger.bound,
            ledger.cuts,
            certificate,
            0,
            ledger.closed or (ledger.has_time and not run.done),
        )
    value, cuts = loop.relaxation.own_bound(ledger.bound, ledger.cuts)
    return Bound(value, cuts, certificate, loop.iterations, loop.gap <= 0 or not loop.must_stop)


def _replay(ledger: Ledger, start: Certificate) -> CutPool:
    """The multipliers to go on from. Later ones suit only the graph that the earlier ones left."""
    problem = ledger.run.problem
    pools = [solution.cuts for solution in (*start.eliminations, start.final)]
    if any((pool.depth, pool.levels.shape[1]) != (problem.depth, problem.n) for pool in pools):
        raise InputError("the starting cuts are for another depth or number of nodes")
    if not ledger.eliminate:
        return pools[0]
    for pool in pools[:-1]:
        ledger.price(pool)
    return pools[-1]


def _price_first(ledger: Ledger, cuts: CutPool) -> Prices | None:
    """Price the first pool. If it does worse than no cuts, those give the bound for now."""
    problem = ledger.run.problem
    prices = ledger.price(cuts)
    if prices is not None and prices.bound < problem.mst.cost and ledger.has_time:
        ledger.price(CutPool.empty(problem.depth, problem.n))
    return prices


def _is_trivial(run: Run) -> bool:
    return run.problem.depth < 1 or run.problem.n < 3


def _has_room(run: Run, family: Family) -> bool:
    """Whether there is the memory and the time to price the graph once."""
    size = Graph.size(run.problem, family)
    if size > MAX_SIZE:
        logging.getLogger("bdmst").warning(
            "the %s relaxation of %d nodes and depth %d is too large for memory: "
            "the lower bound is the minimum spanning tree",
            *(family, run.problem.n, run.problem.depth),
        )
    return size <= MAX_SIZE and run.remaining > _SECONDS_TO_START * size
