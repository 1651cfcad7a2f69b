"""The two promises: released names keep working, and stored files keep opening."""

import base64
import json
import pickle
import shutil
import zlib
from pathlib import Path

import pandas as pd
import pytest
import released

import exactrank as er

STORED = Path(__file__).parents[1] / "stored"
RELEASES = [STORED / "e75123c", STORED / "db12801", STORED / "c20ad08"]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
NO_DEFAULT = "<class 'inspect._empty'>"


def unpickled(folder):
    packed = base64.b64decode((folder / "objects.pickle.zlib.b64").read_text())
    lines = (folder / "objects.jsonl").read_text().splitlines()
    return pickle.loads(zlib.decompress(packed)), [json.loads(line) for line in lines]


def without_corrected(fields):
    """Less what is worked out when it is shown, and was misleading in the release."""
    if corrected := {"logrank": "medians", "skillings_mack": "mean_ranks"}.get(
        fields.get("test", "").removesuffix("_trend")
    ):
        for group in fields.get("groups", ()):
            del group[corrected]
    for row in fields["table"] if fields.get("ranking") == "pairwise" else ():
        del row["pvalue_unadjusted"]
    return fields


def assert_holds(now, then):
    """Every field of `then` is in `now`, with the same value."""
    if isinstance(then, dict):
        for name in then:
            assert_holds(now[name], then[name])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    elif isinstance(then, float):  # some fields are computed when they are shown
        assert now == pytest.approx(then, rel=1e-12, abs=0)
    else:
        assert now == then


def names_of(release):
    return json.loads((release / "names.json").read_text())


@each_release
def test_names_flags_columns_and_fields_stay(release):
    now, sets = released.names()["sets"], names_of(release)["sets"]
    assert {kind: set(then) - set(now[kind]) for kind, then in sets.items()} == {
        kind: set() for kind in sets
    }


@each_release
def test_every_released_call_still_binds(release):
    now = released.names()["signatures"]
    for name, then in names_of(release)["signatures"].items():
        positional = [parameter for parameter in then if "POSITIONAL" in parameter[1]]
        assert now[name][: len(positional)] == positional, name
        named = [parameter for parameter in then if parameter[1] != "VAR_KEYWORD"]
        assert all(parameter in now[name] for parameter in named), name
        if len(named) < len(then):  # The shared keywords are spelled out, or are still gathered.
            assert {"method", "options", "own"} & {parameter[0] for parameter in now[name]}, name
        added = [parameter for parameter in now[name] if parameter not in then]
        assert all(default != NO_DEFAULT or "VAR" in kind for _, kind, default in added), name


@pytest.mark.parametrize("folder", [*RELEASES, STORED / "pickle-2"], ids=lambda one: one.name)
def test_pickles_open_whole_and_still_compute(folder):
    objects, shown = unpickled(folder)
    results = objects["results"]
    for item, fields in zip([*results.values(), *objects["comparisons"]], shown, strict=True):
        assert_holds(item.to_dict(), without_corrected(fields))
        assert item._repr_html_().startswith("<table>")
    for name, result in results.items():
        fresh = released.RESULTS[name]()
        assert (result.error_kind, result.is_upper_bound) == (
            fresh.error_kind,
            fresh.is_upper_bound,
        )
        rounded = 1e-2 if name == "bounded" else 1e-10  # its grid follows the planner's costs
        again = max(result.null.pvalue(result.statistic), 1e-300)
        assert again == pytest.approx(result.pvalue, rel=rounded)
    again, stored = results["sen"].pairwise(), objects["comparisons"][1]
    pd.testing.assert_frame_equal(again.table[stored.table.columns], stored.table, rtol=1e-13)
    null = results["jonckheere"].null
    assert (objects["tail"], objects["cut"]) == (null.tail(30.0), null.critical_value(0.1))
    assert (objects["null"].pmf.sum(), objects["procedure"].name) == (pytest.approx(1), "sen")


