"""From a run and options to a loop: the first tree, the graph, the first pool and the rule."""

from __future__ import annotations

import logging
from collections.abc import Callable

import numpy as np

from bdmst_models.errors import InputError
from bdmst_models.problem.certificate import Certificate
from bdmst_models.problem.cuts import CutPool, Family
from bdmst_models.problem.run import Run

from .bounds.graph import Graph, Variables, listed_size
from .bounds.loads import Map
from .bounds.pricing import Prices
from .bounds.proof import Proof, directed_cuts
from .crew import Crew
from .dual.ascent import ascend
from .dual.primal_dual import PrimalDual, core_growth
from .dual.relaxation import Relaxation
from .dual.relaxed_centre import RelaxedCentre
from .dual.scale import mean_edge, narrowing
from .dual.steps import StepRule, subgradient, volume
from .families.jump import Jumps
from .families.layered import LayeredCuts
from .families.levels import MAX_LEVELS
from .families.paths import PathCuts
from .families.protocol import CutFamily
from .loop import Loop
from .options import MAX_RELAXED_CENTRE, Options

FAMILIES: dict[str, Callable[[CutPool], CutFamily]] = {"jump": Jumps, "layered": LayeredCuts}

_SECONDS_PER_ARC = 5e-8  # for listing the graph, a little ascent and one pricing
_SLACK = 0.02  # with none, the ascent makes four times as many cuts for the same bound
_NODES_PER_SECOND = 8  # of the time limit, up to which the ascent can afford that slack
_JUMP_PATIENCE = 25  # steps without a gain: jumps are separated by a heuristic, which takes longer


def begin(
    run: Run, options: Options, crew: Crew, rng: np.random.Generator, start: Certificate | None
) -> tuple[Proof | None, Loop | None]:
    """A first tree and a first pool. There is no loop if that already ends the run."""
    problem = run.problem
    if is_trivial(run):
        return None, None
    relaxed = options.relax_centre and problem.centre == "edge"
    if relaxed and problem.n > MAX_RELAXED_CENTRE:
        raise InputError(
            f"relaxing (7)-(8) is limited to {MAX_RELAXED_CENTRE} nodes, not {problem.n}"
        )
    crew.find_first_trees()
    proof = None if run.done else new_proof(run, options.relaxation, options.eliminate, crew.map)
    if proof is None:
        return None, None
    if start is not None and start.final.family == options.relaxation:
        cuts = _replay(proof, start)
    else:
        cuts = ascend(proof.graph, run, slack=_ascent_slack(run))
    prices = price_first(proof, cuts)
    run.record("dual ascent", proof.bound, len(cuts))
    if prices is None or len(cuts) * problem.n > MAX_LEVELS:
        return proof, None
    if (run.done or not proof.has_time) and not relaxed:
        return proof, None
    cuts = prices.cuts
    if options.step == "primal-dual":  # it has no subproblem to keep the directed cuts for it
        cuts = CutPool.joined([cuts, directed_cuts(prices.sets, problem.depth)])
    relaxation = (RelaxedCentre if relaxed else Relaxation)(
        proof.graph,
        prices,
        [family_of(options, cuts)],
        cuts.multipliers,
        [Variables.of_tree(problem, run.best_tree)],
        core_growth(1.0) if options.step == "primal-dual" else 1.0,
    )
    relaxation.restart_at(relaxation.best_multipliers)
    rule = rule_of(options, problem.n, mean_edge(problem, run.cost))
    return proof, Loop(relaxation, rule, proof, crew, options, rng)


def family_of(options: Options, cuts: CutPool) -> CutFamily:
    return PathCuts(cuts) if options.separation == "paths" else FAMILIES[options.relaxation](cuts)


def rule_of(options: Options, n: int, edge: float) -> StepRule:
    if not isinstance(options.step, str):
        return options.step
    if options.step == "primal-dual":
        return PrimalDual(n, edge, delayed=options.scheme == "delayed")
    if options.step == "subgradient":
        return subgradient()
    return volume(_JUMP_PATIENCE) if options.relaxation == "jump" else volume()


def new_proof(run: Run, family: Family, eliminate: bool, share: Map = map) -> Proof | None:
    """A proof on the whole graph, if there is the memory and the time to price that once."""
    problem, by_depth = run.problem, family == "layered"
    size = listed_size(problem, by_depth=by_depth)
    if size is None:
        logging.getLogger("bdmst").warning(
            "the %s relaxation of %d nodes and depth %d is too large for memory: "
            "the lower bound is the minimum spanning tree",
            *(family, problem.n, problem.depth),
        )
    if size is None or run.remaining <= _SECONDS_PER_ARC * size:
        return None
    return Proof(run, Graph.of(problem, by_depth=by_depth), eliminate=eliminate, share=share)


def price_first(proof: Proof, cuts: CutPool) -> Prices | None:
    """Price the first pool. If it does worse than no cuts, those give the bound for now."""
    problem = proof.run.problem
    prices = proof.price(cuts)
    if prices is not None and prices.bound < problem.mst.cost and proof.has_time:
        eliminate, proof.eliminate = proof.eliminate, False  # `prices` must fit the graph
        proof.price(CutPool.empty(problem.depth, problem.n))
        proof.eliminate = eliminate
    return prices


def is_trivial(run: Run) -> bool:
    """Whether there is nothing to relax, or not even a tree to start from."""
    return run.problem.depth < 1 or run.problem.n < 3 or run.tree is None


def _ascent_slack(run: Run) -> float:
    """In mean edges. It grows where the ascent would not end in time: at 10,000 nodes it is 0.04
    for a limit of ten minutes, and 0.08 for seven or less."""
    n, nodes_in_time = run.problem.n, max(1000.0, run.time_limit * _NODES_PER_SECOND)
    return _SLACK * narrowing(n) * min(max(1.0, n / nodes_in_time) ** 2, 8.0)


def _replay(proof: Proof, start: Certificate) -> CutPool:
    """The multipliers to go on from. Later ones suit only the graph that the earlier ones left."""
    pools = [solution.cuts for solution in (*start.eliminations, start.final)]
    if any((pool.depth, pool.n) != (proof.graph.depth, proof.graph.n) for pool in pools):
        raise InputError("the starting cuts are for another depth or number of nodes")
    if not proof.eliminate:
        return pools[0]
    for pool in pools[:-1]:
        proof.price(pool)
    return pools[-1]
