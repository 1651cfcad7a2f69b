"""Tables and calibration, and how long runs resume and spread."""

import json
import os
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import OF_TWO, TESTS
from internals import safe_constant

import exactrank as er
from exactrank.procedures.registry import find

DESIGNS = er.one_way_designs(3, 4, 2)
SAMPLED = {"method": "monte_carlo", "n_resamples": 2000}


def test_published_kruskal_wallis_constants():
    table = er.critical_table("kruskal", [(2, 2, 2), (5, 5, 5)], alpha=[0.05, 0.01])
    assert table["attainable"].tolist() == [False, False, True, True]
    assert table["critical_value"].tolist()[2:] == pytest.approx([5.78, 8.0])
    assert "not attainable" in er.format_table(table)
    assert json.loads(er.format_table(table, "json"))["rows"][0]["critical_value"] == "inf"


OF_VALUES = {
    "sen",
    "conover",
    "fligner",
    "logrank",
    "logrank_trend",
    "cochran_q",
    "fisher_pitman",
    "fisher_pitman_paired",
}


@pytest.mark.parametrize("test", TESTS)
def test_every_test_has_every_study(test):
    procedure, rng = find(test), np.random.default_rng(0)
    k, n = (2, 8) if procedure.pairing or test in OF_TWO else (3, 5)
    subject = design = er.complete_blocks(k, n) if procedure.blocked else [n - 1] * k
    if procedure.layout.is_series:
        subject = design = 9
    options = {"score_test": {"scores": "normal"}, "umbrella": {"peak": 2}}.get(test, {})
    if of_values := test in OF_VALUES:
        values = rng.permutation(k * n) % (2 if test == "cochran_q" else 99)
        frame = pd.DataFrame(
            {"value": values, "group": np.arange(k * n) % k, "b": np.arange(k * n) // k}
        )
        subject = er.analyze(frame, test, block="b" if procedure.blocked else None)
        with pytest.raises(ValueError, match="depends on the observed values"):
            er.critical_table(test, design)
    cut = er.critical_table(test, subject, 0.2, **options).iloc[0]
    assert 0 < cut["size"] <= 0.2
    assert er.calibrate(test, subject, 0.2, **options)["size"].tolist() == [cut["size"]]
    if procedure.layout.is_series:
        with pytest.raises(ValueError, match="is not simulated"):
            er.power(test, design)
        return
    if test not in ("logrank", "logrank_trend", "cochran_q", "conover", "fligner"):
        n_simulations = 300 if of_values else 20_000
        null = er.power(
            test, design, alpha=0.2, n_simulations=n_simulations, rng=1, **options
        ).iloc[0]
        assert abs(null["power"] - cut["size"]) < 4 * null["standard_error"]
    has_formula = test not in ("shirley", "anderson_ksamp", *OF_TWO - {"mannwhitneyu"})
    if test == "sen" or (
        has_formula and not (of_values or procedure.pairing or procedure.block_keys)
    ):
        limit = er.asymptotic_power(test, design, **options)["power"]
        assert limit.tolist() == pytest.approx([0.05])


@pytest.mark.parametrize(
    ("test", "design", "options"),
    [
        ("kruskal", [6, 7, 8], {}),
        ("lepage", [5, 5, 4], {"scores": "klotz"}),
        ("van_der_waerden", [8, 9], {"alternative": "less"}),
        ("page", "4x5", {"alternative": "two-sided"}),
        ("kruskal", [4, 5, 6], {"pairwise": True, "ties": [3] * 5}),
    ],
)
def test_printed_constants_keep_every_attainable_value_on_its_side(test, design, options):
    table = er.critical_table(test, design, [0.2, 0.1, 0.05, 0.01], **options)
    for row in table.itertuples():
        upper = row.tail != "lower"
        printed = safe_constant(row.critical_value, row.boundary, upper, 2)
        sign, places = (1 if upper else -1), len(printed.partition(".")[2])
        assert (
            sign * round(row.boundary, places)
            < sign * float(printed)
            <= sign * row.critical_value + 1e-12
        )
    assert safe_constant(5.66571, 5.6428) == "5.6657"
    assert safe_constant(7.199999999999999, 7) == "7.2000"
    assert safe_constant(5.00008, 5.00002) == "5.00008"


def test_a_sampled_row_shows_its_method_and_error():
    text = er.format_table(er.critical_table("klotz", [30, 30, 30], n_resamples=9999))
    assert "monte_carlo" in text
    assert "±" in text


def test_calibration():
    frame = er.calibrate("kruskal", er.one_way_designs(3, 10, 2, equal=True), tolerance=0.006)
    inside = (frame["true_size"] - 0.05).abs() <= 0.006
    start = frame["adequate_from"][0]
    assert inside[frame["n"] >= start].all()
    assert not inside[frame["n"] == start - 3].any()
    null = er.null_distribution("kruskal", [10, 10, 10])
    after, limit = null.pmf.cumsum(), null.asymptotic.cdf(null.support)
    assert frame["max_gap"].iloc[-1] == pytest.approx(
        np.maximum(after - limit, limit - after + null.pmf).max()
    )
    assert er.plot_calibration(frame).lines[0].get_ydata().tolist() == frame["true_size"].tolist()


def test_calibration_of_a_limit_that_is_off_centre():
    assert er.calibrate("median_trend", [4, 5, 6])["true_size"][0] == pytest.approx(
        0.0928, abs=5e-5
    )
    null = er.null_distribution("median_trend", [4, 5, 6])
    both = er.calibrate("median_trend", [4, 5, 6], alternative="two-sided")
    assert both["true_size"][0] == pytest.approx(
        null.pmf[abs(null.support) > null.asymptotic.isf(0.025)].sum()
    )


def interrupted(path, after, **options):
    def progress(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        er.critical_table("mood", DESIGNS, checkpoint=path, progress=progress, **SAMPLED, **options)


def test_a_rerun_resumes_with_the_first_run_s_seed(tmp_path):
    path, seen = tmp_path / "checkpoint", []
    interrupted(path, 4)
    path.write_bytes(path.read_bytes()[:-20])  # as a kill in the middle of a line leaves it
    resumed = er.critical_table(
        "mood", DESIGNS, checkpoint=path, **SAMPLED, progress=lambda done, total: seen.append(done)
    )
    assert seen == list(range(3, len(DESIGNS) + 1))
    whole = er.critical_table("mood", DESIGNS, rng=resumed.attrs["seed"], **SAMPLED)
    pd.testing.assert_frame_equal(resumed, whole, check_exact=True)


def test_other_settings_and_other_files_are_refused_and_kept(tmp_path):
    path = tmp_path / "checkpoint"
    interrupted(path, 2, rng=1)
    for cause, content in [
        (r"other settings \(alpha\)", path.read_text()),
        ("not a checkpoint", "my notes"),
    ]:
        path.write_text(content)
        with pytest.raises(ValueError, match=cause):
            er.critical_table("mood", DESIGNS, 0.1, checkpoint=path, rng=1, **SAMPLED)
        assert path.read_text() == content


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "stored" / "checkpoint-1.jsonl", tmp_path)
    seen = []
    resumed = er.critical_table(
        "kruskal", DESIGNS, checkpoint=path, progress=lambda done, total: seen.append(done)
    )
    assert seen[0] == 3
    pd.testing.assert_frame_equal(resumed, er.critical_table("kruskal", DESIGNS))


def test_processes_give_the_same_tables():
    arguments = "lepage", DESIGNS[:3]
    with ProcessPoolExecutor(2) as pool:
        for study in (er.critical_table, er.calibrate, er.power):
            pd.testing.assert_frame_equal(
                study(*arguments, rng=5, executor=pool, **SAMPLED),
                study(*arguments, rng=5, **SAMPLED),
                check_exact=True,
            )


def test_a_lambda_reaches_a_process_pool():
    options = {"scores": lambda u: u**2, "location": [0, 1], "n_simulations": 50, "rng": 5}
    features = np.random.default_rng(0).poisson(3, (2, 3, 5))
    with ProcessPoolExecutor(1) as pool:
        pd.testing.assert_frame_equal(
            er.power("score_test", [5, 5], executor=pool, **options),
            er.power("score_test", [5, 5], **options),
        )
        there, here = (
            er.score_test(*features, scores=options["scores"], axis=1, executor=executor).pvalue
            for executor in (pool, None)
        )
    assert there.tolist() == here.tolist()


def test_dask_gives_the_same_table_when_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    from exactrank.cli import main

    options = {"method": "monte_carlo", "n_resamples": 500_000, "rng": 5}
    designs = er.one_way_designs(3, 6, 2)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = min(client.run(os.getpid).values())

        def kill_a_worker(done, total):
            if done == 3:
                os.kill(victim, 9)

        spread = er.critical_table(
            "mood", designs, executor=client.get_executor(), progress=kill_a_worker, **options
        )
        client.wait_for_workers(2)
        assert victim not in client.run(os.getpid).values()
        with pytest.raises(SystemExit, match=r"^0$"):
            main(
                [
                    "table",
                    "mood",
                    "4,4,4",
                    "--scheduler",
                    cluster.scheduler_address,
                    "-o",
                    str(tmp_path / "t.csv"),
                ]
            )
    pd.testing.assert_frame_equal(
        spread, er.critical_table("mood", designs, **options), check_exact=True
    )
    assert (tmp_path / "t.csv").read_text() == er.format_table(
        er.critical_table("mood", [4, 4, 4]), "csv"
    )
