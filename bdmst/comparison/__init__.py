"""The bounds of all relaxations, side by side."""

from .table import compare

__all__ = ["compare"]
