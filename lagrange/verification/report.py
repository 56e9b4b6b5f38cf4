"""The values of the chain, and what they establish."""

from __future__ import annotations

import itertools
import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from bdmst_models.problem.precision import bound_text


class _Value(NamedTuple):
    name: str
    value: float
    final: bool  #: if not, the true value may be higher


@dataclass(frozen=True)
class Verification:
    """The chain Lagrangian bound <= LP on its pool <= full LP <= optimum <= best tree.

    An LP that did not converge holds a lower bound on its value, or None; `optimum` is None
    unless HiGHS proved it.
    """

    problem: str
    relaxation: str
    lp: str  #: which LP the bound is held against
    lagrangian_bound: float
    pool_lp_bound: float | None
    pool_lp_converged: bool
    lp_bound: float | None
    lp_converged: bool
    optimum: float | None
    cost: float  #: of the best tree; inf if none was found
    cuts: int  #: in the Lagrangian pool
    tolerance: float
    seconds: float
    interrupted: bool = False

    @property
    def failures(self) -> list[str]:
        """Each value that exceeds a later one which is known to be final."""
        return [
            f"the {low.name} {low.value:.12g} exceeds the {high.name} {high.value:.12g}"
            for low, high in itertools.combinations(self._known(), 2)
            if high.final and not self._in_order(low, high)
        ]

    @property
    def established(self) -> list[str]:
        """The links that hold, from each final value to the next that is known to be no lower.

        A lower bound on an unfinished LP is enough for that. The best tree makes no link.
        """
        chain = [value for value in self._known() if value.name != "best tree"]
        links = []
        for k, low in enumerate(chain):
            above = [high for high in chain[k + 1 :] if self._in_order(low, high)]
            if low.final and above:
                links.append(f"{low.name} <= {above[0].name}")
        return links

    @property
    def ok(self) -> bool:
        """Whether some link could be checked, and none fails."""
        return bool(self.established) and not self.failures

    @property
    def complete(self) -> bool:
        """Whether every link could be checked."""
        return self.pool_lp_converged and self.lp_converged and self.optimum is not None

    def to_dict(self) -> dict[str, Any]:
        """The values and the verdict, ready for strict JSON."""
        values = {
            key: None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in asdict(self).items()
        }
        verdict = {"complete": self.complete, "failures": self.failures, "ok": self.ok}
        return {"schema": 1, **values, "established": self.established, **verdict}

    def __str__(self) -> str:
        lines = [*self._verdict(), f"{self.relaxation} relaxation, {self.problem}; LP: {self.lp}"]
        known = {value.name: value for value in self._known()}
        for name in self._values():
            text = "unknown"
            if name in known:
                _, value, final = known[name]
                text = f"{value:.12g}" if name in ("optimum", "best tree") else bound_text(value)
                text += "" if final else " or more (not converged)"
            lines.append(f"  {name:<18}{text}")
        return "\n".join(lines)

    def _verdict(self) -> list[str]:
        if self.failures:
            return [f"FAILED: {fault}" for fault in self.failures]
        if not self.established:
            why = "before the interruption" if self.interrupted else "within the limits"
            return [f"NOT VERIFIED: no link of the chain could be checked {why}"]
        if self.complete:
            lines = ["ok: Lagrangian bound <= LP on its pool <= full LP <= optimum"]
        else:
            lines = [f"partly verified: {'; '.join(self.established)}"]
        lp, bound = self.lp_bound, self.lagrangian_bound
        if lp and math.isfinite(lp - bound) and (self.lp_converged or lp > bound):
            percent, least = (
                100 * max(0.0, lp - bound) / abs(lp),
                "at least " * (not self.lp_converged),
            )
            lines.append(f"the Lagrangian bound is {least}{percent:.3f}% below the full LP")
        return lines + ["interrupted"] * self.interrupted

    def _values(self) -> dict[str, tuple[float | None, bool]]:
        bound = self.lagrangian_bound
        return {
            "Lagrangian bound": (None if bound == -math.inf else bound, True),
            "LP on its pool": (self.pool_lp_bound, self.pool_lp_converged),
            "full LP": (self.lp_bound, self.lp_converged),
            "optimum": (self.optimum, True),
            "best tree": (None if self.cost == math.inf else self.cost, True),
        }

    def _known(self) -> list[_Value]:
        values = self._values().items()
        return [_Value(name, value, final) for name, (value, final) in values if value is not None]

    def _in_order(self, low: _Value, high: _Value) -> bool:
        return low.value <= high.value + self.tolerance
