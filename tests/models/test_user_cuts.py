import pyomo.environ as pyo
import pytest
from oracles import random_problem

from bdmst_models import FORMULATIONS, InputError, Problem, jump_model, solve_lp, solve_mip


def degree_limits(m):
    for v in m.V:
        yield sum(m.x[v, u] for u in m.V if (v, u) in m.A) <= 1 + m.root_arc[v]


@pytest.mark.parametrize("solver", [None, "highs"])
@pytest.mark.parametrize("name", ["jump", "layered", "mtz"])
@pytest.mark.parametrize("solve", [solve_lp, solve_mip])
def test_separated_rows_give_what_stated_rows_give(name, solve, solver):
    problem = random_problem(1, n=6)
    stated, separated = (FORMULATIONS[name].build(problem) for _ in range(2))
    stated.limits = pyo.ConstraintList()
    for row in degree_limits(stated):
        stated.limits.add(row.args[0] <= row.args[1])
    solution = solve(separated, solver=solver, separators=[degree_limits])
    assert solution.status == "optimal"
    assert solution.bound == pytest.approx(solve(stated).bound)
    assert len(getattr(separated, "user_cuts", ())) <= problem.n
    assert solve(separated).bound == pytest.approx(solution.bound)


@pytest.mark.parametrize(
    ("separator", "message"),
    [
        (lambda m: [m.x[0, 1]], "not an inequality"),
        (lambda m: [False], "gave False"),
        (lambda m: m.x[0, 1] <= 1, "must yield"),
        (lambda m: [m.x[0, 1] * m.x[1, 0] <= 0], "not linear"),
        (lambda m: [m.x[0, 1] < 1], "must use <="),
        (lambda m: [jump_model(random_problem(0)).x[0, 1] <= 0], "not this model's"),
        ("cuts", "list of functions"),
    ],
)
def test_what_is_no_linear_inequality_is_refused(separator, message):
    with pytest.raises(InputError, match=message):
        solve_lp(jump_model(random_problem(0)), separators=[separator])


def test_a_solution_that_a_later_cut_removes_is_withdrawn():
    """The separator lets the first integer solution pass, and then forbids it."""
    passed = []

    def fickle(m):
        if all(variable.value in (0, 1) for variable in m.vector) and len(passed) < 2:
            passed.append(pyo.value(m.cost))
        elif len(passed) == 2:
            yield m.cost.expr >= passed[0] + 1e-3

    model = FORMULATIONS["mtz"].build(Problem.of(random_problem(0, n=6).instance, 2))
    assert solve_mip(model, separators=[fickle]).status == "optimal"
    assert [row.slack() >= 0 for row in model.user_cuts.values()] == [True]


def test_a_cut_may_bring_in_a_variable_that_no_row_has():
    model = jump_model(random_problem(1, n=6))
    model.spare = pyo.Var(bounds=(0, 1))
    solve_lp(model, separators=[lambda m: [m.spare >= 0.5, m.spare >= 0.5, m.spare <= 2, True]])
    assert (len(model.user_cuts), model.spare.value >= 0.5) == (1, True)
