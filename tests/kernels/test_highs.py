"""The HiGHS wrapper, on programs small enough to solve by hand."""

import math

import numpy as np
import pytest

from peakless.kernels.highs import COLUMN_GENERATION, Program, Sparse


def two_products():
    """The most of 3x + 2y, with x + y <= 4.5 and x <= 3."""
    program = Program()
    columns = program.add_columns(2, cost=[-3, -2])
    rows = program.add_rows(Sparse.of_triplets(2, [1, 0, 0], [0, 1, 0], 1), upper=[4.5, 3])
    return program, columns, rows


def knapsacks(integer, size=40, **options):
    random = np.random.default_rng(0)
    program = Program(**options)
    columns = program.add_columns(size, cost=-random.integers(50, 100, size), upper=1)
    weights = random.integers(1, 100, (size // 2, size))
    program.add_rows(Sparse.of_table(columns, weights), upper=weights.sum(axis=1) // 2)
    program.set_integer(columns if integer else columns[:0])
    return program


def test_triplets_are_sorted_and_summed_without_zeros():
    lines = Sparse.of_triplets(4, [2, 0, 2, 2, 1], [5, 1, 3, 5, 9], [1, 2, 3, 4, 0])
    assert lines.offsets.tolist() == [0, 1, 1, 3, 3]
    assert (lines.index.tolist(), lines.value.tolist()) == ([1, 3, 5], [2, 3, 5])
    assert len(Sparse.of_triplets(2, [], [], [])) == 2


def test_values_and_duals_follow_every_change():
    program, columns, rows = two_products()
    assert program.solve() == "optimal"
    assert (program.values.tolist(), program.objective, program.dual_bound) == ([3, 1.5], -12, -12)
    assert program.row_duals.tolist() == [-2, -1]
    program.set_costs(columns[::-1], [-3, -1])
    program.set_bounds(columns[1:], 0, 4)
    program.set_row_bounds(rows[::-1], -np.inf, [3, 5])
    program.solve()
    assert (program.values.tolist(), program.reduced_costs.tolist()) == ([1, 4], [0, -2])
    program.add_columns(Sparse(np.array([0, 1]), rows[:1], np.ones(1)), cost=-2)
    program.solve()
    assert program.values.tolist() == [0, 4, 1]


def test_whole_numbers():
    program, columns, _ = two_products()
    program.set_integer(columns)
    assert program.dual_bound == -math.inf
    program.suggest(columns, [1, 1])
    assert (program.solve(), program.objective, program.dual_bound) == ("optimal", -11, -11)


def test_no_solution_and_no_least():
    program, _, rows = two_products()
    program.set_row_bounds(rows, -np.inf, -1)
    assert (program.solve(), program.feasible) == ("infeasible", False)
    program.set_row_bounds(rows, -np.inf, np.inf)
    assert program.solve() == "unbounded"


def test_bad_input_raises():
    with pytest.raises(ValueError, match="option"):
        Program(no_such_option=1)
    with pytest.raises(ValueError, match="rows"):
        two_products()[0].add_rows(Sparse.of_table([[7]], 1))
    with pytest.raises(ValueError, match="outside"):
        Sparse.of_triplets(1, [1], [0], 1)


@pytest.mark.parametrize("integer", [False, True])
def test_stop_ends_one_solve_only(integer):
    program = knapsacks(integer, size=12, **COLUMN_GENERATION)
    assert program.solve(stop=lambda: True) == "stopped"
    bound = program.dual_bound
    assert program.solve() == "optimal"
    assert bound <= program.objective


def test_a_second_mip_is_not_given_the_time_of_the_first():
    program = knapsacks(True, mip_max_nodes=20)
    program.solve()
    asked = []
    assert program.solve(0, stop=lambda: asked.append(True)) == "stopped"
    assert len(asked) <= 1


def test_a_second_lp_is_not_charged_the_time_of_the_first(monkeypatch):
    program = knapsacks(False)
    monkeypatch.setattr(type(program._highs), "getRunTime", lambda highs: 100.0)
    program.solve(5)
    assert program._highs.getOptions().time_limit == 105
