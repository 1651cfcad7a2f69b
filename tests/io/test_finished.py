"""From a file to a finished output: subsets, a study's table, sentences, figures and reports."""

import json
import pickle
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest
from internals import p_phrase
from matplotlib import pyplot
from scipy import stats

import exactrank as er
from exactrank.cli import main

ODD = ["<script>", "=1+1", "50%_a&b"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, examples):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def command(line, *more, status=0):
        with pytest.raises(SystemExit, match=f"^{status}$"):
            main([*line.split(), *more])
        return "".join(capsys.readouterr()[:: -1 if status else 1][: 2 - line.count("--json")])

    yield command
    pyplot.close("all")


@pytest.fixture
def trial(examples):
    return pd.read_csv(examples / "arthritis.csv", keep_default_na=False)


AGES = "test mann-whitney arthritis.csv --group treatment --value age"


@pytest.mark.parametrize(
    ("flags", "query"),
    [
        ("--where sex=Female", "sex == 'Female'"),
        ("--where improved!=None,Some", "improved == 'Marked'"),
        (
            "--where sex=Female --where improved=None,Some",
            "sex == 'Female' and improved != 'Marked'",
        ),
        ("--where id!=57.0", "id != 57"),
    ],
)
def test_where_takes_those_rows(run, trial, flags, query):
    found, rows = json.loads(run(f"{AGES} {flags} --json")), trial.query(query)
    assert found["pvalue"] == er.analyze(rows, "mannwhitneyu", "age", "treatment").pvalue
    assert f"Used the {len(rows)} of 84 rows where" in found["notes"][0]


def test_where_refuses_what_matches_nothing(run):
    assert "its values are 'Male', 'Female'" in run(f"{AGES} --where sex=F", status=2)
    assert "COLUMN=A,B" in run(f"{AGES} --where age>=50", status=2)
    assert "no row where" in run(f"{AGES} --where sex=Male --where sex=Female", status=2)


def test_where_keeps_filled_labels_and_is_no_group(run, tmp_path):
    (tmp_path / "t.csv").write_text("g,sex,y\na,M,1\n,F,2\n,F,3\nb,M,4\n,F,5\n,NA,9\n,F,6\n")
    found = run("test kruskal t.csv --group g --value y --fill-down --where sex!=M --json")
    assert [(one["label"], one["medians"]) for one in json.loads(found)["groups"]] == [
        ("a", [2.5]),
        ("b", [5.5]),
    ]
    (tmp_path / "w.csv").write_text("site,old,new\n1,3.5,4.5\n2,1.5,9.5\n1,2.5,6.5\n")
    assert json.loads(run("test kruskal w.csv --wide --where site=1 --json"))["sizes"] == [2, 2]


def test_by_gives_each_level(run, trial):
    want = {
        sex: er.analyze(rows, "mannwhitneyu", "age", "treatment").pvalue
        for sex, rows in trial.groupby("sex")
    }
    found = json.loads(run(f"{AGES} --by sex --json"))
    assert {one["subset"][6:]: one["pvalue"] for one in found} == want
    many = er.analyze_many(
        trial, "mannwhitneyu", ["age"], "treatment", by="sex", adjust="bonferroni"
    )
    assert many["pvalue"].droplevel(1).to_dict() == pytest.approx(want)
    assert many["pvalue_adjusted"].tolist() == pytest.approx(np.minimum(1, 2 * many["pvalue"]))
    rows = json.loads(
        run("many mann-whitney arthritis.csv --group treatment --value age --by sex --json")
    )["rows"]
    assert {row["sex"]: row["pvalue"] for row in rows} == pytest.approx(want)
    table = er.compare(trial, "treatment", ["age"], by="sex")
    assert table["pvalue"].droplevel(1).to_dict() == pytest.approx(want)


