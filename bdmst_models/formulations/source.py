"""The ways to name a problem."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, TypeAlias

from ..errors import InputError
from ..problem.instance import Instance
from ..problem.problem import Problem

if TYPE_CHECKING:
    import networkx as nx

Source: TypeAlias = "Instance | Problem | nx.Graph"


def as_problem(
    source: Source,
    diameter: int | None,
    root: Hashable | None,
    hops: int | None,
    weight: str = "weight",
) -> Problem:
    """The problem of an instance or a networkx graph with its limit; a problem stays as it is."""
    if isinstance(source, Problem):
        if (diameter, root, hops) != (None, None, None):
            raise InputError("a Problem has its own limit: give no diameter, root or hops with it")
        return source
    if not isinstance(source, Instance):
        source = Instance.from_networkx(source, weight=weight)
    return Problem.of(source, diameter, root=root, hops=hops)
