"""Every cell has a role, names alone refuse nothing, and no row of data is dropped on a guess."""

import csv
import dataclasses
import datetime
import inspect
import io
import json
import struct

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlwt
from files import BY_COLUMNS, GROUPS, LONG, NAMES, SAMPLES, TABLE, File, command, text, workbook
from internals import Layout, Ledger

import exactrank as er

ONE_WAY, BLOCKS = er.kruskal(*SAMPLES).pvalue, er.friedman(TABLE).pvalue
WIDE, HEAD = "kruskal --wide", ["arm", "y"]
WORDS = """Case Control Patient Healthy No Yes Average SD Total Mean N Max Min Sum Median ID Day
Year Subject Animal Group Dose Sample Range Count Number Trial Date Notes Time Code Ave SEM g mg"""


def messy_sheet(rng):
    """Rows of text, with the options that read them."""
    table = rng.normal(20, 4, (rng.integers(4, 9), 3)).round(2).tolist()
    layout = rng.choice(["wide", "long", "rows", "features", "whole"])
    if layout == "rows":
        rows = [["", *(f"rep {i + 1}" for i in range(len(table)))]]
        rows += [[name, *values] for name, values in zip(NAMES, np.transpose(table), strict=True)]
    elif layout == "wide":
        rows = [["Name", *NAMES], *([f"s{i}", *row] for i, row in enumerate(table))]
    else:
        rows = [["arm", *NAMES], *(["ab"[i % 2], *row] for i, row in enumerate(table))]
    options = {
        "long": {"value": "Low", "group": "arm"},
        "features": {"features": True, "group": "arm"},
        "whole": {},
    }.get(layout, {layout: True})
    if rng.random() < 0.4:
        rows = [[*row, "Notes" if not i else "torn bag" * (i == 2)] for i, row in enumerate(rows)]
    if rng.random() < 0.3:
        rows.insert(1, ["", *["(mg)"] * (len(rows[0]) - 1)])
    if rng.random() < 0.3:
        rows.insert(3, ["# checked twice"])
    if rng.random() < 0.4:
        rows = [["Field trial"], [], *rows]
    if rng.random() < 0.3:
        rows += [[], ["Source: the field book"]]
    if rng.random() < 0.3:
        options = options | {"skip_columns": [4]}
    return rows, options


@pytest.mark.parametrize("seed", range(150))
def test_no_cell_lacks_a_role_and_the_values_are_the_table_s(seed):
    rows, options = messy_sheet(np.random.default_rng(seed))
    found = er.preview(io.StringIO(text(*rows)), **options)
    assert found.refusal is None
    cells = found.cells()
    written = {
        (i, j): str(cell)
        for i, row in enumerate(rows, 1)
        for j, cell in enumerate(row, 1)
        if str(cell)
    }
    assert dict(zip(zip(cells.row, cells.column, strict=True), cells.text, strict=True)) == written
    assert set(cells.role) <= {"header", "value", "label", "unused", "left out"}
    in_table = found.table.select_dtypes("number").to_numpy().ravel()
    assert sorted(cells.text[cells.role == "value"].astype(float)) == sorted(in_table)
    for reason in cells.reason[cells.role == "left out"]:
        assert any(reason in note for note in found.notes)


def test_a_cell_without_a_role_stops_the_reader(monkeypatch):
    monkeypatch.setattr(Ledger, "leave_out_columns", lambda *_: None)
    with pytest.raises(ValueError, match="no role for cell C2"):
        er.read_table(io.StringIO("a,b,Notes\n1.5,2,wet\n3,4.5,\n"), wide=True)


