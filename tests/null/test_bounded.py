"""The bounded method: its range contains the counted value."""

import numpy as np
import pytest
from cases import case

import exactrank as er


def test_bounds_contain_brute_force(only_engine):
    only_engine(None)  # or small problems would be counted
    for seed in range(240):
        problem = case(seed)
        options = {"method": "bounded", "bound_width": 0.02, "max_memory": 10**7}
        plain = problem.run(method="asymptotic")
        if not plain.null.model.sd or problem.test in ("jonckheere", "kendall", "mann_kendall"):
            continue  # Nothing there is to round.
        if problem.test == "linear_trend" and np.ptp(plain.null.model.group_coefficients()) > 1e6:
            continue  # Irrational doses leave a block too many totals to list.
        if not plain.null.model.is_linear:
            with pytest.raises(er.DeclinedError):
                problem.run(**options)
            continue
        result = problem.run(**options)
        low, high = result.pvalue_interval
        assert (result.method, result.pvalue, result.pvalue_fraction) == ("bounded", high, None)
        assert low <= problem.pvalue <= high, seed
        assert high - low <= 0.02 + 4 * np.mean(abs(problem.turned - problem.turned[0]) < 1e-3)
        cut = result.null.critical_value(0.1)
        assert np.mean(problem.turned >= result.null.turn(cut.value)) <= cut.size <= 0.1


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_normal_scores_bounds_contain_the_count(alternative, only_engine):
    x, y = np.random.default_rng(3).normal([[0], [0.7]], size=(2, 15))
    exact = er.van_der_waerden(x, y, alternative=alternative, method="exact").pvalue
    only_engine(None)
    low, high = er.van_der_waerden(x, y, alternative=alternative, method="bounded").pvalue_interval
    assert low <= exact <= high <= low + min(1e-6, 1e-3 * exact)


def test_auto_prefers_bounds_to_sampling():
    x, y = np.random.default_rng(4).normal([[0], [0.6]], size=(2, 40))
    assert er.van_der_waerden(x, y).method == "bounded"


def test_a_quadratic_statistic_is_declined():
    with pytest.raises(ValueError, match="needs a linear statistic"):
        er.kruskal([1, 2], [3, 4], [5, 6], method="bounded")
