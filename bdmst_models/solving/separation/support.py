"""The part of a fractional solution that is not zero."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bdmst_models.arrays import Floats, Ints
from bdmst_models.formulations.layout import Layout

#: A cut is violated if its left side is below this.
VIOLATED = 1 - 1e-6


class Support(NamedTuple):
    """Arcs and centres with their values. A root arc is a centre with equal ends."""

    n: int
    tail: Ints
    head: Ints
    depth: Ints  #: of the head; all 0 in a model without depths
    weight: Floats
    first: Ints
    second: Ints
    centre_weight: Floats

    @classmethod
    def of(cls, layout: Layout, values: Floats, once: bool) -> Support:
        """With `once`, a centre edge stands in place of its two root arcs."""
        n = layout.problem.n
        centres, edges, arcs = layout.split(values)
        first = second = np.arange(n)
        if once and layout.problem.centre == "edge":
            (first, second), centres = layout.centre_edges, edges
        a, c = np.flatnonzero(arcs > 1e-9), np.flatnonzero(centres > 1e-9)
        depth = np.zeros_like(a) if layout.depth is None else layout.depth[a]
        return cls(
            n, layout.tail[a], layout.head[a], depth, arcs[a], first[c], second[c], centres[c]
        )
