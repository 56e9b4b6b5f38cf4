"""The search for trees beside a bound: between its steps, or in threads of its own."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from bdmst_models.arrays import Ints
from bdmst_models.problem.run import Run
from heuristics.guide import Guide
from heuristics.search import TreeSearch


class Searchers:
    """One search in the calling thread, and any number that run on their own."""

    def __init__(
        self, run: Run, rng: np.random.Generator, threads: int = 1, heuristic: str | None = None
    ) -> None:
        self._own, *self.others = (TreeSearch(run, r, heuristic) for r in rng.spawn(threads))

    def improve(self, parent: Ints) -> None:
        """The paper's repair and VND."""
        self._own.improve(parent)

    def guide(self, guide: Guide) -> None:
        for search in (self._own, *self.others):
            search.guide(guide)

    def take_turn(self, effort: float) -> None:
        """Search between two steps of the bound, unless other threads are searching anyway."""
        if not self.others:
            self._own.step(effort)

    def search_now(self) -> None:
        self._own.step()

    def search_to_the_end(self) -> None:
        self._own.step_until_done()


@contextmanager
def searching(
    run: Run, rng: np.random.Generator, threads: int, heuristic: str | None = None
) -> Iterator[Searchers]:
    """Searchers whose other threads work until the block ends. Their errors are raised here."""
    searchers, ended = Searchers(run, rng, threads, heuristic), threading.Event()

    def work(search: TreeSearch) -> None:
        try:
            while not (run.done or ended.is_set()):
                search.step()
        except BaseException:
            run.stop("error")
            raise

    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(work, search) for search in searchers.others]
        try:
            yield searchers
        finally:
            ended.set()
    for future in futures:
        future.result()