def test_compare_runs_each_columns_own_test(run, trial):
    trial["improved"] = pd.Categorical(trial["improved"], ["None", "Some", "Marked"], ordered=True)
    trial.loc[[0, 1, 50], "age"] = np.nan
    table = er.compare(trial, "treatment", ["improved", "age", "sex"], adjust="holm")
    alone = [
        er.analyze(trial, test, name, "treatment", nan_policy="omit")
        for test, name in [("mannwhitneyu", "improved"), ("mannwhitneyu", "age"), ("fisher", "sex")]
    ]
    assert table["pvalue"].tolist() == [one.pvalue for one in alone]
    assert table["test"].tolist() == [one.test for one in alone]
    assert table["missing"].tolist() == [0, 3, 0]
    assert table.loc["improved", "pvalue_adjusted"] == 3 * alone[0].pvalue
    assert tuple(table.loc["age", ["estimate", "low", "high"]]) == (
        alone[1].estimate,
        *alone[1].confidence_interval(),
    )
    ages = trial.query("treatment == 'Placebo'")["age"].quantile([0.5, 0.25, 0.75])
    assert table.loc["age", "Placebo (summary)"] == "{:.1f} ({:.1f}, {:.1f})".format(*ages)
    assert re.search(r"missing +2 +1\n", repr(table))
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)
    trial.to_csv("t.csv", index=False)
    flags = "--value improved,age,sex --levels None,Some,Marked --adjust holm"
    assert run(f"compare t.csv --group treatment {flags}") == f"{table!r}\n"


def test_compare_takes_no_measurements_for_categories(run, trial):
    trial["age"] = trial["age"].astype(str).where(trial.index != 5, "n.d.")
    with pytest.raises(ValueError, match=r"the text 'n\.d\.' among its numbers"):
        er.compare(trial, "treatment")
    trial.to_csv("t.csv", index=False)
    assert "row 7" in run("compare t.csv --group treatment", status=2)
    assert re.search(r"missing +1 +0", run("compare t.csv --group treatment --missing n.d."))


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ((0.04321,), "= 0.043"),
        ((0.04996,), "= 0.04996"),
        ((0.0504,), "= 0.0504"),
        ((0.05,), "= 0.050"),
        ((0.9996,), "= 0.9996"),
        ((1.0,), "= 1"),
        ((3.14e-9,), "= 3.1e-9"),
        ((0.0432, (0.0428, 0.0436)), "= 0.043"),
        ((0.0432, (0.040, 0.046)), "= 0.04"),
        ((2e-9, (1e-9, 4.11e-9)), "< 4.2e-9"),
        ((1e-6, (0, 5.3e-6), True), "< 5.4e-6"),
        ((1e-300, (0, 1e-300), True), "< 1e-300"),
    ],
)
def test_a_p_value_shows_only_what_is_known(given, shown):
    assert p_phrase(*given) == shown


def test_sentences():
    x, y = [5.1, 6.2, 7.4, 5.9], [4.0, 5.0, 3.3, 4.8, 4.4]
    assert er.mannwhitneyu(x, y, labels=["new", "old"]).sentence() == (
        "Mann-Whitney test (new, n = 4; old, n = 5): U = 20, p = 0.016 (exact, two-sided); "
        "Hodges-Lehmann shift (new - old) 1.8, 96.8% CI 0.3 to 3.4."
    )
    sampled = er.fisher_exact([[9, 5, 3], [4, 8, 7]], method="monte_carlo", n_resamples=999, rng=1)
    assert "exact" not in sampled.sentence() and "999 draws" in sampled.sentence()
    pairs = er.kruskal(x, y, [9, 8, 10, 12]).pairwise().sentence()
    assert re.search(r"a difference between 2 and 3 \(adjusted p = 6\.7e-5\); none shown", pairs)


def test_figures_carry_the_users_names_and_marks(plants):
    result = er.analyze(plants.rename(columns={"group": "soil"}), "kruskal", "weight", "soil")
    ax = result.plot_data(comparisons=result.pairwise(), log=True)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_yscale()) == ("soil", "weight", "log")
    assert {"p = 0.011", "p = 0.52", "p = 0.22"} < {text.get_text() for text in ax.texts}
    assert len(ax.collections[0].get_offsets()) == 30
    ax = result.plot_data(comparisons=result.pairwise(), marks="letters", labels="ABC", title="")
    assert {round(text.get_position()[0]): text.get_text() for text in ax.texts[:3]} == {
        0: "ab",
        1: "b",
        2: "a",
    }
    assert ax.get_xticklabels()[0].get_text() == "A" and not ax.get_title()
    assert ax.get_xticklabels(minor=True)[0].get_text() == "\nn = 10"
    with pytest.raises(ValueError, match="needs positive values"):
        er.kruskal([0, 1], [2, 3]).plot_data(log=True)
    pyplot.close("all")


