"""Files as people save them give the clean file's result, or a message that names the row."""

import gzip
import io

import openpyxl
import pytest
from internals import sheet

import exactrank as er

ROWS = [
    ("Köln", 4.17),
    ("Köln", 5.5),
    ("Köln", 1200.25),
    ("São Paulo", -3),
    ("São Paulo", 4.17),
    ("Århus", 6.125),
    ("Århus", 7),
    ("Århus", 8.5),
]
CLEAN = "group,weight\n" + "".join(f"{group},{value}\n" for group, value in ROWS)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(content, *names, **options):
    return er.read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), *names, **options
    )


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
    },
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1200", "1.200"),
    "quoted thousands": CLEAN.replace("1200.25", '"1,200.25"'),
    "excel hint": "sep=;\n" + SEMICOLONS,
    "title and footer": "Trial 7, second season\n\n,\n" + CLEAN + "\nSource: field book\n",
    "units": CLEAN.replace("weight\n", "weight\n,(kg)\n"),
    "markdown fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "header case": CLEAN.replace("group,weight", " Group , WEIGHT "),
    "padding": CLEAN.replace(",", " ,\xa0"),
    "typographic minus": CLEAN.replace("-", "−"),
    "decomposed accent": CLEAN.replace("ö", "o\u0308", 1),
    "repeated header": CLEAN.replace("São", "group,weight\nSão", 1),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": workbook(
        notes=[["About"]],
        data=[["Trial 7"], [], [None, "Group", "Weight"], *([None, *row] for row in ROWS)],
    ),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_ordinary_forms_read_like_the_clean_file(content):
    frame = read(content, "weight", "group")
    assert list(zip(frame["group"], frame["weight"], strict=True)) == ROWS


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "#N/A", ".", "null", "-"])
def test_missing_values_are_refused_or_reported(spelling):
    content = f"{CLEAN}Köln,{spelling}\n"
    with pytest.raises(ValueError, match="row 10, column 'weight': the value is missing"):
        read(content, "weight", "group")
    frame = read(content, "weight", "group", nan_policy="omit")
    result = er.analyze(frame, "kruskal", "weight", nan_policy="omit")
    assert result.sizes == (3, 2, 3)
    assert "row 10" in str(result)


AMBIGUOUS = [
    (CLEAN + "Total,1232\n", "row 10.*total row"),
    (CLEAN + "KÖLN,3\n", "row 10.*only in case.*row 2"),
    ('group,weight\na,"1,234"\nb,987\n', "row 2.*'1,234' is ambiguous"),
    ("group;weight\na;1.234\nb;987\n", "row 2.*ambiguous"),
    ("group;weight\na;1,5\nb;2.5\n", "row 2.*decimal comma.*row 3"),
    ("group,weight\na,1,5\nb,2,5\n", "row 2 has 3 fields"),
    (CLEAN + "Köln,<0.5\n", "row 10.*'<0.5' lies beyond a detection limit"),
    (CLEAN + "Köln,1_0\n", "row 10.*is text"),
    (CLEAN + "Köln,5%\n", "row 10.*unit"),
    (CLEAN + '"Köln,5\nKöln,6\n', "row 10 opens a quote"),
    (CLEAN.encode() + b"K\xf6ln,3\n", "row 10 has a byte that is not UTF-8"),
    ("group,weight,weight\na,1,2\n", "several columns named 'weight'"),
    ("group,mass\na,1\n", "no column 'weight'; the columns are 'group', 'mass'"),
    ("group,weight\n", "no data"),
    ("", "empty"),
    (b"PK\x03\x04 torn", "not a readable xlsx"),
]


@pytest.mark.parametrize(("content", "cause"), AMBIGUOUS, ids=[cause for _, cause in AMBIGUOUS])
def test_ambiguous_files_name_the_row_and_the_cause(content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content, "weight", "group")


def test_options_settle_what_is_ambiguous():
    frame = read('g,v\nAa,"1,234"\naa,987\nNA,5\n', "v", "g", decimal=".", literal_labels=True)
    assert frame.to_numpy().tolist() == [["Aa", 1234], ["aa", 987], ["NA", 5]]


def test_labels_keep_their_text_and_numbers_their_order():
    frame = read("g,v\n10,9007199254740993\n02,9007199254740992\n1.5,1\n", "v", "g")
    result = er.analyze(frame, "jonckheere", "v", "g")
    assert (result.labels, result.statistic) == (("1.5", "02", "10"), 3)


def test_wide_files():
    frame = read("a,b,c\n1,4,7\n2,5,\n3,NA,\n", wide=True)
    assert er.analyze(frame, "kruskal").pvalue == er.kruskal([1, 2, 3], [4, 5], [7]).pvalue
    frame = read("plot,a,b,c\nx,1,4,7\ny,2,,5\nz,3,9,4\n", wide="blocks")
    assert er.analyze(frame, "skillings_mack", block="block").statistic == pytest.approx(
        er.skillings_mack([[1, 4, 7], [2, float("nan"), 5], [3, 9, 4]]).statistic
    )
    for content, cause in [
        ("a,b\n1,4\n,5\n3,6\n", "row 3.*missing"),
        ("id,a,b\n1,5,6\n2,7,8\n", "row numbers"),
        ("a,b\n1,4\n2,5\n4,7\n7,16\n", "row 5.*total row"),
        ("a,b,Total\n1,4,5\n2,5,7\n", "looks like totals"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read(content, wide=True)


def test_frequency_table_of_ordered_categories():
    content = "arm,pain,n\nA,none,3\nA,Mild,1\nA,severe,0\nB,mild,2\nB,severe,2\n"
    frame = read(content, "pain", "arm", count="n", levels=["none", "mild", "severe"])
    result = er.analyze(frame, "kruskal", "pain", "arm", count="n")
    assert result.pvalue == er.kruskal([0, 0, 0, 1], [1, 1, 2, 2]).pvalue
    with pytest.raises(ValueError, match=r"row 2.*not a count"):
        read(
            content.replace("3", "2.5"), "pain", "arm", count="n", levels=["none", "mild", "severe"]
        )


def test_without_names_every_column_is_read():
    frame = read("Trial 7\n" + SEMICOLONS)
    assert frame.to_numpy().tolist() == [list(row) for row in ROWS]


def test_a_file_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(sheet, "MAX_BYTES", 2000)
    with pytest.raises(ValueError, match="larger than the limit"):
        read(gzip.compress(CLEAN.encode() * 100))
