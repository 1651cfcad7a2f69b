"""Each guess about a layout, on a sheet that needs it and on a clean one that looks alike."""

import io

import numpy as np
import pandas as pd
import pytest
from files import GROUPS, LONG, NAMES, SAMPLES, TABLE, text

import exactrank as er

WIDE, ROWS, BY_COLUMNS = {"wide": True}, {"rows": True}, {"value": "y", "group": "arm"}
HEAD, PLAIN = ["arm", "y"], ["Young", "Adult", "Old"]
IN_ROWS = [[name, *values] for name, values in GROUPS.items()]
FIRST_NAMES = "Case Patient No Rat Mouse Day Trial Average SD Total N Saline A 0"


def read(rows, options, **more):
    return er.read_table(io.StringIO(text(*rows)), **options, **more)


def samples(rows, options, **more):
    frame = read(rows, options, **more)
    groups = frame.groupby(options.get("group", "group"), observed=True, sort=False)
    return [values.tolist() for _, values in groups[options.get("value", "value")]]


def refusal(rows, options):
    with pytest.raises(ValueError) as caught:
        read(rows, options)
    return str(caught.value)


def indented(rows):
    return [["", *row] for row in rows]


@pytest.mark.parametrize("name", FIRST_NAMES.split())
@pytest.mark.parametrize("margin", [list, indented])
def test_the_first_of_the_rows_is_kept_whatever_its_name(name, margin):
    assert samples(margin([[name, *SAMPLES[0]], *IN_ROWS[1:]]), ROWS) == SAMPLES


@pytest.mark.parametrize("length", [1, 2, 4])
@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_a_short_first_row_is_no_title_and_no_header(length, delimiter):
    content = text(["Saline", *SAMPLES[0][:length]], *IN_ROWS[1:], delimiter=delimiter)
    assert er.read_table(io.StringIO(content), rows=True)["value"].tolist() == [
        *SAMPLES[0][:length],
        *SAMPLES[1],
        *SAMPLES[2],
    ]


@pytest.mark.parametrize(
    "header",
    [
        ["Group", 12.5, 14, 11, 13, 15],
        ["Animal", 214, 187, 305, 122, 251],
        ["Day", 0, 1, 3, 7, 14],
        ["Feed", 1, 2, 3, 4, 5],
        ["Feed", 100, 200, 400, 800, 1600],
    ],
)
def test_numbers_that_head_the_rows_are_a_header(header):
    assert samples([header, *IN_ROWS], ROWS) == SAMPLES


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([["Young", 1, 2, 3, 4, 5], ["Adult", 6, 7, 8, 9, 10], ["Old", 11, 12, 13, 14, 15]], ROWS),
        (
            [["ACTB", 1, 2, 3, 4, 5, 6], ["TP53", 3, 9, 5, 4, 7, 6]],
            {"features": True, "rows": True, "groups": list("aaabbb")},
        ),
    ],
)
def test_a_first_row_that_may_be_either_gets_both_remedies(rows, options):
    message = refusal(rows, options)
    assert "header=False" in message and "literal_labels=True" in message
    assert read(rows, options, header=False).size > read(rows, options, literal_labels=True).size


ABOVE = {
    "keys and values": [["Operator:", "Kim"], ["Run:", "B"]],
    "a date": [["Date", "2024-01-05"]],
    "a number, set apart": [["Season", 2024], []],
    "a title with a comma": [["Yield of plots", " by treatment"]],
    "a comment with a comma": [["# weighed", " twice"]],
}
HEADERS = {
    "words": PLAIN,
    "letters": ["A", "B", "C"],
    "phrases": ["Low dose", "Mid dose", "Top dose"],
}


@pytest.mark.parametrize("above", ABOVE.values(), ids=ABOVE)
@pytest.mark.parametrize("names", HEADERS.values(), ids=HEADERS)
@pytest.mark.parametrize("k", [2, 3])
def test_a_title_is_no_header(above, names, k):
    frame = read([*above, names[:k], *(row[:k] for row in TABLE)], WIDE)
    assert frame["group"].cat.categories.tolist() == names[:k]
    assert frame["value"].tolist() == np.ravel(SAMPLES[:k]).tolist()