def test_numbers_at_risk_and_sens_line():
    times = [[3, 10, 10, 25, 40], [5, 8, 20, 21]]
    ax = er.logrank(*times, events=[[1, 0, 1, 1, 0], [1, 1, 1, 0]]).plot_data()
    shown = [
        (text.xy[0], int(text.get_text())) for text in ax.texts if text.xycoords != "axes fraction"
    ]
    ticks = [tick for tick, _ in shown[: len(shown) // 2]]
    assert shown == [(tick, sum(t >= tick for t in own)) for own in times for tick in ticks]
    years, values = np.array([1, 2, 4, 7, 8]), np.array([2.0, 2.5, 5, 6, 9])
    x, y = er.mann_kendall(values, years).plot_data().lines[-1].get_data()
    want = stats.theilslopes(values, years, method="joint")
    assert y == pytest.approx(want.intercept + want.slope * x)
    pyplot.close("all")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.links = set(), set(), set()
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links |= {value for name, value in attrs if name.endswith(("href", "src"))}

    def handle_data(self, data):
        self.texts.add(data)


@pytest.fixture(params=["test kruskal odd.csv --value y --pairwise", "compare odd.csv"])
def save(request, run, tmp_path):
    frame = pd.DataFrame({"g": np.repeat(ODD, 4), "y": np.arange(12) ** 1.5, "kind": ODD * 4})
    frame.to_csv("odd.csv", index=False)

    def saved(name):
        run(f"{request.param} --group g --output {name}")
        return tmp_path / name

    return saved


def test_html_is_one_file_in_which_text_stays_text(save):
    text = save("r.html").read_text("utf-8")
    page = Page(text)
    assert set(ODD) <= page.texts and "script" not in page.tags
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert f"exactrank {er.__version__}" in text and "--group g" in text and "Wallis (1952)" in text
    assert "compare" in text or "&lt;script&gt;</text>" in text


@pytest.mark.skipif(not shutil.which("chromium"), reason="It needs the browser chromium.")
def test_a_browser_shows_the_report(save, tmp_path):
    flags = "--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={tmp_path / 'browser'}"
    shown = subprocess.run(
        ["chromium", *flags, "--dump-dom", save("r.html").as_uri()],
        capture_output=True,
        check=True,
        timeout=120,
    )
    page = Page(shown.stdout.decode())
    assert set(ODD) <= page.texts and "table" in page.tags and "script" not in page.tags


def test_workbooks_and_markdown_keep_text_as_typed(save):
    cells = [cell for row in openpyxl.load_workbook(save("r.xlsx")).active for cell in row]
    assert set(ODD) <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}
    text = (path := save("r.md")).read_text("utf-8")
    assert all(label in text.replace("\\", "") for label in ODD) and "<script>" not in text
    assert all(path.with_name(name).exists() for name in re.findall(r"!\[.*\]\((.*)\)", text))


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="It needs TeX."
)
def test_latex_compiles(save):
    subprocess.run(
        ["pdflatex", "-interaction=batchmode", save("r.tex").name], capture_output=True, check=True
    )
    text = subprocess.run(
        ["pdftotext", "r.pdf", "-"], capture_output=True, text=True, check=True
    ).stdout
    assert all(part in text for part in ("<script>", "=1+1", "50%", "a&b"))


def test_text_in_a_saved_figure_is_editable(run, tmp_path):
    run(
        "test logrank leukaemia.csv --group therapy --value weeks --event relapsed "
        "--plot-data km.svg"
    )
    assert ">not maintained</text>" in (tmp_path / "km.svg").read_text()
    assert "a report is saved as" in run(f"{AGES} --output r.docx", status=2)
