"""A record of rows as they were built, to tell later whether a user has changed them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any


class Record:
    """Rows and named expressions, each with the name and the expression that it had at first.

    Pyomo's expressions are immutable, so a row that was rewritten holds another object.
    """

    def __init__(self, parts: Iterable[Any]) -> None:
        self._parts = [(part, part.parent_component().local_name, part.expr) for part in parts]

    @property
    def parts(self) -> list[Any]:
        """The rows and expressions, whatever has become of them."""
        return [part for part, _, _ in self._parts]

    @property
    def changed(self) -> Iterator[str]:
        """The first names of those that were deleted, deactivated, rewritten or renamed."""
        for part, name, expression in self._parts:
            if not (
                is_attached(part)
                and (part.active and part.expr is expression)
                and (part.parent_component().active and part.parent_component().local_name == name)
            ):
                yield name

    @property
    def stands(self) -> bool:
        """Whether all are still in their model, unchanged and active."""
        return next(self.changed, None) is None


def is_attached(part: Any) -> bool:
    """Whether a row or a variable is still in a block, and has not been deleted."""
    return part.parent_component() is not None and part.parent_block() is not None