READ = {
    "an unknown unit, long": ([HEAD, ["", "furlongs"], *LONG], BY_COLUMNS),
    "an unknown unit beside names": (
        [["Name", *NAMES], ["", *["furlongs"] * 3], *([f"s{i}", *x] for i, x in enumerate(TABLE))],
        WIDE,
    ),
    "descriptions": ([NAMES, ["no drug", "one pill", "two pills"], *TABLE], WIDE),
    "only dashes": ([HEAD, ["", "-"], *LONG], BY_COLUMNS),
    "a dash among units": ([NAMES, ["mg", "-", "mg"], *TABLE], WIDE),
    "a title above R's row names": (
        [["Operator", "Kim"], ["", *NAMES], *([i, *row] for i, row in enumerate(TABLE, 1))],
        WIDE,
    ),
    "blank columns and no header": (indented(TABLE), WIDE | {"header": False}),
    "an empty column between all": (
        [[x for y in row for x in (y, "")] for row in [NAMES, *TABLE]],
        WIDE,
    ),
    "phrases beside the values": (
        [
            [*row, aside]
            for row, aside in zip([NAMES, *TABLE], ["Why", "torn bag", *[""] * 4], strict=True)
        ],
        WIDE,
    ),
    "subjects named last": (
        [[*NAMES, "Subject"], *([*row, f"s{i}"] for i, row in enumerate(TABLE))],
        WIDE,
    ),
    "rows, found by themselves": ([["Yield of plots", " by treatment"], *IN_ROWS], WIDE),
}


@pytest.mark.parametrize(("rows", "options"), READ.values(), ids=READ)
def test_ordinary_sheets(rows, options):
    assert samples(rows, options) == SAMPLES


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([PLAIN, ["TNTC", "dead", "OOR"], *TABLE], WIDE),
        ([PLAIN, ["", "TNTC", "TNTC"], *TABLE], WIDE),
        ([PLAIN, ["-", "TNTC", "-"], *TABLE], WIDE),
        ([HEAD, ["Sham", "mg"], *LONG], BY_COLUMNS),
    ],
)
def test_words_that_could_be_observations_are_not_dropped(rows, options):
    assert "row 2, column" in refusal(rows, options)


def test_two_rows_of_names_are_joined():
    upper, lower = ["Drug", "", "Diet", ""], ["low", "high", "low", "high"]
    frame = read([upper, lower, *([*row, 9.5 + i * i] for i, row in enumerate(TABLE[::-1]))], WIDE)
    assert frame["group"].unique().tolist() == ["Drug low", "Drug high", "Diet low", "Diet high"]


def test_means_below_only_some_groups():
    rows = [NAMES, *TABLE, [12.18, 13.92, ""]]
    assert "skip_rows=[7]" in refusal(rows, WIDE)


def test_a_stale_row_goes_with_the_mean_above_it():
    rows = [["id", *NAMES], *([f"s{i}", *row] for i, row in enumerate(TABLE))]
    rows += [["Mean", *np.mean(TABLE, 0).round(2)], ["SD", 0.7, 0.8, 0.9]]
    assert "skip_rows=[7, 8]" in refusal(rows, WIDE)


def test_stale_means_are_noted():
    rows = [HEAD, *LONG[:5], ["Mean", 11.3], *LONG[5:10], ["Mean", 14.7]]
    assert "skip_rows=[7, 13]" in " ".join(read(rows, BY_COLUMNS).attrs["notes"])


def test_a_full_record_needs_more_evidence_than_a_bare_row():
    values = [12.1, 17.1, 10, 16, 13.8, 25.1, 19.1, 22, 30.2, 24.1]  # Each fifth is a mean.
    rows = list(zip("aaaaabbbbb", values, strict=True))
    assert "mean" in refusal([HEAD, *rows], BY_COLUMNS)
    named = [["id", *HEAD], *([f"s{i}", *row] for i, row in enumerate(rows))]
    assert len(read(named, BY_COLUMNS)) == 10


def test_many_groups_of_one_are_no_summaries():
    refused = 0
    for seed in range(60):
        values = np.random.default_rng(seed).normal(9, 1, 50).round(2)
        labels = ["a"] * 25 + [f"g{i}x" for i in range(25)]
        try:
            read([HEAD, *zip(labels, values, strict=True)], BY_COLUMNS)
        except ValueError:
            refused += 1
    assert refused <= 1


COUNTED = BY_COLUMNS | {"count": "n", "categorical": True}
COUNTS = {"a": [2, 9, 16], "b": [4, 11, 18]}


