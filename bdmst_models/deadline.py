"""A time limit that model building, separation and HiGHS all obey."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from numbers import Real

from pyomo.common.gc_manager import PauseGC

from .errors import InputError
from .problem.run import Run

GRACE = 0.3  # seconds past a time limit for the work that saves what was found


class OutOfTime(Exception):
    """Unwinds the work under a `Deadline`. It never reaches the user."""


class Deadline:
    """Passes after `time_limit` seconds, or as soon as `run` is done."""

    def __init__(self, time_limit: float | None = None, run: Run | None = None) -> None:
        if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
            raise InputError(f"the time limit must be 0 seconds or more, not {time_limit!r}")
        self._started = time.perf_counter()
        self._run = run
        self.time_limit = math.inf if time_limit is None else float(time_limit)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        own = max(0.0, self.time_limit - self.seconds)
        return own if self._run is None else min(own, self._run.remaining)

    def check(self) -> None:
        """Raise `OutOfTime` if the deadline has passed."""
        if self.seconds >= self.time_limit or (self._run is not None and self._run.done):
            raise OutOfTime

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Leave the block quietly at the first `checkpoint` after the deadline."""
        token = _current.set(self)
        try:
            with suppress(OutOfTime):
                yield
        finally:
            _current.reset(token)


_current: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def checkpoint() -> None:
    """Check the deadline that is being enforced, if there is one."""
    if (deadline := _current.get()) is not None:
        deadline.check()


@contextmanager
def gc_paused() -> Iterator[None]:
    """No checkpoint can cut short the garbage collector's passes over a large model."""
    with PauseGC():
        yield
