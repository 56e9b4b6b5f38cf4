"""The pool of a model: the members of its exponential families that it holds so far."""

from __future__ import annotations

from collections.abc import Iterable

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from ..arrays import Levels
from ..deadline import checkpoint
from ..errors import InputError
from ..problem.cuts import CutPool
from .layout import layout_of

_PARTIAL = "ONLY THOSE IN THE POOL; solve_lp and solve_mip separate the rest"


def add_pool(model: pyo.ConcreteModel, cuts: CutPool | None) -> None:
    """Give the model its two lists of cuts."""
    model.pooled = set()
    model.directed_cuts = pyo.ConstraintList(doc=f"(2), (6): directed cuts, {_PARTIAL}")
    if model.layout.family == "jump":
        model.jumps = pyo.ConstraintList(doc=f"(4), (9): jump inequalities, {_PARTIAL}")
    else:
        model.layered_cuts = pyo.ConstraintList(doc=f"layered cuts, {_PARTIAL}")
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
    if len(cuts) and (cuts.levels.shape[1], cuts.depth) != (n, depth):
        raise InputError(
            f"the cuts are for {cuts.levels.shape[1]} nodes and depth {cuts.depth}, "
            f"but the model has {n} nodes and depth {depth}"
        )
    return add_vectors(model, CutPool.of(depth, cuts.levels))


def add_vectors(model: pyo.ConcreteModel, vectors: Iterable[Levels]) -> int:
    """Add the cuts of valid vectors, and return how many of them were new."""
    layout, before = model.layout, len(model.pooled)
    variables = layout.variables(model)
    others = model.jumps if layout.family == "jump" else model.layered_cuts
    for levels in vectors:
        checkpoint()
        if levels.tobytes() not in model.pooled:
            total = LinearExpression([variables[i] for i in layout.row(layout.read(levels))])
            (model.directed_cuts if layout.is_directed(levels) else others).add(total >= 1)
            model.pooled.add(levels.tobytes())
    return len(model.pooled) - before
