"""The dual solutions and the branching tree that prove a lower bound."""

from __future__ import annotations

from dataclasses import dataclass

from .cuts import CutPool, Family


@dataclass(frozen=True)
class DualSolution:
    """Multipliers from which a lower bound follows by arithmetic alone.

    Take the multipliers of `cuts` (read as `family`) and of `sets` (lifted directed cuts, so read
    as layered) off the cost of each arc (u, v, h) and centre that they hold, and call the rest
    alpha. With y(v) the least alpha of an arc into v, a tree with centre R costs at least

        value(R) = sum of all multipliers + alpha(R) + sum of y(v) over the nodes v outside R,

    plus alpha(u, v, h) - y(v) for each of its arcs. The bound is the least value(R).
    """

    family: Family
    cuts: CutPool
    sets: CutPool


@dataclass(frozen=True)
class Certificate:
    """The dual solutions behind a bound.

    Each of `eliminations`, in order, removes every centre R with value(R) >= `cutoff`, and every
    arc (u, v, h) for which value(R) plus the reduced costs of the cheapest walk of h arcs from a
    centre R that ends in it is >= `cutoff`. Every tree that loses a part so costs `cutoff` or
    more. `final` bounds the trees that are left; the lesser of the two bounds them all.

    `final` was found at some point between the eliminations, so it holds after the last one too.
    A `split` divides the trees that are left, and the lesser bound of its sides replaces that of
    `final` if it is higher.
    """

    eliminations: tuple[DualSolution, ...]
    cutoff: float
    final: DualSolution
    split: Split | None = None


@dataclass(frozen=True)
class Split:
    """Two branches: one of `nodes` has at most this `depth`, or all are deeper.

    Depth 0 is the centre; at any other depth there is just one node. Each side only removes arcs
    and centres from those that are left:

    `deep` loses the centres that touch `nodes`, and the arcs into them of at most `depth`.
    `shallow`, at depth 0, loses the centres that miss `nodes`. For a single node u it also loses
    the arcs into u deeper than `depth`, and each arc (w, v, h) with h > `depth` that costs more
    than the edge (u, v), since no optimal tree has one: v could hang from u instead.

    Both then lose the arcs that end no walk from a centre. A side is None while it is open, and
    then has its parent's bound.
    """

    nodes: tuple[int, ...]
    depth: int
    shallow: Certificate | None
    deep: Certificate | None
