"""Hold a Lagrangian bound against the LPs and the optimum that must lie above it."""

from .chain import verify
from .report import Verification

__all__ = ["Verification", "verify"]
