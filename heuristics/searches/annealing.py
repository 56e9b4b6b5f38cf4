"""Simulated annealing on levels, from restarts and from a relaxation's solution."""

from __future__ import annotations

import itertools
import math

from .cooling import Work
from .elite import LARGE, MELTING, Elite, Member
from .rounding import level_bias, round_guide

FIRST_SWEEPS = 100  #: of a restart
MOST_SWEEPS = 30  #: per node: rounds grow no further
HEAT = (0.08, 0.4)  #: the range of temperatures to which a tree is reheated
HEAT_NODES = 200  #: beyond this many nodes, that range rises with the square root of their number
MELT_GROWTH = 2.5  #: of the sweeps on a large graph; a time limit wastes the last, unfinished round
POLISH = 0.15  #: the short, mild annealings between two rounds, as a share of the round
GUIDED_HEAT = (0.08, 0.3)  #: the same for a rounding, which more heat would forget
BIAS = (0.3, 1.0)  #: the range of the guide's pull
ROUNDINGS = 100  #: after this many, a guide is used up


def annealing(elite: Elite) -> Work[None]:
    """Search for ever. While there is a guide it comes first, and has half of the work."""
    free = _tournament(elite) if elite.problem.n < LARGE else _remelt(elite)
    guided, ahead = _follow_guides(elite), 0
    while True:
        if ahead == 0 and (work := next(guided)):
            ahead = work
        else:
            work = next(free)
            ahead = max(0, ahead - work)
        yield work


def _follow_guides(elite: Elite) -> Work[None]:
    """Anneal roundings of the newest guide, ever more slowly. Yields 0 while there is none.

    The results are also fused with each other, since the best tree may have another centre.
    """
    problem, guide, used, rival = elite.problem, None, 0, elite.best
    while True:
        if elite.guide is not guide:
            guide, used = elite.guide, 0
        if guide is None or used == ROUNDINGS:
            yield 0
            continue
        level = round_guide(problem, guide, elite.rng)
        bias = _draw(elite, BIAS) * level_bias(problem, guide)
        if used == 0:
            elite.absorb(elite.member(level))
        yield 5 * elite.upkeep + 5 * len(guide.head)
        tree = yield from elite.cool(level, _draw(elite, GUIDED_HEAT), 30 * (used + 1) ** 0.7, bias)
        elite.absorb(tree)
        rival = elite.fuse(rival, tree) if used % 20 else tree
        elite.absorb(rival)
        used += 1


def _tournament(elite: Elite) -> Work[None]:
    """Annealing settles around one centre, so ever stronger rivals challenge the best tree."""
    n = elite.problem.n
    last = max(0, math.ceil(math.log(MOST_SWEEPS * n / FIRST_SWEEPS, _growth(n))))
    yield from elite.begin()
    for round_ in itertools.count():
        elite.absorb((yield from _rival(elite, min(round_, last))))
        for heat, sweeps in _reheats(elite, min(round_ + 1, last)):
            elite.absorb((yield from elite.cool(elite.best.level, heat, sweeps)))


def _remelt(elite: Elite) -> Work[None]:
    """Anneal the best tree of a large graph for ever longer, and polish it in between."""
    yield from elite.begin()
    for round_ in itertools.count(1):
        sweeps = FIRST_SWEEPS * MELT_GROWTH**round_
        elite.absorb((yield from elite.cool(elite.best.level, MELTING, sweeps)))
        for _ in range(round(POLISH * sweeps / FIRST_SWEEPS)):
            heat = _draw(elite, HEAT)
            elite.absorb((yield from elite.cool(elite.best.level, heat, FIRST_SWEEPS)))


def _rival(elite: Elite, round_: int) -> Work[Member]:
    """A restart, or two rivals of the round before, fused and then reheated for longer."""
    if round_ == 0:
        return (yield from elite.cool(elite.restart(), _heats(elite)[1], FIRST_SWEEPS))
    first = yield from _rival(elite, round_ - 1)
    rival = elite.fuse(first, (yield from _rival(elite, round_ - 1)))
    for heat, sweeps in _reheats(elite, round_):
        rival = elite.fuse(rival, (yield from elite.cool(rival.level, heat, sweeps)))
        if rival.cost < elite.best.cost:
            elite.absorb(rival)
    return rival


def _reheats(elite: Elite, round_: int) -> list[tuple[float, float]]:
    """Temperatures and sweeps: one long and hot annealing, then many short ones."""
    total = FIRST_SWEEPS * _growth(elite.problem.n) ** round_
    long, short = total / 2, math.sqrt(10 * total)
    count = round((total - long) / short)
    heats = _heats(elite)
    return [(heats[1], long)] + [(_draw(elite, heats), short) for _ in range(count)]


def _heats(elite: Elite) -> tuple[float, float]:
    """`HEAT`, raised for a larger tree, whose shallow nodes take more heat to move."""
    factor = max(1.0, math.sqrt(elite.problem.n / HEAT_NODES))
    return HEAT[0] * factor, HEAT[1] * factor


def _growth(n: int) -> float:
    """Of the sweeps, round by round. Small graphs gain from restarts, large ones from length."""
    return min(2.5 + n / 400, 5.0)


def _draw(elite: Elite, ends: tuple[float, float]) -> float:
    """A random number whose logarithm is uniform."""
    low, high = ends
    return low * (high / low) ** elite.rng.random()