@pytest.mark.parametrize("levels", [["Poor", "Average", "Good"], ["Partial", "Total", "Intact"]])
def test_the_levels_of_a_frequency_table_may_have_any_names(levels):
    rows = [[arm, *pair] for arm, own in COUNTS.items() for pair in zip(levels, own, strict=True)]
    assert read([[*HEAD, "n"], *rows], COUNTED)["n"].sum() == 60


def test_the_margins_of_a_frequency_table_are_refused():
    rows = [[arm, *pair] for arm, own in COUNTS.items() for pair in zip("xyz", own, strict=True)]
    by_arm, by_level = (
        [["a", "Total", 27], ["b", "Total", 33]],
        [["Total", "x", 6], ["Total", "y", 20]],
    )
    for margins in (by_arm, by_level):
        assert "skip_rows=[8, 9]" in refusal([[*HEAD, "n"], *rows, *margins], COUNTED)


def test_a_quoted_text_of_several_lines_is_one_cell():
    """Its last line has as many commas as a row, and numbers in the same places."""
    rows = [["text", *HEAD], *(["ok", *row] for row in LONG)]
    rows[3][0] = '"first line\nsecond line"'
    assert samples(rows, BY_COLUMNS) == SAMPLES


def test_a_stray_quote_beside_a_missing_value_is_still_found():
    rows = [[*HEAD, "note"], ["Low", "NA", '"wet'], *([*row, ""] for row in LONG), ["Low", 3, '3"']]
    assert "swallows" in refusal(rows, BY_COLUMNS)


def test_genotypes_are_no_slips():
    rows = [[dict(zip(NAMES, ["AA", "Aa", "aa"], strict=True))[name], y] for name, y in LONG]
    assert samples([HEAD, *rows], BY_COLUMNS) == SAMPLES
    assert "only in case" in refusal([HEAD, *rows, ["B", 1]], BY_COLUMNS)


def test_advice_about_a_column_is_not_taken_for_a_dose():
    rows = [[0, 2, 4, "Mean"], *([*row, round(np.mean(row), 2)] for row in TABLE)]
    assert "skip_columns=['#4']" in refusal(rows, WIDE)
    assert samples(rows, WIDE, skip_columns=["#4"]) == SAMPLES
    assert "4" not in read(rows, WIDE, skip_columns=[4], literal_labels=True)["group"].tolist()


TIED = np.random.default_rng(1).integers(1, 4, 60).tolist()
PATTERNS = {
    "values of a design": [[arm, y] for arm in "abcde" for y in (0, 0.2, 0.4, 0.6) * 3],
    "counting from 0": [
        [arm, y] for arm, n in zip("abc", (7, 9, 12), strict=True) for y in range(n)
    ],
    "a scattered group at the top": [
        ["b", 3] if i % 6 == 5 else ["a", y] for i, y in enumerate(TIED)
    ],
    "an infinite group of one": [*LONG, ["Top", "inf"]],
}


@pytest.mark.parametrize("rows", PATTERNS.values(), ids=PATTERNS)
def test_patterns_in_clean_data_are_no_summaries(rows):
    assert read([HEAD, *rows], BY_COLUMNS)["y"].tolist() == [float(y) for _, y in rows]


def test_labels_that_are_mostly_unknown_can_be_read():
    rows = [HEAD, *([name * (i % 3 == 0), y] for i, (name, y) in enumerate(LONG))]
    assert "fill_down" in refusal(rows, BY_COLUMNS)
    assert read(rows, BY_COLUMNS, literal_labels=True, nan_policy="omit")["arm"].count() == 5


def test_a_group_named_like_a_summary_is_not_skipped_with_a_real_one():
    rows = [["Poor", "Average", "Range", "Mean"], *([*x, round(np.mean(x), 2)] for x in TABLE)]
    assert "skip_columns=[4]" in refusal(rows, WIDE)


def test_few_subjects_in_a_statistical_file_are_not_taken_for_groups(tmp_path):
    frame = pd.DataFrame(TABLE[:2], columns=NAMES)
    frame.insert(0, "subject", ["Ann", "Bo"])
    frame.to_parquet(path := tmp_path / "wide.parquet")
    assert er.read_table(path, wide=True)["group"].cat.categories.tolist() == NAMES


def test_a_row_of_totals_in_a_matrix_is_noted():
    rows = [["gene", *"vwxyz"], *IN_ROWS, ["Total", *np.sum(SAMPLES, 0).round(1)]]
    frame = read(rows, {"features": True, "rows": True, "groups": list("aabbb")})
    assert "skip_rows=[5]" in " ".join(frame.attrs["notes"])
