"""No output destroys an input or an earlier result, and each file is what its name says."""

import io
import os
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from files import LONG, command, text, workbook
from internals import KeptFeatures, bars, tables

import exactrank as er

NAMED = ["--value", "y", "--group", "arm"]
CONTENT = text(["arm", "y"], *LONG)


def linked(path, how):
    if how == "same":
        return path
    link = path.with_stem("link")
    (os.link if how == "hard" else os.symlink)(path, link)
    return link


@pytest.mark.parametrize("how", ["same", "soft", "hard"])
@pytest.mark.parametrize(
    ("line", "suffix"),
    [
        ("compare DATA --group arm -o OUT", ".csv"),
        ("many kruskal DATA --group arm -o OUT", ".csv"),
        ("table kruskal --data DATA -o OUT", ".csv"),
        ("calibrate kruskal --data DATA -o OUT", ".csv"),
        ("calibrate kruskal --data DATA --plot OUT", ".svg"),
        ("power kruskal 5,5,5 --pilot DATA -o OUT", ".csv"),
        ("sample-size kruskal --pilot DATA -o OUT", ".csv"),
        ("test kruskal DATA -o OUT", ".xlsx"),
        *(
            (f"test kruskal DATA {flag} OUT", ".svg")
            for flag in ("--plot", "--plot-data", "--plot-pairs")
        ),
    ],
)
def test_an_input_is_never_written(line, suffix, how, tmp_path):
    content = workbook(["arm", "y"], *LONG) if suffix == ".xlsx" else CONTENT.encode()
    (path := tmp_path / f"d{suffix}").write_bytes(content)
    words = [
        {"DATA": path, "OUT": linked(path, how) if word == "OUT" else None}.get(word, word)
        for word in line.split()
    ]
    status, _, err = command(*words, *NAMED[: 2 if "--group" in line else 4])
    assert (status, path.read_bytes()) == (2, content) and "reads that file" in err


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("t.csv.partial", "table kruskal --data t.csv.partial -o t.csv"),
        ("r-figure.svg", "test kruskal r-figure.svg -o r.md"),
    ],
)
def test_nor_by_a_file_that_goes_with_an_output(name, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text(CONTENT)
    assert command(*line.split(), *NAMED)[0] == 2 and (tmp_path / name).read_text() == CONTENT


def test_nor_when_it_comes_by_standard_input(tmp_path):
    (path := tmp_path / "d.csv").write_text(CONTENT)
    with path.open() as file:
        words = [sys.executable, "-m", "exactrank", "compare", "-", "--group", "arm", "-o", path]
        assert subprocess.run(words, stdin=file, capture_output=True).returncode == 2
    assert path.read_text() == CONTENT


def test_an_interrupted_table_keeps_the_earlier_one(tmp_path, monkeypatch):
    (path := tmp_path / "t.csv").write_text("finished")
    line, columns_of = ["table", "kruskal", "3,3,3..5", "-o", path], tables.constant_columns

    def interrupted(null, alpha):
        if null.model.counts.max() == 5:
            raise KeyboardInterrupt
        return columns_of(null, alpha)

    with monkeypatch.context() as patch:
        patch.setattr(tables, "constant_columns", interrupted)
        status, _, err = command(*line)
    assert (status, path.read_text()) == (130, "finished") and "t.unfinished.csv" in err
    assert len(pd.read_csv(tmp_path / "t.unfinished.csv")) == 2
    assert command(*line)[0] == 0 and len(pd.read_csv(path)) == 3
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "more", [["-o", "m.docx"], ["-o", "m.pdf"], ["-o", "m.xlsx", "--format", "csv"]]
)
def test_a_name_that_promises_another_format_is_refused(more, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text(CONTENT)
    status, _, err = command("many", "kruskal", "d.csv", "--group", "arm", *more)
    assert (status, len(list(tmp_path.iterdir()))) == (2, 1) and "cannot write" in err


@pytest.mark.skipif(sys.platform != "linux", reason="It needs a shell and /dev/full.")
@pytest.mark.parametrize(("redirection", "status"), [(">&-", 0), (">/dev/full", 2)])
def test_a_standard_output_that_fails_gives_no_traceback(redirection, status, tmp_path):
    (tmp_path / "d.csv").write_text(CONTENT)
    line = f'"$0" -m exactrank compare d.csv --group arm -o r.html {redirection}'
    done = subprocess.run(
        ["sh", "-c", line, sys.executable], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == status and done.stderr.count("\n") == bool(status)
    assert status or (tmp_path / "r.html").exists()


def test_a_workbook_refuses_what_it_would_cut(tmp_path):
    path, long = tmp_path / "t.xlsx", "x" * 40_000
    for write in (
        lambda: er.write_table(pd.DataFrame({"name": [long]}), path),
        lambda: er.write_table(pd.DataFrame({"n": range(1_048_576)}), path),
        lambda: er.write_table(pd.DataFrame([range(16_385)]), path),
        lambda: er.write_report(
            er.kruskal([1, 2], [3, 4], labels=[long, "b"]), path, labels=["a", "b"]
        ),
    ):
        with pytest.raises(ValueError, match="a workbook's"):
            write()
    assert not path.exists()


LABELS = ["CO₂", "m² s⁻¹", "½ dose ≥ 5 µg", "Ångström–Čech", "α/β → ΔΩ", "37 ℃ ‰ €"]


def test_latex_spells_what_pdflatex_lacks(tmp_path):
    er.write_report(er.kruskal(*[[n, n + 6] for n in range(6)], labels=LABELS), tmp_path / "r.tex")
    assert r"CO\textsubscript{2}" in (tmp_path / "r.tex").read_text("utf-8")
    with pytest.warns(er.ExactRankWarning, match="XeLaTeX"):
        er.format_table(pd.DataFrame({"name": ["対照"]}), "latex")
    if shutil.which("pdflatex"):
        words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "r.tex"]
        assert subprocess.run(words, cwd=tmp_path, capture_output=True).returncode == 0


def test_labels_that_no_font_has_warn_at_most_once(tmp_path):
    result = er.kruskal([1, 2], [3, 4], labels=["対照群", "治療群"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        er.write_report(result, tmp_path / "r.html")
    assert [one.category for one in caught] in ([], [er.ExactRankWarning])


def test_a_scheduler_without_workers_says_so():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 0, "processes": False, "dashboard_address": None}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster) as client,
        warnings.catch_warnings(action="error", category=er.ExactRankWarning),
        pytest.raises(er.ExactRankWarning, match="no workers"),
    ):
        er.critical_table("kruskal", [3, 3, 3], executor=client)


