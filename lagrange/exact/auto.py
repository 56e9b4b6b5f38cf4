"""The strongest method: a good tree, the layered bound, elimination, then branching."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bdmst_models.problem.certificate import Certificate
from bdmst_models.problem.run import Run

from ..crew import Crew
from ..methods import Bound, conclude
from ..options import Options
from ..start import begin
from .branching import Branching
from .last_digits import finish_by_lp
from ..tune import T


def solve_by_branching(
    run: Run, options: Options, *, seed: int = 0, threads: int = 1, start: Certificate | None = None
) -> Bound:
    """Work until the run is over. The bound is the root's, and the certificate the whole tree's."""
    rng, options = np.random.default_rng(seed), replace(options, relaxation="layered")
    with Crew(run, rng, threads, options.heuristic, options.search).working() as crew:
        proof, loop = begin(run, options, crew, rng, start)
        if loop is not None:
            loop.converge(worth=T("rootworth", 0.05))
            if loop.proof.graph.size > 10 * len(loop.relaxation.average):
                loop.converge(worth=0.01)  # branches would be slow to price
            finish_by_lp(loop)
        bound = conclude(run, proof, loop)
        if loop is not None and not loop.finished and loop.proof.graph.lists_all:
            branching = Branching(loop)
            branching.search()
            bound = replace(bound, certificate=branching.certificate() or bound.certificate)
        crew.search_to_the_end()
    return bound
