"""Critical values in the layouts of books."""

import shutil
import subprocess

import openpyxl
import pytest
from scipy import stats

import exactrank as er
from exactrank.cli import main


def cells(frame, **options):
    lines = er.format_table(frame, "markdown", **options).splitlines()
    return [
        line[2:-2].split(" | ") for line in lines if line.startswith("| ") and "---" not in line
    ]


def test_a_grid_has_whole_numbers_that_scipy_confirms():
    table = er.critical_table("mannwhitneyu", "2..6,3..7", alternative="less")
    head, *body = cells(table, layout="grid")
    assert head == ["n", *(f"m = {m}" for m in range(2, 7))]
    for n, row in enumerate(body, 3):
        for m, cell in enumerate(row[1:], 2):
            u = -1 if cell == "–" else int(cell)

            def pvalue(u, m=m, n=n):
                x = [min(n, max(0, u - n * i)) - 0.5 + i / 100 for i in range(m)]
                return stats.mannwhitneyu(x, range(n), alternative="less", method="exact").pvalue

            assert (u < 0 or pvalue(u) <= 0.05 + 1e-12) and pvalue(u + 1) > 0.05


def test_levels_have_both_ends_and_the_size():
    table = er.critical_table("wilcoxon", [5, 10], alpha=[0.05, 0.01])
    head, five, ten = cells(table, layout="levels", sizes=True)
    assert head[:4] == ["n", "α = 0.05, lower", "α = 0.05, upper", "α = 0.05, size"]
    assert five[:3] == ["5", "–", "–"]
    assert ten == ["10", "8", "47", f"{50 / 1024:.4f}", "3", "52", f"{10 / 1024:.5f}"]


def test_constants_stay_safe_and_name_their_method():
    table = er.critical_table("kruskal", [(3, 3, 4), (4, 4, 4)])
    for (design, shown), size in zip(cells(table, layout="levels")[1:], table["size"], strict=True):
        null = er.null_distribution("kruskal", list(map(int, design.split(","))))
        assert null.pvalue(float(shown)) == pytest.approx(size)
    sampled = er.critical_table("kruskal", [4, 4, 4], method="monte_carlo", rng=1)
    assert "a: by the Monte Carlo method" in er.format_table(sampled, layout="levels")
    with pytest.raises(ValueError, match="two samples"):
        er.format_table(table, layout="grid")
    with pytest.raises(ValueError, match="critical_table"):
        er.format_table(er.calibrate("kruskal", [3, 3]), layout="levels")


def test_a_workbook_holds_numbers(tmp_path):
    table = er.critical_table("wilcoxon", [9, 10])
    er.write_table(table, tmp_path / "t.xlsx", layout="levels")
    rows = list(openpyxl.load_workbook(tmp_path / "t.xlsx").active.values)
    assert rows[2:5] == [("n", "lower", "upper"), (9, 5, 40), (10, 8, 47)]


@pytest.mark.parametrize("test", ["mann-whitney", "signed-rank", "kruskal", "friedman"])
def test_the_standard_tables(test, tmp_path):
    with pytest.raises(SystemExit) as ended:
        main(["table", test, "--standard", "--sizes", "-o", str(tmp_path / "t.tex")])
    text = (tmp_path / "t.tex").read_text()
    assert not ended.value.code and "All values are exact" in text and text.isascii()
    assert (r"\begin{longtable}" in text) == (test in ("signed-rank", "kruskal", "friedman"))
    if shutil.which("pdflatex"):
        outer = (
            r"\documentclass{article}\usepackage{longtable}\begin{document}\input{t}\end{document}"
        )
        (tmp_path / "outer.tex").write_text(outer)
        for name in ("outer", "t"):
            log = subprocess.check_output(["pdflatex", "-halt-on-error", name], cwd=tmp_path)
        assert b"Overfull" not in log
