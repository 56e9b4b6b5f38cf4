"""Every cut as potentials p[v, h], for the node v at the depth h in 0..L.

A potential lies in [0, 1], and is 1 at every depth of some target. On the target's path from the
centre, the first potential and the rises after it then sum to 1 or more. So in the cut

    the arc (u, v) with v at depth h has the coefficient (p[v, h] - p[u, h - 1])+,
    an arc without a depth has the greatest of these, and
    a centre has the greatest p[v, 0] of its ends, or their sum if each root arc counts.

The vector s of a jump or layered cut has p[v, h] = 1 for h <= s(v), and 0 for the other depths.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from bdmst_models.arrays import Levels2, Mask

#: p[cut, v, h]. Rounding does no harm, since any potentials give a valid cut.
Potentials = Annotated[NDArray[np.float32], "float32", 3]


def from_levels(levels: Levels2, depth: int, skip: int = 1) -> Potentials:
    """The cuts of vectors s. With `skip` above 1 they are generalised jumps, divided by it."""
    steps = np.arange(-1, depth + skip)[:, None] + 1 - np.arange(depth + 1)
    return (steps.clip(0, skip) / skip).astype(np.float32)[levels + 1]


def are_directed(cuts: Potentials) -> Mask:
    """Which of the cuts are the directed cut of a set."""
    return np.asarray((cuts == (cuts[:, :, :1] > 0)).all(axis=(1, 2)))


def to_levels(cuts: Potentials, skip: int) -> Levels2:
    """The inverse of `from_levels`. Any other cut gives a vector that is like it."""
    ends = (skip - 1) * (cuts[:, :, 0] + cuts[:, :, -1]) / 2
    return np.asarray(np.rint(cuts.sum(axis=2) + ends) - 1, dtype=np.int16)
