"""The working pool of relax-and-cut: cuts with their rows, multipliers and ages."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdmst_models.arrays import Floats, Indices2, Ints, Levels2
from bdmst_models.problem.cuts import CutPool

from .core import Core, keep_rows, write_rows

_MAX_LEVELS = 120_000_000  # entries of all cut vectors: 240 MB
_MAX_RUNS = 50_000_000  # runs of all rows: 400 MB


class Pool:
    """A bounded pool. `age` counts the iterations for which a cut has been of no use."""

    def __init__(self, core: Core, cuts: CutPool) -> None:
        self.depth = cuts.depth
        self.multipliers = cuts.multipliers.copy()
        self.best = cuts.multipliers.copy()  #: the multipliers of the best value so far
        self.safe = cuts.multipliers.copy()  #: the latest that held up when they were priced
        self.age: Ints = np.zeros(len(cuts), dtype=np.int64)
        self._levels = cuts.levels.copy()
        self._first = np.zeros(len(cuts) + 1, dtype=np.int64)
        self._runs = np.empty((1024, 2), dtype=np.int32)
        self._keys = _keys(cuts.levels)
        self.move_to(core)

    def __len__(self) -> int:
        return len(self.best)

    @property
    def rows(self) -> tuple[Ints, Indices2]:
        return self._first[: len(self) + 1], self._runs

    @property
    def levels(self) -> Levels2:
        return self._levels[: len(self)]

    @property
    def size(self) -> int:
        """The number of runs in all rows."""
        return int(self._first[len(self)])

    @property
    def full(self) -> bool:
        return self.levels.size > _MAX_LEVELS or self.size > _MAX_RUNS

    def cuts(self) -> CutPool:
        """The cuts that have a positive best multiplier."""
        used = self.best > 0
        return CutPool(self.depth, self.levels[used], self.best[used])

    def move_to(self, core: Core) -> None:
        """Write all rows again, for other candidate arcs."""
        self._core = core
        self._write(0)

    def add(self, levels: Levels2) -> int:
        """Take the cuts that are new, at multiplier 0, and return their number."""
        keys, index = np.unique(_keys(levels), return_index=True)
        known = np.append(np.sort(self._keys), 0)
        new = known[np.searchsorted(known[:-1], keys)] != keys
        old, added = len(self), int(new.sum())
        if self.full or not added:
            return 0
        self._levels = _with_room(self._levels, old + added)
        self._first = _with_room(self._first, old + added + 1)
        self._levels[old : old + added] = levels[index[new]]
        self._keys = np.concatenate([self._keys, keys[new]])
        self.multipliers = np.append(self.multipliers, np.zeros(added))
        self.best = np.append(self.best, np.zeros(added))
        self.safe = np.append(self.safe, np.zeros(added))
        self.age = np.append(self.age, np.zeros(added, dtype=np.int64))
        self._write(old)
        return added

    def grow_older(self, violation: Floats) -> None:
        idle = (violation <= 0) & (self.multipliers + self.best + self.safe == 0)
        self.age = (self.age + 1) * idle

    def retire(self, age: int) -> None:
        """Drop the cuts of this age or more."""
        kept = np.flatnonzero(self.age < age)
        keep_rows(self._first, self._runs, self._levels, kept)
        self.multipliers, self.best = self.multipliers[kept], self.best[kept]
        self.safe, self.age, self._keys = self.safe[kept], self.age[kept], self._keys[kept]

    def _write(self, row: int) -> None:
        while (row := write_rows(self._core, self.levels, self._first, self._runs, row)) < len(
            self
        ):
            self._runs = _with_room(self._runs, len(self._runs) + 1)


def _keys(levels: Levels2) -> Ints:
    """A hash of each cut. A collision would only keep a cut out of the pool."""
    return np.array([zlib.crc32(row.data) for row in levels], dtype=np.int64)


def _with_room(array: NDArray[Any], length: int) -> NDArray[Any]:
    if len(array) >= length:
        return array
    larger = np.empty((length * 3 // 2, *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger
