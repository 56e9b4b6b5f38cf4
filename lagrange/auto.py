"""The strongest method: a good tree, the layered bound, elimination, then branching."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bdmst_models.problem.certificate import Certificate
from bdmst_models.problem.run import Run

from .branching import branch_and_bound
from .driver import Bound, begin, conclude
from .options import Options
from .searchers import searching


def branch_and_cut(
    run: Run, options: Options, *, seed: int = 0, threads: int = 1, start: Certificate | None = None
) -> Bound:
    """Work until the run is over. Returns the bound before branching, which has a certificate."""
    rng = np.random.default_rng(seed)
    with searching(run, rng, threads, options.heuristic) as trees:
        ledger, loop = begin(run, replace(options, relaxation="layered"), trees, rng, start)
        if loop is not None:
            loop.converge(least_theta=2e-3, worth=0.5)
            if loop.ledger.graph.alive.sum() > 10 * len(loop.relaxation.average):
                loop.converge(least_theta=2e-3, worth=0.02)  # branches would be slow to price
        if loop is not None and not loop.finished:
            branch_and_bound(loop)
        trees.search_to_the_end()
    return conclude(run, ledger, loop)
