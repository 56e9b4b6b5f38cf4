"""Relax-and-cut on a Pyomo model, as its user has changed it."""

from .solve import decompose

__all__ = ["decompose"]
