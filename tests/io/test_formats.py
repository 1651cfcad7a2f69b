"""Workbooks and statistical files: their values, what they hide, their damage and their size."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlwt
from files import BY_COLUMNS, LONG, NAMES, SAMPLES, TABLE, File, ods, rezipped, workbook
from internals import sheet

import exactrank as er

RIGHT, HEAD = er.kruskal(*SAMPLES).pvalue, ["arm", "y"]
CODED = pd.DataFrame({"arm": np.repeat([1.0, 2, 3], 5), "y": np.concatenate(SAMPLES)})
LABELS = {"arm": dict(enumerate(NAMES, 1))}


def xls(*rows, edit=None):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S", cell_overwrite_ok=True)
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    if edit:
        edit(sheet)
    book.save(file)
    return file.getvalue()


def statistical(kind, folder, frame=CODED):
    path = folder / "written"
    if kind == "parquet":
        arms = pd.Categorical.from_codes(frame["arm"].astype(int) - 1, NAMES, ordered=True)
        frame.assign(arm=arms, y=frame["y"].astype(np.float32)).to_parquet(path)
    else:
        labels = {} if kind == "xport" else {"variable_value_labels": LABELS}
        getattr(pyreadstat, f"write_{kind}")(frame, str(path), **labels)
    return path.read_bytes()


def strict(xml):
    return xml.replace(
        "schemas.openxmlformats.org/spreadsheetml/2006/main",
        "purl.oclc.org/ooxml/spreadsheetml/main",
    ).replace(
        "schemas.openxmlformats.org/officeDocument/2006/relationships",
        "purl.oclc.org/ooxml/officeDocument/relationships",
    )


BOOKS = {
    "xlsx": workbook,
    "xls": xls,
    "ods": ods,
    "strict": lambda *rows: rezipped(workbook(*rows), strict),
}
TABLES = "sav", "dta", "xport", "parquet"


@pytest.mark.parametrize("kind", [*BOOKS, *TABLES])
def test_every_format_is_read_and_limited_and_fails_in_one_line(kind, tmp_path, monkeypatch):
    content = BOOKS[kind](HEAD, *LONG) if kind in BOOKS else statistical(kind, tmp_path)
    assert File(tmp_path, content).pvalue(BY_COLUMNS) == RIGHT
    assert "not a readable" in File(tmp_path, content[: min(len(content) // 2, 400)]).run(
        BY_COLUMNS
    )
    monkeypatch.setattr(sheet, "MAX_BYTES", 100)
    assert "larger than the limit" in File(tmp_path, content).run(BY_COLUMNS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", BOOKS)
def test_a_workbook_is_read_where_warnings_are_errors(kind, tmp_path):
    assert File(tmp_path, BOOKS[kind](HEAD, *LONG)).pvalue(BY_COLUMNS) == RIGHT


def test_damaged_parts_of_a_workbook(tmp_path):
    for damage in (
        lambda xml: xml.replace("</sheetData>", ""),
        lambda xml: xml.replace('r="B3"', 'r="B"').replace('r="3"', 'r="x"'),
    ):
        assert "not a readable xlsx" in File(tmp_path, rezipped(workbook(HEAD, *LONG), damage)).run(
            BY_COLUMNS
        )


def test_small_files_that_unpack_to_huge_tables_are_refused(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="900"/>'
    pq.write_table(
        pa.table({"arm": pa.nulls(10**6, pa.int8()), "y": pa.nulls(10**6, pa.int8())}),
        file := io.BytesIO(),
    )
    far_corner = workbook(HEAD, *LONG, edit=lambda sheet: sheet.cell(1_000_000, 16_000, 1))
    repeated = ods(
        HEAD, f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    )
    for content in (far_corner, repeated):
        assert "larger than the limit" in File(tmp_path, content).run(BY_COLUMNS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sheet, "MAX_BYTES", 10**6)
        assert "larger than the limit" in File(tmp_path, file.getvalue()).run(BY_COLUMNS)


@pytest.mark.parametrize("kind", ["sav", "dta", "parquet"])
def test_value_labels_name_and_order_the_groups(kind, tmp_path):
    file = File(tmp_path, statistical(kind, tmp_path, CODED[::-1]))
    found = file.run("jonckheere --value y --group arm")
    assert (found["labels"], found["pvalue"]) == (NAMES, er.jonckheere(*SAMPLES).pvalue)
    assert found["groups"][0]["medians"] == [12.4]
    assert "1 = Sham" in er.read_table(file.path, "arm").attrs["notes"][0]


def hide_in_xlsx(sheet):
    sheet.row_dimensions[7].hidden = sheet.column_dimensions["D"].hidden = True


def hide_in_xls(sheet):
    sheet.row(6).hidden = sheet.col(3).hidden = True


EXTRA = [*NAMES, "Old"], *([*row, row[0] + 0.35] for row in TABLE), [1.5, 2.25, 0.5, 7.5]
HIDDEN = {
    "xlsx": workbook(*EXTRA, edit=hide_in_xlsx),
    "xls": xls(*EXTRA, edit=hide_in_xls),
    "ods": rezipped(
        ods(
            '<table:table-column table:number-columns-repeated="3"/><table:table-column table:visibility="collapse"/>',
            *EXTRA,
        ),
        lambda xml: ' table:visibility="filter">'.join(xml.rsplit("<table:table-row>", 1)).replace(
            "</table:table-row> ", "</table:table-row><table:table-row "
        ),
    ),
}


@pytest.mark.parametrize("content", HIDDEN.values(), ids=HIDDEN)
def test_hidden_rows_and_columns_are_noted_or_left_out(content, tmp_path):
    file = File(tmp_path, content)
    notes = " ".join(file.run("kruskal --wide")["notes"])
    assert "hidden row 7" in notes and "hidden column 'Old'" in notes
    assert file.pvalue("kruskal --wide --skip-hidden") == RIGHT


def test_a_hidden_sheet_comes_last_and_is_noted(tmp_path):
    def hide(sheet):
        sheet.sheet_state, shown = "hidden", sheet.parent.create_sheet("Shown")
        for row in [HEAD, *LONG]:
            shown.append(row)
        sheet.parent.active = 1

    file = File(tmp_path, workbook(HEAD, *LONG[2:], edit=hide))
    assert file.pvalue(BY_COLUMNS) == RIGHT
    assert "is hidden" in file.run(BY_COLUMNS + " --sheet Sheet")["notes"][0]


def test_merged_labels_in_xls_and_ods(tmp_path):
    def merge(sheet):
        for first, name in zip((1, 6, 11), NAMES, strict=True):
            sheet.write_merge(first, first + 4, 0, 0, name)

    opening = '<table:table-cell office:value-type="string" table:number-rows-spanned="5"><text:p>{}</text:p></table:table-cell>'
    rows = [
        ["<table:covered-table-cell/>" if i % 5 else opening.format(name), y]
        for i, (name, y) in enumerate(LONG)
    ]
    for content in (xls(HEAD, *LONG, edit=merge), ods(HEAD, *rows)):
        assert File(tmp_path, content).pvalue(BY_COLUMNS) == RIGHT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(NAMES, *TABLE, ["=A6*2", 3, 4]), "no saved value"),
        (workbook(NAMES, *TABLE, ["=A6*2", "=B6*2"], saved={"A7": 0, "B7": 0}), "no saved value"),
        (
            ods(NAMES, *TABLE, ['<table:table-cell table:formula="of:=[.A6]*2"/>', 3]),
            "no saved value",
        ),
        (workbook(NAMES, *TABLE, ["#DIV/0!", 3, 4]), "#DIV/0!"),
        (
            xls(NAMES, *TABLE, edit=lambda sheet: sheet.row(6).set_cell_error(0, "#DIV/0!")),
            "#DIV/0!",
        ),
    ],
    ids=range(5),
)
def test_a_cell_without_a_value_does_not_pass_for_padding(content, cause, tmp_path):
    message = File(tmp_path, content).run("kruskal --wide")
    assert "row 7, column 'Sham'" in message and cause in message
