"""The variables that every model shares, as one vector."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Levels
from ..problem.cuts import Family
from ..problem.problem import Problem
from ..problem.tree import Tree


class Cut(NamedTuple):
    """The vector s of `problem/cuts.py`, and whether a centre edge counts only once in it."""

    levels: Levels
    once: bool


@dataclass(frozen=True, eq=False, repr=False)
class Layout:
    """The vector holds `root_arc`, then `z`, then the arcs: `y` if they have depths, else `x`."""

    problem: Problem
    tail: Ints
    head: Ints
    depth: Ints | None
    family: Family | None = None  #: the exponential family, if the model has one
    lifted: bool = False  #: whether the directed cuts are lifted

    @cached_property
    def names(self) -> list[Hashable]:
        """Each node's index in the model: its label, or the text of one that Pyomo would split."""
        labels = self.problem.instance.labels
        names = [label if isinstance(label, int | str) else str(label) for label in labels]
        return list(names if len(set(names)) == len(names) else map(repr, labels))

    @cached_property
    def centre_edges(self) -> tuple[Ints, Ints]:
        """The ends of the edges that have a variable z."""
        u, v, _ = self.problem.centres()
        return u[u != v], v[u != v]

    @cached_property
    def costs(self) -> Floats:
        """The objective (1) or (5)."""
        between = self.problem.instance.network.between
        parts = np.zeros(self.problem.n), between(*self.centre_edges), between(self.tail, self.head)
        return np.concatenate(parts)

    def variables(self, model: Any) -> list[Any]:
        """The model's variables, in the order of the vector."""
        arcs = model.x if self.depth is None else model.y
        z = model.z.values() if self.problem.centre == "edge" else ()
        return [*model.root_arc.values(), *z, *arcs.values()]

    def split(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The values of the root arcs, the centre edges and the arcs."""
        n, first_arc = self.problem.n, self.problem.n + len(self.centre_edges[0])
        return values[:n], values[n:first_arc], values[first_arc : len(self.costs)]

    def is_directed(self, levels: Levels) -> bool:
        """Whether the vector is the directed cut of a set."""
        return bool(((levels == -1) | (levels == self.problem.depth)).all())

    def read(self, levels: Levels) -> Cut:
        """The inequality that a vector stands for in this model."""
        return Cut(levels, self.family == "layered" or (self.lifted and self.is_directed(levels)))

    def row(self, cut: Cut) -> Ints:
        """The places in the vector of the variables that sum to 1 or more."""
        s, (u, v) = cut.levels, self.centre_edges
        once = cut.once and self.problem.centre == "edge"
        root_arcs = (s >= 0) & (not once)
        edges = ((s[u] >= 0) | (s[v] >= 0)) & once
        if self.depth is None:
            arcs = s[self.tail] + 2 <= s[self.head]
        else:
            arcs = (s[self.tail] + 2 <= self.depth) & (self.depth <= s[self.head])
        return np.flatnonzero(np.concatenate([root_arcs, edges, arcs]))

    def tree(self, values: Floats) -> Tree | None:
        """The tree of an integer solution, or None if its edges do not solve the problem."""
        _, edges, arcs = self.split(values)
        centre = np.column_stack(self.centre_edges)[edges > 0.5]
        others = np.column_stack([self.tail, self.head])[arcs > 0.5]
        tree = Tree(self.problem.instance, np.vstack([centre, others]))
        return None if self.problem.fault(tree) else tree


def layout_of(model: Any) -> Layout | None:
    """The layout of one of our models; None for a model that a user wrote from nothing."""
    layout = getattr(model, "layout", None)
    return layout if isinstance(layout, Layout) else None
