"""The spectral method: its range contains the counted value, and it says what it does not know."""

import runpy
from pathlib import Path

import pytest

import exactrank as er

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "bench" / "spectral_study.py"))


@pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")
def test_the_first_designs_of_the_study():
    rows = [row for seed in range(6) for row in STUDY["compare"](seed)]
    rows += [row for seed in range(640, 664) for row in STUDY["compare"](seed, cramped=True)]
    assert len(rows) > 80
    assert not all(row["proven"] for row in rows)
    assert not [row for row in rows if row["outside"]]


@pytest.mark.parametrize(
    ("test", "design", "ties", "options"),
    [
        ("kruskal", [10, 10, 10], None, {}),  # ridges far from the origin matter here
        ("kruskal", [12, 12, 13], [2] + [1] * 35, {}),  # one tie puts a peak near π
        ("kruskal", [90, 110], None, {"alternative": "less"}),
        ("brown_mood", [20, 25, 30, 35], None, {}),
        ("friedman", er.complete_blocks(4, 40), None, {}),
    ],
)
def test_tails_and_constants_match_the_count(test, design, ties, options, instruction_set):
    exact = er.null_distribution(test, design, ties, **options)
    spectral = exact.using("spectral")
    want, got = exact.critical_value(0.05), spectral.critical_value(0.05)
    assert (got.method, got.value, got.boundary) == (
        "spectral",
        pytest.approx(want.value, rel=1e-12),
        pytest.approx(want.boundary, rel=1e-12),
    )
    assert got.gamma == pytest.approx(want.gamma, abs=1e-4)
    low, high = spectral.tail(want.value).interval
    assert low <= want.size <= high < low + 1e-9


def test_a_peak_between_the_ridges_is_found():
    """Blocks of three have one at (0, 1/3, 2/3) of the period; this design's is 6e-11 high."""
    ties = [[1, 1, 1]] * 34 + [[1, 2]] * 44 + [[2, 1]] * 26
    exact = er.null_distribution("friedman", er.complete_blocks(3, 104), ties)
    spectral = exact.using("spectral", max_memory=STUDY["cramped_memory"](exact))
    for t in (0.3, 1.02, 3, 6):
        low, high = spectral.tail(t).interval
        assert low <= exact.pvalue(t) <= high


def test_far_tail_is_reported_as_a_bound():
    result = er.kruskal(range(40), range(40, 80), range(80, 120), method="spectral")
    assert 0 == result.pvalue_interval[0] < result.pvalue == result.pvalue_interval[1] < 1e-9
    assert "upper bound" in str(result)
    assert result.pvalue_fraction is None


def test_auto_uses_it_when_counting_is_slow_and_says_how_sure_it_is():
    result = er.kruskal(*(range(group, 300 + group, 3) for group in (0, 13, 29)))
    assert result.method == "spectral"
    assert any("error range is" in note for note in result.notes)


@pytest.mark.parametrize(
    ("test", "design", "reason"),
    [
        ("klotz", [9, 9, 9], "irrational"),
        ("lepage", [9, 9], "one column"),
        ("median_trend", [9, 9, 9], "sums of scores"),
        ("kruskal", [9] * 7, "up to 5 groups"),
    ],
)
def test_declines_with_the_reason(test, design, reason):
    with pytest.raises(ValueError, match=reason):
        er.null_distribution(test, design, method="spectral").pvalue(1)


def test_declines_a_range_wider_than_sampling_and_auto_moves_on():
    null = er.null_distribution("kruskal", [100] * 3, [61, 70, 52, 78, 39], method="spectral")
    with pytest.raises(ValueError, match="declines"):
        null.pvalue(6)
    auto = null.using("auto")
    assert auto.pvalue(6) == pytest.approx(0.05, abs=0.005)
    assert auto.method == "crossed"


def test_a_constant_in_doubt_gives_way_to_the_safe_one():
    exact = er.null_distribution("ansari", [21, 12, 7])
    cut = exact.using("spectral", max_memory=500_000).critical_value(0.05)
    assert cut.value == pytest.approx(5.866058)
    assert cut.size_interval[0] <= exact.pvalue(cut.value) <= cut.size_interval[1] <= 0.05


@pytest.mark.parametrize("alpha", [0.05, 1e-4])
@pytest.mark.parametrize(("test", "design"), [("kruskal", [4, 5, 6, 7]), ("jonckheere", [10] * 3)])
def test_a_constant_keeps_its_level_and_its_range_holds_the_counted_size(test, design, alpha):
    cut = er.null_distribution(test, design, method="spectral").critical_value(alpha)
    counted = er.null_distribution(test, design)
    low, high = cut.size_interval
    assert low <= counted.pvalue(cut.value) <= min(high, alpha)
    assert high >= 0.9 * counted.critical_value(alpha).size


def test_a_statistic_at_its_centre_has_the_counted_mid_p_value():
    x, y = [1, 4, 5, 8, 9, 12] * 3, [2, 3, 6, 7, 10, 11] * 3
    inverted, counted = (er.mannwhitneyu(x, y, method=name) for name in ("spectral", "exact"))
    assert inverted.pvalue == 1 and inverted.midp == pytest.approx(counted.midp, rel=1e-9)