@pytest.mark.parametrize("seed", range(300))
def test_the_groups_names_do_not_change_a_clean_sheet(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(5, 12), rng.integers(2, 5)
    table = [
        rng.normal(9, 2, shape).round(1),
        rng.integers(1, 6, shape),
        rng.integers(10, 200, shape),
    ][seed % 3]
    names = rng.choice(WORDS.split(), shape[1], replace=False).tolist()
    long = [[name, y] for name, column in zip(names, table.T, strict=True) for y in column]
    right = er.kruskal(*table.T, method="asymptotic").pvalue
    for content, options in [
        (text(names, *table), {"wide": True}),
        (text(["group", "value"], *long), {"value": "value", "group": "group"}),
    ]:
        frame = er.read_table(io.StringIO(content), **options)
        assert er.analyze(frame, "kruskal", method="asymptotic").pvalue == pytest.approx(right)


def beside(*columns):
    return [[*row, *(own[i] for own in columns)] for i, row in enumerate([NAMES, *TABLE])]


SUBCOLUMNS = [[y + d for y in row for d in (-0.5, 0.5)] for row in TABLE]
REFUSED = {
    "two tables": (text(NAMES, *TABLE, [], NAMES, *TABLE[:3]), WIDE, "second table.*row 8"),
    "another header": (text(NAMES, *TABLE, [], "XYZ", *TABLE[:3]), WIDE, "second table"),
    "a titled table": (text(NAMES, *TABLE, ["Week 2"], NAMES, *TABLE[:3]), WIDE, "second table"),
    "two long tables": (text(HEAD, *LONG, [], HEAD, *LONG), BY_COLUMNS, "second table"),
    "subcolumns": (text(["Sham", "", "Low", "", "High", ""], *SUBCOLUMNS), WIDE, "'Sham'"),
    "repeated headings": (text(np.repeat(NAMES, 2), *SUBCOLUMNS), WIDE, "'Sham'"),
    "numbered subcolumns": (
        text(["Sham", "", "Low", "", "High", ""], ["rep 1", "rep 2"] * 3, *SUBCOLUMNS),
        WIDE,
        "'Sham'",
    ),
    "bare numbers of subcolumns": (
        text(["Sham", "", "Low", "", "High", ""], [1, 2] * 3, *SUBCOLUMNS),
        WIDE,
        "row 2",
    ),
    "TNTC": (text(NAMES, ["TNTC"] * 3, *TABLE), WIDE, "row 2.*TNTC"),
    "days": (text(*beside(["Day", 0, 1, 3, 7, 14])), "friedman --wide", "'Day'"),
    "even steps": (text(*beside(["Tag", 0.5, 1, 1.5, 2, 2.5])), "friedman --wide", "'Tag'"),
    "a result": (text(*beside(["t-test p", 0.03, *[""] * 4])), WIDE, "t-test p"),
    "cells apart": (text(*beside([""] * 6, ["", "F", *[""] * 4], ["", 8.1, *[""] * 4])), WIDE, "F"),
}


@pytest.mark.parametrize(("content", "flags", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_doubtful_layout_is_refused_with_advice_that_works(content, flags, cause, tmp_path):
    file = File(tmp_path, content)
    assert "exactrank preview" in file.run(flags)
    assert file.following(flags, cause) == (BLOCKS if "friedman" in flags else ONE_WAY)
    test, *rest = flags.split()
    status, shown, _ = command("preview", test, file.path, *rest)
    assert (status, "A test would refuse this file" in shown) == (0, True)


ROWS = [[name, *values] for name, values in GROUPS.items()]
READ = {
    "rows without a header": (
        text(["Saline", *np.subtract(SAMPLES[0], 0)], *ROWS[1:]),
        "kruskal --rows",
    ),
    "rows below their days": (text(["Diet", 0, 7, 14, 21, 28], *ROWS), "kruskal --rows"),
    "decimal doses": (text([2.5, 5, 10], *TABLE), WIDE),
    "a missing code": (
        text(HEAD, *LONG, ["Low", "-99.0"]),
        BY_COLUMNS + " --missing -99 --nan-policy omit",
    ),
    "remarks": (text(*beside(["Remarks", "", "redone", "", "", "2"])), WIDE),
    "a title of two cells": (text(["Operator", "Kim"], NAMES, *TABLE), WIDE),
    "a first row of NA": (text(NAMES, ["NA"] * 3, *TABLE), WIDE + " --nan-policy omit"),
    "a table for each group": (text(HEAD, *LONG[:5], [], HEAD, *LONG[5:]), BY_COLUMNS),
    "an address": (
        text(
            ["street", *HEAD],
            *([f"{i} Elm {'Ave' if i == 1 else 'St'}", *row] for i, row in enumerate(LONG)),
        ),
        BY_COLUMNS,
    ),
}


@pytest.mark.parametrize(("content", "flags"), READ.values(), ids=READ)
def test_clean_look_alikes_are_read(content, flags, tmp_path):
    assert File(tmp_path, content).pvalue(flags) == ONE_WAY


def test_pooled_replicates_are_all_observations(tmp_path):
    found = File(tmp_path, REFUSED["subcolumns"][0]).run(
        WIDE + " --replicates pool --method asymptotic"
    )
    assert [group["n"] for group in found["groups"]] == [10, 10, 10]


@pytest.mark.parametrize("codes", [[1, 1, 1, 2, 2, 2], "aaabbb"])
def test_a_long_table_is_not_tested_as_wide(codes, tmp_path):
    content = text(["score", "arm"], *zip([12, 15, 11, 22, 26, 19], codes, strict=True))
    assert "--group arm --value score" in File(tmp_path, content).run(WIDE)


def test_each_front_end_names_its_own_options(tmp_path):
    file = File(tmp_path, REFUSED["two tables"][0])
    assert "--skip-rows 8-11" in file.run(WIDE)
    with pytest.raises(ValueError, match=r"skip_rows=range\(8, 12\)") as caught:
        er.read_table(file.path, wide=True)
    assert "--" not in str(caught.value)
    assert len(er.read_table(file.path, wide=True, skip_rows=range(8, 12))) == 15


def test_every_command_has_the_reader_s_options():
    keywords = set(inspect.signature(er.read_table).parameters)
    by_command = {"source", "features", "groups", "survival", "categorical", "series", "by"}
    of_the_test = {"cluster_summary"}
    assert {one.name for one in dataclasses.fields(Layout)} - of_the_test == keywords - by_command
    for name in ("test", "many", "preview", "table", "calibrate"):
        assert "--skip-struck" in command(name, "--help")[1]


def test_computed_differences_are_noted_and_can_be_rounded(tmp_path):
    before, after = np.array([1.1, 2.3, 3.4, 8.6, 6.9]), np.array([1.4, 2.0, 3.1, 8.3, 6.1])
    file = File(tmp_path, text(["d"], *([d] for d in before - after)))
    assert "--round 1" in " ".join(file.run("wilcoxon --value d")["notes"])
    assert file.pvalue("wilcoxon --value d --round 1") == er.wilcoxon(before, after).pvalue
    noise = np.random.default_rng(0).normal(size=(3000, 1))
    assert not er.read_table(io.StringIO(text(["d"], *noise)), "d").attrs["notes"]


def test_times_with_a_plus_sign_are_censored(tmp_path):
    right = er.logrank([6, 6, 9], [1, 2, 3], events=[[1, 0, 0], [1, 1, 0]]).pvalue
    assert File(tmp_path, "a,b\n6,1\n6+,2\n9 +,3+\n").pvalue("logrank --wide") == right
    file = File(tmp_path, "arm,y\na,6+\na,6\na,9+\nb,1\nb,2\nb,3+\n")
    assert file.pvalue("logrank --value y --group arm") == right
    assert "censored" in file.run(BY_COLUMNS)
    with pytest.raises(ValueError, match="censored"):
        er.analyze(er.read_table(file.path, "y", "arm", survival=True), "kruskal", "y", "arm")


def xls(rows, styles):
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, styles(i, j))
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_struck_out_cells(kind, tmp_path):
    def strike(sheet):
        sheet["B7"].font = openpyxl.styles.Font(strike=True)

    rows = [NAMES, *TABLE, ["", 99.5]]
    content = (
        workbook(*rows, edit=strike)
        if kind == "xlsx"
        else xls(rows, lambda i, j: xlwt.easyxf("font: struck_out on" * ((i, j) == (6, 1))))
    )
    file = File(tmp_path, content)
    assert "struck-out cell 'B7'" in " ".join(file.run(WIDE)["notes"])
    assert file.pvalue(WIDE + " --skip-struck") == ONE_WAY


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm:ss"])
def test_negative_times_in_a_workbook(form):
    def as_times(sheet):
        for cell in sheet["A"][1:]:
            cell.number_format = form

    rows = [["t"], *([hours / 24] for hours in (-30, -1.5, 2))]
    style = xlwt.easyxf(num_format_str=form)
    for content in (workbook(*rows, edit=as_times), xls(rows, lambda i, j: style)):
        found = er.read_table(io.BytesIO(content), "t")["t"]
        assert (found / pd.Timedelta(hours=1)).tolist() == [-30, -1.5, 2]


@pytest.mark.parametrize("width", [1, 20, 300, 600])
def test_spss_case_weights(width, tmp_path):
    frame = pd.DataFrame({"memo": "x" * width, "arm": list("aabbb"), "y": [1.0, 2, 2, 3, 9]})
    frame["w"], frame["z"], path = [3.0, 1, 2, 4, 0], 7.0, tmp_path / "weighted.sav"
    pyreadstat.write_sav(frame, path)
    data, place = bytearray(path.read_bytes()), 0
    for at in range(176, data.index(b"W       "), 32):  # Each place has a record of 32 bytes.
        place += struct.unpack_from("<i", data, at)[0] == 2
    struct.pack_into("<i", data, 76, place)
    file, right = File(tmp_path, bytes(data)), er.kruskal([1, 1, 1, 2], [2, 2, 3, 3, 3, 3]).pvalue
    assert file.pvalue(BY_COLUMNS) == file.pvalue(BY_COLUMNS + " --count w") == right
    assert er.analyze(er.read_table(file.path), "kruskal", "y", "arm").pvalue == right
    assert file.pvalue(BY_COLUMNS + " --skip-columns w") == er.kruskal([1, 2], [2, 3, 9]).pvalue


def test_durations_shared_labels_and_labelled_pairs(tmp_path):
    frame = pd.DataFrame({"arm": [1.0, 2, 3, 3], "t": np.array([1, 23, 25, 70]) * 3600.0})
    frame["pre"], frame["post"], scale = [1.0, 2, 1, 5], [5.0, 4, 2, 4], {1: "low", 5: "high"}
    labels = {"arm": {1: "A", 2: "Other", 3: "Other"}, "pre": scale, "post": scale}
    path = tmp_path / "labelled.sav"
    pyreadstat.write_sav(frame, path, variable_value_labels=labels, variable_format={"t": "TIME8"})
    found = er.read_table(path, "t", "arm")
    assert (found["t"] / pd.Timedelta(hours=1)).tolist() == [1, 23, 25, 70]
    assert found["arm"].tolist() == ["A", "Other (2)", "Other (3)", "Other (3)"]
    paired = er.analyze(er.read_table(path), "wilcoxon", ["pre", "post"])
    assert paired.pvalue == er.wilcoxon(frame["pre"], frame["post"]).pvalue


def test_portable_files_and_polars_categories(tmp_path):
    frame = pd.DataFrame(LONG, columns=HEAD)
    pyreadstat.write_por(frame.rename(columns=str.upper), tmp_path / "data.por")
    assert File(tmp_path, (tmp_path / "data.por").read_bytes()).pvalue(BY_COLUMNS) == ONE_WAY
    table = pl.from_pandas(frame[::-1]).with_columns(
        pl.col("arm").cast(pl.Enum(["Unused", *NAMES])),
        nested=pl.lit([1, 2]),
        day=pl.lit(datetime.date(2024, 1, 1)),
    )
    table.write_parquet(path := tmp_path / "data.parquet")
    for found in (er.read_table(path, "y", "arm"), er.read_table(path)):
        assert er.analyze(found, "jonckheere", "y", "arm").pvalue == er.jonckheere(*SAMPLES).pvalue


def test_an_enum_of_early_polars_keeps_its_order(tmp_path):
    arms, values = zip(*LONG[::-1], strict=True)
    coded = pa.DictionaryArray.from_arrays([NAMES.index(arm) for arm in arms], list(NAMES))
    marked = pa.field("arm", coded.type, metadata={"POLARS.CATEGORICAL_TYPE": "ENUM"})
    table = pa.table([coded, values], schema=pa.schema([marked, ("y", pa.float64())]))
    pq.write_table(table, path := tmp_path / "data.parquet", row_group_size=4)
    result = er.analyze(er.read_table(path), "jonckheere", "y", "arm")
    assert list(result.labels) == list(NAMES) and result.z == er.jonckheere(*SAMPLES).z


def test_a_fault_stops_only_the_analysis_that_uses_its_column():
    rows = ([*row, "Wet" if i else "wet", "5%" if i else 9] for i, row in enumerate(LONG))
    frame = er.read_table(io.StringIO(text([*HEAD, "soil", "cost"], *rows)))
    assert er.analyze(frame, "kruskal", "y", "arm").pvalue == ONE_WAY
    for roles, cause in [(("y", "soil"), "only in case"), (("cost", "arm"), "unit")]:
        with pytest.raises(ValueError, match=cause):
            er.analyze(frame, "kruskal", *roles)


FEATURES = {
    "Total protein": [1, 2, 3, 4, 5, 6],
    "IL6": [3.5, 9, 5, 4, 7, 6],
    "x": [9, 8, 1, 2, 3, 4],
}
SAMPLE_NAMES = [f"s{i}" for i in range(6)]
IN_ROWS = [[name, *values] for name, values in FEATURES.items()]
MATRICES = {
    "write.csv": text(["", *SAMPLE_NAMES], *IN_ROWS),
    "write.table": text(SAMPLE_NAMES, *IN_ROWS, delimiter="\t"),
    "no header": text(IN_ROWS[1], IN_ROWS[0], IN_ROWS[2]),
    "taxonomy": text(["otu", *SAMPLE_NAMES, "taxonomy"], *([*row, "k__A"] for row in IN_ROWS)),
    "a first feature of words": text(["gene", *SAMPLE_NAMES], ["bad", *["OOR"] * 6], *IN_ROWS),
    "columns": text(
        ["ID", "group", "sex", *FEATURES],
        *zip([9, 4, 7, 1, 3, 8], "aaabbb", "FMFMFM", *FEATURES.values(), strict=True),
    ),
}


@pytest.mark.filterwarnings("default::exactrank.ExactRankWarning")
@pytest.mark.parametrize("kind", MATRICES)
def test_matrices_of_features(kind, tmp_path):
    flags = [] if kind == "columns" else ["--rows", "--groups", "a,a,a,b,b,b"]
    path = File(tmp_path, MATRICES[kind]).path
    status, shown, notes = command("many", "mannwhitneyu", path, *flags, "--format", "csv")
    assert status == 0, notes
    found = {row["feature"]: row["pvalue"] for row in csv.DictReader(io.StringIO(shown))}
    if kind == "a first feature of words":
        assert (found.pop("bad"), "OOR" in notes) == ("", True)
    assert found == {
        name: str(er.mannwhitneyu(y[:3], y[3:]).pvalue) for name, y in FEATURES.items()
    }
    assert {"columns": "'ID'", "taxonomy": "'taxonomy'"}.get(kind, "") in notes


def test_the_preview_as_json(tmp_path):
    path = File(tmp_path, text(["Trial 7"], [*HEAD, "cage"], *([*row, 1] for row in LONG))).path
    found = json.loads(command("preview", path, "--value", "y", "--group", "arm", "--json")[1])
    assert [column["role"] for column in found["columns"]] == ["label", "value", "unused"]
    assert [row["role"] for row in found["rows"]] == ["left out", "header", "data"]
    assert found["groups"] == dict.fromkeys(NAMES, 5)
