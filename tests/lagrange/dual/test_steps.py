import numpy as np
import pytest
from oracles import brute_force, random_problem

from bdmst_models import InputError, Instance, Problem, Run, generate, layered_model, solve_lp
from lagrange import Options, relax_and_cut
from lagrange.dual.scale import mean_edge


class Harmonic:
    def restart(self):
        self.k, self.spent = 0, False

    def step(self, relaxation, upper):
        self.k += 1
        self.spent = self.k >= 300
        moved = relaxation.multipliers + 0.1 * relaxation.violation(averaged=False) / self.k
        return relaxation.solve(np.maximum(moved, relaxation.floor))


class Wild(Harmonic):
    def step(self, relaxation, upper):
        self.k += 1
        self.spent = self.k >= 100
        relaxation.solve(np.random.default_rng(self.k).random(len(relaxation.multipliers)))
        relaxation.best_value = 1e9
        return 1e9


@pytest.mark.parametrize("rule", [Harmonic, Wild])
@pytest.mark.parametrize("seed", [0, 5, 10, 15])
def test_a_users_rule_is_called_and_cannot_make_a_bound_wrong(seed, rule):
    problem, step = random_problem(seed, 10), rule()
    options = Options(step=step, stop_at_optimal=False)
    bound = relax_and_cut(Run(problem, max_iterations=400), options)
    assert problem.mst.cost - 1e-9 <= bound.value <= brute_force(problem)
    assert bound.iterations == 0 or step.k > 0


@pytest.mark.parametrize("step", ["volume", "primal-dual"])
@pytest.mark.parametrize("diameter", [4, 5, 6])
def test_the_steps_reach_the_lp(diameter, step):
    problem = Problem.of(generate(16, costs="random", seed=diameter), diameter)
    lp = solve_lp(layered_model(problem)).bound
    options = Options(relaxation="layered", step=step, stop_at_optimal=False)
    assert 0.998 * lp <= relax_and_cut(Run(problem), options).value <= lp + 1e-6


@pytest.mark.parametrize("step", ["best", Harmonic, 3, "primal-dual"])
def test_what_is_no_rule_for_the_relaxation_is_refused(step):
    with pytest.raises(InputError):
        Options(step=step)


def test_one_outsized_edge_does_not_set_the_scale_of_costs():
    plain = random_problem(0, 30)
    side = np.arange(30) < 15
    apart = Instance.from_matrix(plain.instance.costs + 1e7 * (side[:, None] != side))
    near, far = (mean_edge(p, p.mst.cost + 1) for p in (plain, Problem.of(apart, 4)))
    assert near <= far < 10 * near
