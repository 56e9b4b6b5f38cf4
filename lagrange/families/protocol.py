"""What relax-and-cut asks of a family of inequalities."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from bdmst_models.arrays import Floats, Indices, Ints, Mask, Singles
from bdmst_models.problem.cuts import CutPool

from ..bounds.graph import Graph, Variables
from ..bounds.loads import Map
from ..bounds.pricing import Penalty


class PoolRows(NamedTuple):
    """Inequalities `row @ x >= side`. Row k has the entries `first[k]` up to `first[k + 1]`.

    They only steer the steps, so single precision is enough.
    """

    first: Ints
    variable: Indices
    coefficient: Singles
    side: Floats


class Fractional(NamedTuple):
    """What is to be cut off: solutions on the candidate arcs."""

    graph: Graph
    variables: Variables
    x: Floats  #: the averaged solution
    creep: Floats  #: a little weight on the arcs that a cut should avoid if it can
    parent: Ints  #: the latest subproblem's tree; -1 in the centre
    targets: Ints  #: the nodes to look at first, where a family has one cut for each node
    violation: float  #: the least that is worth a cut
    rng: np.random.Generator
    share: Map


class CutFamily(Protocol):
    """The members of a family that are known so far, in the order in which they were found."""

    def __len__(self) -> int: ...

    def separate(self, point: Fractional, multipliers: Floats) -> None:
        """Append violated members. `multipliers` are those of the first ones."""

    def rows(self, graph: Graph, first: int) -> PoolRows:
        """The members from this one on, over the variables of a graph."""

    def drop(self, idle: Mask) -> Mask:
        """Forget those of the idle members that can be found again; return which are kept."""

    def term(self, graph: Graph, multipliers: Floats) -> CutPool | Penalty:
        """The family's part of (10), for pricing. Only cuts can be certified."""
