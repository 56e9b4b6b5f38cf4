"""Linear rows as arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Ints


class Rows(NamedTuple):
    """`lower <= matrix @ x <= upper`, with infinite sides where a row has none."""

    matrix: csr_array
    lower: Floats
    upper: Floats

    def take(self, chosen: Ints) -> Rows:
        return Rows(self.matrix[chosen], self.lower[chosen], self.upper[chosen])

    def violation(self, values: Floats) -> Floats:
        """By how much each row misses its sides, in units of its largest coefficient."""
        activity = self.matrix @ values
        largest = abs(self.matrix).max(axis=1).toarray().ravel()
        excess = np.maximum(self.lower - activity, activity - self.upper)
        return np.asarray(excess / np.where(largest > 0, largest, 1.0))
