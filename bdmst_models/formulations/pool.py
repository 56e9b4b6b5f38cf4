"""The pool of a model: the members of its exponential families that it holds so far."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from ..arrays import Levels
from ..deadline import checkpoint
from ..errors import InputError
from ..problem.cuts import CutPool
from .layout import layout_of
from .record import Record, is_attached

_PARTIAL = "ONLY THOSE IN THE POOL; solve_lp and solve_mip separate the rest"


def add_pool(model: pyo.ConcreteModel, cuts: CutPool | None) -> None:
    """Give the model its two lists of cuts."""
    model.pooled = {}
    model.directed_cuts = pyo.ConstraintList(doc=f"(2), (6): directed cuts, {_PARTIAL}")
    if model.layout.family == "jump":
        model.jumps = pyo.ConstraintList(doc=f"(4), (9): jump inequalities, {_PARTIAL}")
    else:
        model.layered_cuts = pyo.ConstraintList(doc=f"layered cuts, {_PARTIAL}")
    names = "directed_cuts", "jumps" if model.layout.family == "jump" else "layered_cuts"
    model.first_lists = {name: model.component(name) for name in names}
    if cuts is not None:
        add_cuts(model, cuts)


def add_cuts(model: pyo.ConcreteModel, cuts: CutPool) -> int:
    """Add a pool's cuts to a jump or layered model, and return how many of them were new.

    Examples
    --------
    >>> from bdmst_models import CutPool, generate, jump_model
    >>> model = jump_model(generate(5), 4)
    >>> add_cuts(model, CutPool.of(2, [[2, 1, 0, -1, -1]]))
    1
    """
    layout = layout_of(model)
    if layout is None or layout.family is None:
        raise InputError("only the jump and layered models have a pool of cuts")
    if not isinstance(cuts, CutPool):
        raise InputError(f"the cuts must be a CutPool, not {type(cuts).__name__}")
    n, depth = layout.problem.n, layout.problem.depth
    if len(cuts) and (cuts.n, cuts.depth) != (n, depth):
        raise InputError(
            f"the cuts are for {cuts.n} nodes and depth {cuts.depth}, "
            f"but the model has {n} nodes and depth {depth}"
        )
    return sum(add_vectors(model, CutPool.of(depth, levels)) for levels, _ in cuts.blocks())


def add_vectors(model: pyo.ConcreteModel, vectors: Iterable[Levels]) -> int:
    """Add the cuts of valid vectors, and return how many of them were new.

    A cut is new again once its row has been deleted, deactivated or rewritten.
    """
    layout, (directed, others), added = model.layout, pool_lists(model), 0
    for levels in vectors:
        checkpoint()
        rows = directed if directed is not None and layout.is_directed(levels) else others
        known = model.pooled.get(levels.tobytes())
        if rows is not None and not (known is not None and known.stands):
            total = LinearExpression([model.vector[i] for i in layout.row(layout.read(levels))])
            model.pooled[levels.tobytes()] = Record([rows.add(total >= 1)])
            added += 1
    return added


def pool_lists(model: pyo.ConcreteModel) -> tuple[Any, Any]:
    """The lists of directed cuts and of the others; None for one that is deleted or inactive."""
    lists = []
    for name, first in model.first_lists.items():
        rows = first if is_attached(first) else model.component(name)  # renamed, or replaced
        lists.append(rows if isinstance(rows, pyo.ConstraintList) and rows.active else None)
    return lists[0], lists[1]
