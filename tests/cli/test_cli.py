"""The command line."""

import io
import json
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from internals import COMMANDS

import exactrank as er
from exactrank.cli import main

PLANTS = "test kruskal plant_growth.csv --value weight --group group"


@pytest.fixture
def run(capsys, monkeypatch, examples):
    monkeypatch.chdir(examples)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return run


def test_report(run):
    status, out, err = run(PLANTS + " --pairwise")
    assert (status, err) == (0, "")
    for fact in (
        "trt1   10  4.55",
        "2 values in 1 run",
        "0.01459216814 (exact)",
        "0.01842",
        "differ",
    ):
        assert fact in out


def test_json_has_the_result_s_fields(run, plants):
    fields = json.loads(run(PLANTS + " --json --pairwise")[1])
    result = er.analyze(plants, "kruskal", "weight")
    assert fields == {**result.to_dict(), "pairwise": result.pairwise().to_dict()}


def test_blocks_responses_and_order(run):
    barley = "barley.csv --group variety --block location --value yield_1931 --json"
    assert (
        json.loads(run(f"test sen {barley} --value yield_1932 --method asymptotic")[1])["df"] == 8
    )
    assert json.loads(run(f"test page {barley} --order S,M,V,P,T")[1])["labels"] == list("SMVPT")


@pytest.mark.filterwarnings("always::exactrank.ExactRankWarning")
def test_standard_input_and_warnings(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"[red]a\tb\n1\t1\n1\t1\n")))
    status, out, err = run("test kruskal - --wide")
    assert status == 0
    assert "[red]a  2" in out
    assert err.startswith("warning: The covariance is singular")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (PLANTS + " --bogus", "--bogus"),
        (PLANTS + " --workers many", "--workers"),
        (PLANTS + " --scores mood", "no option 'scores'"),
        (PLANTS + " --method exact --max-memory 1kb", "max_memory"),
        (PLANTS + " --plot nowhere/a.png", "no folder"),
        (PLANTS.replace("kruskal", "anova"), "unknown test 'anova'"),
        (PLANTS.replace("kruskal", "jonckheere"), "--order"),
        (PLANTS.replace("kruskal", "friedman"), "--block"),
        (PLANTS.replace("weight", "mass"), "the columns are 'group', 'weight'"),
        (PLANTS.replace("plant", "absent"), "absent_growth.csv: "),
        ("table kruskal 5;5", "cannot read the design"),
        ("table sen 3x4", "--data"),
        ("table kruskal 5,5 --alpha 5", "alpha must be"),
        ("power kruskal 5,5 --location 0,1,2", "location must have length 2"),
        ("power kruskal 5,5 --distribution gauss", "unknown distribution"),
    ],
)
def test_bad_input_exits_with_one_line(run, line, cause):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize(
    "line",
    [PLANTS, "calibrate friedman 3x3..6", "power mood 6,6 --scale 1,4 --effect 0,1 --noncentral"],
)
def test_plots(run, line, tmp_path):
    assert run(f"{line} --plot {tmp_path}/a.png")[0] == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_table_of_a_tie_pattern_by_block(run):
    out = run("table friedman 3x3 --ties 1,2/1,1,1/2,1 --alpha 0.2 --format csv")[1]
    null = er.null_distribution("friedman", er.complete_blocks(3, 3), [[1, 2], [1, 1, 1], [2, 1]])
    assert pd.read_csv(io.StringIO(out))["size"][0] == pytest.approx(null.critical_value(0.2).size)


@pytest.mark.parametrize("stop", ["kill", "interrupt"][: 1 if sys.platform == "win32" else 2])
def test_a_stopped_table_resumes(run, tmp_path, stop):
    path = tmp_path / "table.csv"
    line = "table mood --groups 3 --max-size 5 --method monte_carlo --seed 1 --n-resamples 400000"
    process = subprocess.Popen([sys.executable, "-m", "exactrank", *line.split(), "-o", path])
    while not path.exists() and process.poll() is None:
        time.sleep(0.01)
    process.kill() if stop == "kill" else process.send_signal(signal.SIGINT)
    assert process.wait() in ((-9, 1) if stop == "kill" else (130,))
    assert 0 < len(pd.read_csv(path)) < 35
    assert run(f"{line} -o {path} --alpha 0.1")[0] == 2
    assert run(f"{line} -o {path}")[0] == 0
    assert path.read_text() == run(f"{line} --format csv")[1]
    assert not list(tmp_path.glob("*.partial"))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_grouped_and_its_examples_run(run, command, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(examples, tmp_path / "examples"))
    options, shown = run(f"{command} --help")[1].split("\nExamples:\n")
    assert command == "list" or ("\nComputing:\n" in options and "\nOptions:\n" not in options)
    lines = [line.split("exactrank ")[1] for line in shown.splitlines() if "exactrank " in line]
    assert [run(line)[0] for line in lines] == [0] * len(lines) != []
