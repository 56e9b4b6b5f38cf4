"""Our models within a user's, and the shortcuts that their rows still justify."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from ..formulations.layout import Layout, layout_of
from ..formulations.pool import pool_lists
from ..formulations.record import is_attached

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Part:
    """One of our models: the whole of what is solved, or a block of it."""

    block: Any
    layout: Layout
    columns: slice  #: where the program has the layout's vector
    counts_edges: bool  #: whether the shared rows stand, so that the arcs and edges sum to n - 1

    def separated(self, directed_only: bool) -> tuple[Layout, bool] | None:
        """The layout whose cuts belong to the model, and whether only the directed ones do.

        The jump model is defined by its cuts. Those of the layered model only strengthen its
        rows, and need not hold once a user has changed one.
        """
        layout = self.layout
        if layout.family is None:
            return None
        directed, others = pool_lists(self.block)
        directed_only = directed_only or others is None
        if directed is None and directed_only:
            return None
        if layout.family == "jump":
            # Jumps imply the plain directed cuts, but not the lifted ones.
            return replace(layout, lifted=False) if directed is None else layout, directed_only
        if self.counts_edges and (directed_only or self.block.depth_rows.stands):
            return layout, directed_only
        logger.warning("%s: its own rows were changed, so no cuts are added", self.block.name)
        return None


def parts_of(model: Any) -> list[Part]:
    """The active blocks that are our models. Their vectors are to be the first columns."""
    parts, start = [], 0
    for block in model.block_data_objects(active=True):
        if (layout := layout_of(block)) is None:
            continue
        if all(map(is_attached, block.vector)):
            columns = slice(start, start := start + len(block.vector))
            parts.append(Part(block, layout, columns, block.shared_rows.stands))
        elif layout.family == "jump" and any(rows is not None for rows in pool_lists(block)):
            raise InputError("the jump model's cuts need all of its variables: fix, do not delete")
    return parts
