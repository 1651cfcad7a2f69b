"""Reports, tables and pictures show what was tested."""

import numpy as np
import pandas as pd
import pytest
from files import NAMES, SAMPLES, TABLE
from scipy import stats

import exactrank as er
from exactrank.cli import main


def test_groups_have_their_size_median_and_mean_rank():
    ranks = stats.rankdata(SAMPLES).reshape(3, 5).mean(1), stats.rankdata(TABLE, axis=1).mean(0)
    for result, means in zip(
        (er.kruskal(*SAMPLES, labels=NAMES), er.sen(TABLE, labels=NAMES)), ranks, strict=True
    ):
        lines = [line.split() for line in str(result).splitlines()]
        for name, values, mean in zip(NAMES, SAMPLES, means, strict=True):
            assert [name, "5", f"{np.median(values):g}", f"{mean:g}"] in lines
    scale = pd.CategoricalDtype(["none", "mild", "severe"], ordered=True)
    result = er.kruskal(
        pd.Series(["none", "mild"], dtype=scale), pd.Series(["severe"], dtype=scale)
    )
    assert [group.medians for group in result.groups] == [("none/mild",), ("severe",)]


def test_an_alternative_is_stated_with_its_labels():
    named = {"labels": ["Control", "Drug"]}
    assert "less: Control < Drug" in str(er.kruskal(*SAMPLES[:2], alternative="less", **named))
    assert "Control > Drug in spread" in str(er.mood(*SAMPLES[:2], alternative="greater", **named))
    assert "increasing: Sham < Low < High" in str(er.jonckheere(*SAMPLES, labels=NAMES))
    assert "scores=mood" in str(er.lepage(*SAMPLES, scores="mood"))


def test_tables_carry_options_and_ties():
    table = er.critical_table("lepage", [3, 4], scores="klotz", ties=[2, 1, 4])
    assert er.format_table(table).splitlines()[1].split()[:4] == [
        "lepage",
        "scores=klotz",
        "3,4",
        "2,1,4",
    ]
    assert "options" not in er.format_table(er.critical_table("lepage", [3, 4]))
    result = er.mood([1, 2, 2], [3, 4], alternative="less")
    assert er.calibrate(result)[["options", "ties"]].values.tolist() == [
        ["alternative=less", "2 values in 1 run"]
    ]
    for study in (er.power, er.asymptotic_power):
        assert study("lepage", [3, 4], scores="mood")["options"][0] == "scores=mood"


def curves(ax):
    ax.figure.canvas.draw()
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())
    return {bars.get_label(): bars.lines[0].get_xdata().tolist() for bars in ax.containers}


def test_one_curve_for_each_family():
    forms = [
        er.calibrate("lepage", [(3, 3), (4, 4)], scores=name)
        for name in ("ansari", "mood", "klotz")
    ]
    assert list(curves(er.plot_calibration(pd.concat(forms)))) == [
        "lepage",
        "lepage, scores=mood",
        "lepage, scores=klotz",
    ]
    designs = [(2, 2), (5, 5), (2, 4), (4, 8), (3, 3, 3), (5, 5, 5)]
    assert curves(er.plot_power(er.asymptotic_power("kruskal", designs[:4], [0, 1]))) == {
        "kruskal": [4, 10],
        "kruskal, as 1:2": [6, 12],
    }
    assert curves(er.plot_calibration(er.calibrate("kruskal", designs[:2] + designs[4:]))) == {
        "kruskal, 2 groups": [4, 10],
        "kruskal, 3 groups": [9, 15],
    }


def test_the_law_s_picture_shows_the_tail_and_its_p_value():
    result = er.jonckheere(*SAMPLES, alternative="two-sided")
    ax = result.plot()
    assert f"p = {result.pvalue:.3g} (exact)" in [
        text.get_text() for text in ax.get_legend().get_texts()
    ]
    heights, edges, _ = ax.patches[1].get_data()
    assert heights @ np.diff(edges) == pytest.approx(result.pvalue, abs=3e-4)
    beside = ax.figure.axes[1]
    x, y = beside.lines[0].get_data()
    assert (beside.get_yscale(), y) == ("log", pytest.approx(result.null.pvalue(x)))


def test_the_data_s_picture():
    ax = er.friedman(TABLE, labels=NAMES).plot_data()
    assert [label.get_text() for label in ax.get_xticklabels()] == NAMES
    assert [line.get_ydata().tolist() for line in ax.lines] == TABLE


@pytest.mark.parametrize("suffix", ["xlsx", "tsv", "html"])
def test_output_is_in_the_format_of_its_suffix(suffix, tmp_path):
    path = tmp_path / f"t.{suffix}"
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["table", "kruskal", "2,2,2", "5,5,5", "-o", str(path)])
    if suffix == "html":
        assert path.read_text().startswith("<!DOCTYPE html>") and ">5.7800</td>" in path.read_text()
    else:
        frame = (
            pd.read_excel(path, engine="openpyxl")
            if suffix == "xlsx"
            else pd.read_csv(path, sep="\t")
        )
        assert frame["critical_value"].astype(float).tolist() == [np.inf, 5.78]
