"""What a decomposition leaves in the model: its cuts, and the multipliers behind its bound."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from bdmst_models.formulations.pool import add_vectors
from bdmst_models.solving.suffixes import cleared_suffixes

from ..bounds.pricing import price
from ..bounds.proof import Proof, directed_cuts
from .judge import Judge


def write_back(judge: Judge, proof: Proof) -> None:
    """With the subproblem's own directed cuts, the pool's LP is at least the Lagrangian bound."""
    structure, block = judge.structure, judge.structure.block
    add_vectors(block, proof.cuts)
    if (prices := price(proof.graph, proof.cuts, proof.penalties)) is not None:
        add_vectors(block, directed_cuts(prices.sets, proof.graph.depth))

    duals: dict[int, float] = defaultdict(float)
    for levels, multiplier in zip(proof.cuts, proof.cuts.multipliers.tolist(), strict=True):
        duals[id(block.pooled[levels.tobytes()].parts[0])] += multiplier
    for penalty in proof.penalties:
        for row, multiplier in judge.family.duals(penalty):
            duals[id(row)] += multiplier
    pool = [record.parts[0] for record in block.pooled.values() if record.stands]
    for suffix in cleared_suffixes(structure.program.model):
        if suffix.local_name == "dual":
            _fill(suffix, [*judge.constraints, *pool], duals)


def _fill(suffix: Any, rows: list[Any], duals: dict[int, float]) -> None:
    blocks = set(map(id, suffix.parent_block().block_data_objects()))
    for row in rows:
        if id(row.parent_block()) in blocks:
            suffix[row] = duals.get(id(row), 0.0)
