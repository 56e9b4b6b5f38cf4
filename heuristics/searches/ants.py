"""An ant colony on levels, with reduced costs as its heuristic information."""

from __future__ import annotations

import numpy as np

from bdmst_models.arrays import Floats, Floats2, Ints, Ints2

from ..graph.parents import depths
from ..graph.reach import feasible_levels
from ..guide import Guide
from .cooling import COLD, Work
from .elite import Elite
from .rounding import draw_centre

ANTS = 8  #: between two updates of the pheromone
EVAPORATION = 0.2
PATIENCE = 20  #: updates without a better tree, before a new colony starts
CHOICES = 24  #: the most levels that a node chooses from
SWEEPS = 30  #: of an ant's local search
SOFTNESS = 0.1  #: a reduced cost of this many temperature scales divides the odds by e
FLOOR = 0.02  #: the pheromone that is spread over all of a node's levels


def ant_colonies(elite: Elite) -> Work[None]:
    """Search for ever, with one colony after another."""
    yield from elite.begin()
    while True:
        yield from _colony(elite)


def _colony(elite: Elite) -> Work[None]:
    """Ants draw each node's level by pheromone times appeal; the best ant lays pheromone."""
    problem, rng, nodes = elite.problem, elite.rng, np.arange(elite.problem.n)
    best = yield from elite.cool(elite.restart(_centre(elite)), 2 * COLD, SWEEPS)
    choices = _choices(depths(best.parent), problem.depth)
    pheromone, idle = np.full(choices.shape, 1 / choices.shape[1]), 0
    while idle < PATIENCE:
        odds, guide = pheromone + FLOOR / choices.shape[1], elite.guide
        if guide is not None:
            odds *= _appeal(guide, choices, best.level, SOFTNESS * elite.scale())
            yield 10 * len(guide.head)
        odds, ants = odds.cumsum(axis=1), []
        for _ in range(ANTS):
            level = choices[nodes, (odds >= rng.random((problem.n, 1)) * odds[:, -1:]).argmax(1)]
            level[best.level == 0] = 0
            ants.append((yield from elite.cool(feasible_levels(problem, level), 2 * COLD, SWEEPS)))
        winner = min(ants, key=lambda ant: ant.cost)
        idle = 0 if winner.cost < best.cost else idle + 1
        best = elite.fuse(best, winner)
        pheromone += EVAPORATION * ((choices == depths(best.parent)[:, None]) - pheromone)
        elite.absorb(best)


def _centre(elite: Elite) -> Ints | None:
    """A centre of low reduced cost, if there is a guide."""
    guide = elite.guide
    if guide is None:
        return None
    odds = _odds(guide.reduced_cost, SOFTNESS * elite.scale())
    return draw_centre(elite.problem, guide, odds, elite.rng)


def _choices(level: Ints, depth: int) -> Ints2:
    """For each node, the consecutive levels around its own that ants choose from."""
    width = min(depth, CHOICES)
    return np.clip(level - width // 2, 1, depth - width + 1)[:, None] + np.arange(width)


def _appeal(guide: Guide, choices: Ints2, level: Ints, unit: float) -> Floats2:
    """High where an arc of low reduced cost enters the node at that level.

    The arcs of the jump relaxation have no depth, and count as just below their tail's `level`.
    """
    depth = guide.depth if guide.layered else level[guide.tail] + 1
    column = depth - choices[guide.head, 0]
    arcs = (guide.depth > 0) & (column >= 0) & (column < choices.shape[1])
    least = np.full(choices.shape, np.inf)
    np.minimum.at(least, (guide.head[arcs], column[arcs]), guide.reduced_cost[arcs])
    return _odds(least, unit) + 1e-3


def _odds(reduced_cost: Floats, unit: float) -> Floats:
    if unit == 0:
        return np.where(reduced_cost <= 0, 1.0, 0.0)
    return np.exp(-np.clip(reduced_cost, 0, 50 * unit) / unit)