def test_an_interrupted_many_keeps_its_rows_and_resumes(tmp_path, monkeypatch):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 4)), columns=[*"wxyz"])
    frame.assign(g=[*"abc"] * 3).to_csv(tmp_path / "d.csv", index=False)
    line = "many", "conover", tmp_path / "d.csv", "--group", "g", "--seed", 1, "-o"
    assert command(*line, tmp_path / "whole.csv")[0] == 0
    put, seen = KeptFeatures.put, []

    def stopping(keeper, index, *rest):
        seen.append(index)
        if seen == [0, 1, 2]:
            raise KeyboardInterrupt
        put(keeper, index, *rest)

    monkeypatch.setattr(KeptFeatures, "put", stopping)
    assert command(*line, tmp_path / "m.csv")[0] != 0
    assert pd.read_csv(tmp_path / "m.csv")["feature"].tolist() == ["w", "x"]
    assert command(*line, tmp_path / "m.csv")[0] == 0 and seen == [0, 1, 2, 2, 3]
    assert (tmp_path / "m.csv").read_text() == (tmp_path / "whole.csv").read_text()


@pytest.mark.parametrize(("is_terminal", "progress"), [(True, None), (False, None), (True, False)])
def test_long_work_shows_a_bar_on_a_terminal(is_terminal, progress, monkeypatch):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda self: is_terminal})()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(bars, "UNASKED_SECONDS", -1)
    er.critical_table("kruskal", ["3,3,2..4"], progress=progress)
    assert ("Table" in screen.getvalue()) == (is_terminal and progress is None)
