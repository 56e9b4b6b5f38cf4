"""Separation of jumps and generalised jumps, from a quick search up to the exact program."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from bdmst_models.arrays import Levels2
from bdmst_models.deadline import Deadline

from .jump_program import exact_jumps
from .jump_search import bare_targets, search_jumps
from .support import CLEARLY_VIOLATED, Support

#: The levels that a generalised jump may have to skip. The first gives the plain jumps.
SKIPS = (1, 2, 3)

#: Each stage has the share of the way to the inner point, searches for each target, and sweeps.
#: A cut that also holds little of the inner point is not escaped by the LP's next vertex.
STAGES = ((0.5, 4, 20), (0.1, 4, 20), (1e-3, 8, 40), (1e-7, 12, 60))
_EXACT_TARGETS = 3  # the exact program stops once so many targets have given a cut

#: Vectors s, for each number of levels to skip.
Jumps = dict[int, Levels2]


class JumpFinder:
    """Finds violated jumps, and remembers at which target the exact program stopped."""

    def __init__(self, n: int, depth: int, deadline: Deadline) -> None:
        self._n, self._depth, self._deadline = n, depth, deadline
        self._rng = np.random.default_rng(0)
        self._next = 0

    def search(
        self,
        point: Support,
        inner: Support,
        starts: Mapping[int, Levels2],
        stages: int,
        enough: int,
    ) -> Jumps:
        """Go through the first `stages` until there are `enough` cuts.

        `starts` has known cuts for each skip that is wanted. `inner` is a point with wide support,
        such as a mean of earlier solutions.
        """
        found = {skip: known[:0] for skip, known in starts.items()}
        for share, repeats, sweeps in STAGES[:stages]:
            near = point.towards(inner, share)
            for skip, known in starts.items():
                bare = bare_targets(self._n, self._depth + skip - 1, repeats)
                levels = search_jumps(
                    near, self._depth, np.vstack([known, bare]), sweeps, self._rng, skip
                )
                levels = levels[point.jump_sides(levels, skip) < CLEARLY_VIOLATED]
                found[skip] = distinct(np.vstack([found[skip], levels]))
            if sum(map(len, found.values())) >= enough:
                break
        return found

    def exactly(self, point: Support, skip: int = 1) -> Levels2:
        """Some violated jumps. If there are none, that is proven."""
        jumps = exact_jumps(point, self._depth, self._deadline, self.targets(), skip)
        violated = (s for s in jumps if point.jump_sides(s[None], skip)[0] < CLEARLY_VIOLATED)
        return np.array(list(islice(violated, _EXACT_TARGETS)), np.int16).reshape(-1, self._n)

    def targets(self) -> Iterator[int]:
        """All nodes, from the one after the last that was taken."""
        for _ in range(self._n):
            self._next = (self._next + 1) % self._n
            yield self._next


def distinct(rows: np.ndarray) -> np.ndarray:
    """The rows in their order, without repeats."""
    return rows[list({row.tobytes(): k for k, row in enumerate(rows)}.values())]
