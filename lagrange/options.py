"""The choices within relax-and-cut."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args, get_origin, get_type_hints

from bdmst_models.errors import InputError, require_choice
from bdmst_models.problem.cuts import Family


@dataclass(frozen=True, kw_only=True)
class Options:
    """How `relax_and_cut` runs. The defaults are the strongest for the jump relaxation.

    Attributes
    ----------
    relaxation
        Which inequalities are relaxed: "jump" or "layered".
    relax_centre
        For odd D and jumps, relax (7)-(8) too instead of finding a triangle tree.
    step
        The multiplier update: "volume" or "subgradient".
    scheme
        New cuts get a multiplier at once ("non-delayed") or after a round of steps ("delayed").
    separation
        Cuts come from the "average" of the subproblem's trees, or from the over-long "paths" of
        the latest one.
    search
        Search for trees between the steps, beyond the paper's repair and VND.
    heuristic
        Which search: "annealing" or "ants"; None for the default.
    eliminate
        Remove the arcs and centres that no better tree can use. The bound stays valid, but may
        then exceed the relaxation's LP bound.
    stop_at_optimal
        Stop as soon as the rounded-up bound proves the best tree optimal. Turn it off to get the
        relaxation's own value.
    """

    relaxation: Family = "jump"
    relax_centre: bool = False
    step: Literal["volume", "subgradient"] = "volume"
    scheme: Literal["non-delayed", "delayed"] = "non-delayed"
    separation: Literal["average", "paths"] = "average"
    search: bool = True
    heuristic: str | None = None
    eliminate: bool = False
    stop_at_optimal: bool = True

    def __post_init__(self) -> None:
        for name, hint in get_type_hints(Options).items():
            if get_origin(hint) is Literal:
                require_choice(name, getattr(self, name), get_args(hint))
        if self.relax_centre and (self.eliminate or self.relaxation != "jump"):
            raise InputError("relax_centre needs the jump relaxation, without elimination")

    @classmethod
    def paper(cls) -> Options:
        """The algorithm as Raidl and Gruber published it."""
        return cls(step="subgradient", separation="paths", search=False)
