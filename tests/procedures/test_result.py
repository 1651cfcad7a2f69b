"""The result as users see and store it."""

import base64
import dataclasses
import json
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import exactrank as er

STORED = Path(__file__).parents[1] / "stored"
SAMPLES = [1, 5, 3, 3], [4, 8, 9], [2, 7, 10, 12]


def test_is_frozen_and_converts_to_strict_json():
    result = er.kruskal(*SAMPLES, progress=lambda done, total: None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0
    fields = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (fields["pvalue"], fields["n_arrangements"]) == (result.pvalue, 11550)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict()
    assert copy.null.critical_value(0.1) == result.null.critical_value(0.1)


def test_pickles_of_format_1_open_whole():
    results, comparisons, cut = pickle.loads(
        base64.b64decode((STORED / "results-1.pickle.b64").read_text())
    )
    expected = json.loads((STORED / "results-1.json").read_text())
    for result, fields in zip(results, expected, strict=True):
        assert fields.items() <= result.to_dict().items()
        assert result.null.pvalue(result.statistic) == pytest.approx(result.pvalue)
    stored = comparisons.table
    pd.testing.assert_frame_equal(stored, results[0].pairwise().table[stored.columns], rtol=1e-13)
    assert cut.size == results[0].null.critical_value(0.05).size


def test_a_later_format_is_refused():
    restore, (kind, version, fields) = er.kruskal(*SAMPLES).__reduce__()
    with pytest.raises(ValueError, match="upgrade"):
        restore(kind, version + 1, fields)


def test_labels_stay_text():
    result = er.lepage(*SAMPLES, labels=["<b>a</b>", "\x1b[31mred", "=SUM(A1) & 5%|_"])
    comparisons = result.pairwise()
    for shown in (result, comparisons):
        assert "<b>" not in shown._repr_html_()
        assert "\x1b" not in str(shown)
    assert ",'=SUM(A1)" in er.format_table(comparisons.table, "csv")
    assert r"\& 5\%\textbar{}\_" in er.format_table(comparisons.table, "latex")
    assert r"\<b\>a" in er.format_table(comparisons.table, "markdown")


def test_comparisons_say_whether_location_or_scale_differs():
    narrow, wide = range(-4, 5), [-50, -40, -30, -20, 20, 30, 40, 50]
    assert "differ in scale" in str(er.lepage(narrow, wide).pairwise())
    assert "differ in location" in str(er.lepage(narrow, range(9, 18)).pairwise())


def test_comparisons_follow_the_method_asked_for():
    result = er.kruskal(*SAMPLES, method="monte_carlo", rng=3)
    sampled, exact = result.pairwise(), result.pairwise(method="exact")
    assert (sampled.method, exact.method) == ("monte_carlo", "exact")
    assert sampled.table["pvalue"].to_list() == pytest.approx(
        exact.table["pvalue"].to_list(), abs=0.003
    )


def test_a_huge_support_is_refused_but_tails_still_work():
    null = er.null_distribution("lepage", [7, 7, 8], scores="klotz", max_memory=200_000_000)
    with pytest.raises(er.TooLargeError, match="support is too large"):
        _ = null.support
    cut = null.critical_value(0.05)
    assert null.pvalue(cut.value) == cut.size == null.sf(cut.boundary) <= 0.05


def test_plot_marks_the_observed_value():
    result = er.kruskal(*SAMPLES)
    ax = result.plot()
    assert ax.lines[-1].get_xdata()[0] == result.statistic
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ (edges[1:] - edges[:-1]) == pytest.approx(1, abs=1e-3)
    plt.close(ax.figure)
