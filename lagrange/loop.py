"""Relax-and-cut, as in the paper's section of that name. One loop serves every relaxation."""

from __future__ import annotations

import math

import numpy as np

from .bounds.graph import Variables
from .bounds.proof import Proof
from .crew import Crew
from .dual.pool import violations
from .dual.relaxation import Relaxation
from .dual.scale import mean_edge
from .dual.steps import StepRule
from .options import Options
from .tune import T

_STUCK = 200  # steps after which the first multipliers must have gained


class Loop:
    """Improves the multipliers of a relaxation, and enters their bounds in a proof."""

    def __init__(
        self,
        relaxation: Relaxation,
        rule: StepRule,
        proof: Proof,
        crew: Crew,
        options: Options,
        rng: np.random.Generator,
    ) -> None:
        self.relaxation, self.rule, self.proof, self.crew = relaxation, rule, proof, crew
        self.run, self.options, self.rng = proof.run, options, rng
        self.iterations, self._length = 0, getattr(rule, "length", 1)
        self._first_value = relaxation.best_value

    def iterate(self) -> None:
        """One round of steps on the candidate arcs, and then their bound on all arcs."""
        relaxation, pool, options = self.relaxation, self.relaxation.pool, self.options
        while True:
            self.iterations += 1
            # Update the Lagrange factors, and solve the subproblem (10) at the new ones.
            value = self.rule.step(relaxation, upper=self.run.cost)
            # Repair the subproblem's tree and improve it by VND, at regular intervals.
            if self._due(50):
                self._improve_tree()
            # Separate violated inequalities. In the non-delayed scheme they count at once.
            if options.separation == "paths" or self._due(10):
                self._separate()
            if options.scheme == "non-delayed" or self._due(100):
                pool.admit()
            # Remove those that have long been of no use.
            if self._due(10):
                pool.retire(
                    violations(pool.rows, relaxation.average),
                    after=int(T("age", 5 if self._length == 1 else 3)),
                )
            self.crew.record("relax-and-cut", value, len(pool))
            if (
                self._due(int(T("price", 50 if self.run.problem.n <= 300 or self._length > 1 else 100)))
                or self.must_stop
                or relaxation.best_value >= self.goal
            ):
                break
        self._price()

    def converge(self, worth: float) -> None:
        """Iterate until the step rule is spent, and again for as long as such a cycle closes the
        share `worth` of the gap."""
        gap = math.inf
        while not self.finished and self.gap < (1 - worth) * gap:
            gap = self.gap
            self.rule.restart()
            while not self.finished and not self.rule.spent:
                self.iterate()
                gain = self.relaxation.best_value - self._first_value
                if self.iterations == _STUCK and gain < 0.01 * self.gap and self._length == 1:
                    # Dual ascent can end where so many arcs tie that no step gains.
                    self.relaxation.restart_at(0.9 * self.relaxation.best_multipliers)
                    self.rule.restart()

    @property
    def goal(self) -> float:
        """A bound of this much ends the loop."""
        run = self.run
        if run.stop_when_solved:
            return run.cutoff
        return run.cost - 1e-7 * (run.cost - self.proof.graph.base)

    @property
    def gap(self) -> float:
        if self.options.relax_centre:  # the proof has the triangle tree's stronger bound
            return self.goal - min(self.proof.bound, self.relaxation.best_value)
        return self.goal - self.proof.bound

    @property
    def must_stop(self) -> bool:
        """Whether the run is over, or has only the time left to price the steps taken."""
        return self.run.done or not self.proof.has_time

    @property
    def finished(self) -> bool:
        return self.gap <= 0 or self.must_stop

    def _due(self, every: int) -> bool:
        """Whether the last iteration has passed a multiple of so many plain steps."""
        return self.iterations * self._length % every < self._length

    def _improve_tree(self) -> None:
        relaxation = self.relaxation
        if not T("vnd", 1): return
        parent = relaxation.tree(averaged=self.options.separation == "average")
        seconds = 0.005 + 3e-7 * relaxation.pool.entries + 2e-6 * len(relaxation.average)
        self.crew.find_trees(parent, relaxation.guide(), seconds)

    def _separate(self) -> None:
        problem, relaxation = self.run.problem, self.relaxation
        targets = self.rng.permutation(problem.n)[
            : max(30, int(problem.n * T("targets", 1 / 16 if self._length == 1 else 0.25)))
        ]
        edge = mean_edge(problem, self.run.cost)
        relaxation.pool.separate(relaxation.point(targets, edge, self.rng, self.crew.map))

    def _price(self) -> None:
        proof, relaxation = self.proof, self.relaxation
        prices = proof.price(*relaxation.pool.terms(proof.graph))
        if prices is not None and not self.finished:
            misled = (
                min(proof.bound, relaxation.best_value) - prices.bound > 0.25 * self.gap
                and self._length == 1
            )
            best_tree = Variables.of_tree(self.run.problem, self.run.best_tree)
            relaxation.refresh(proof.graph, prices, [best_tree], misled=misled)