def test_pickles_of_later_kinds_open_whole():
    objects, shown = unpickled(STORED / "pickle-2-pairs")
    for item, fields, fresh in zip(objects, shown, released.later_objects(), strict=True):
        assert_holds(item.to_dict(), without_corrected(fields))
        assert item.null.critical_value(0.3).size == fresh.null.critical_value(0.3).size


def test_pickles_of_counts_shapes_and_doses_open_whole():
    objects, shown = unpickled(STORED / "pickle-2-counts")
    for item, fields, fresh in zip(objects, shown, released.newest_objects(), strict=True):
        assert_holds(item.to_dict(), fields)
        assert item.sentence() == fresh.sentence()
    for result in objects[:-1]:
        assert result.null.pvalue(result.statistic) == pytest.approx(result.pvalue)


def test_stored_notes_become_cautions():
    objects, shown = unpickled(STORED / "pickle-2-cautions")
    for item, fields in zip(objects, shown, strict=True):
        assert_holds(item.to_dict(), fields)
    kinds = [[caution.kind for caution in result.cautions] for result in objects]
    assert kinds == [["correlated"], ["centred"], ["constant"]]


@pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")
def test_pickles_with_cautions_open_whole():
    objects, shown = unpickled(STORED / "pickle-3")
    for item, fields, fresh in zip(objects, shown, released.cautioned_objects(), strict=True):
        assert_holds(item.to_dict(), fields)
        assert item.cautions == fresh.cautions != ()


def test_pickles_of_trials_and_experiments_open_whole():
    objects, shown = unpickled(STORED / "pickle-3-trials")
    for item, fields, fresh in zip(objects, shown, released.trial_objects(), strict=True):
        assert_holds(item.to_dict(), fields)
        assert item.sentence() == fresh.sentence()


def test_a_study_table_prints_alike_after_pickling():
    table = released.study_table()
    assert str(pickle.loads(pickle.dumps(table))) == str(table)


@each_release
@pytest.mark.parametrize("name", released.RESULTS)
def test_the_same_calls_give_the_released_results(name, release):
    then = dict(zip(released.RESULTS, unpickled(release)[1], strict=False))[name]
    now = released.RESULTS[name]().to_dict()
    for fields in (now, then):
        fields["engine"] = fields["engine"].removeprefix("tilted ")
    for field in ("method", "engine", "pvalue_fraction", "seed", "df", "format_version"):
        assert now[field] == then[field]
    rounded = 1e-2 if name == "bounded" else 1e-10
    assert now["pvalue"] == pytest.approx(then["pvalue"], rel=rounded, abs=0)


@each_release
@pytest.mark.parametrize("name", released.STUDIES)
@pytest.mark.parametrize("from_pickle", [False, True])
def test_checkpoints_resume(name, from_pickle, release, tmp_path, monkeypatch):
    if from_pickle:
        for key, result in unpickled(release)[0]["results"].items():
            monkeypatch.setitem(released.RESULTS, key, lambda result=result: result)
    elif name == "result-function":
        then, now = unpickled(release)[0]["results"]["function"], released.RESULTS["function"]()
        if now.null.model.scores.values.max() > 1.5 * then.null.model.scores.values.max():
            pytest.skip("the stored normal scores were all even by chance of that processor")
    path, done = shutil.copy(release / "checkpoints" / f"{name}.jsonl", tmp_path), []
    resumed = released.STUDIES[name](checkpoint=path, progress=lambda n, total: done.append(n))
    assert done == [1, 2]
    fresh = released.STUDIES[name](rng=resumed.attrs["seed"])
    ranges = fresh.columns.intersection(["critical_value_low", "critical_value_high"])
    fresh.loc[0, ranges] = float("nan")  # The stored row has no range of its constant.
    pd.testing.assert_frame_equal(resumed, fresh, check_like=True)


def test_every_engine_keeps_its_name(only_engine):
    names = set()
    for engine, test in [
        ("split", er.kruskal),
        ("sparse scores", er.kruskal),
        ("sparse path", er.median_trend),
    ]:
        only_engine(engine)
        names.add(test(*released.SAMPLES).engine)
    assert names == {"split", "sparse lattice", "path"}
