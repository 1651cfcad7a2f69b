"""Lab files give the right p-value, or a refusal whose advice, when followed, gives it."""

import datetime
import io

import numpy as np
import pytest
from files import BY_COLUMNS, GROUPS, LONG, NAMES, SAMPLES, TABLE, File, text, workbook

import exactrank as er

ONE_WAY, BLOCKS = er.kruskal(*SAMPLES).pvalue, er.friedman(TABLE).pvalue
HEAD, WIDE, SUBJECTS = (
    ["arm", "y"],
    "kruskal --wide",
    [[f"P{i}", *row] for i, row in enumerate(TABLE, 1)],
)
MEAN, SD = np.mean(TABLE, 0).round(2), np.std(TABLE, 0, ddof=1).round(2)
SEM, TOTAL = (np.std(TABLE, 0, ddof=1) / 5**0.5).round(3), np.sum(TABLE, 0).round(1)


def by_group(rows_for):
    return [row for j, name in enumerate(NAMES) for row in rows_for(j, name, GROUPS[name])]


def with_summaries(*labels):
    return text(
        HEAD,
        *by_group(
            lambda j, name, values: [
                *([name, y] for y in values),
                *zip(labels, [MEAN[j], SD[j]], strict=False),
            ]
        ),
    )


SUMMARIES = {
    "bare mean": (text(NAMES, *TABLE, MEAN), WIDE, "row 7.*mean"),
    "rounded mean": (text(NAMES, *TABLE, MEAN.round(1)), WIDE, "row 7.*mean"),
    "below a gap": (
        text(NAMES, *TABLE, [], MEAN, SEM, [5] * 3),
        WIDE,
        "row 8.*mean or SEM or count",
    ),
    "only SD": (text(NAMES, *TABLE, SD), WIDE, "row 7.*SD"),
    "only n, below a gap": (text(NAMES, *TABLE, [], [5] * 3), WIDE, "row 8.*count"),
    "median below a gap": (text(NAMES, *TABLE, [], np.median(TABLE, 0)), WIDE, "row 8.*median"),
    "total": (text(NAMES, *TABLE, TOTAL), WIDE, "row 7.*total"),
    "and an unknown row": (text(NAMES, *TABLE, MEAN, SD, [0.3, 0.7, 0.2]), WIDE, "row 7.*mean"),
    "word at the right": (text([*NAMES, ""], *TABLE, [*MEAN, "avg"]), WIDE, "row 7.*mean"),
    "mean ± SD": (
        text(["id", *NAMES], *SUBJECTS, ["Mean ± SD", *["12 ± 1"] * 3]),
        "friedman --wide",
        "row 7",
    ),
    "mean first": (
        text(["id", *NAMES], ["M (mean)", *MEAN], *SUBJECTS),
        "friedman --wide",
        "row 2.*mean",
    ),
    "other language": (
        text(["id", *NAMES], *SUBJECTS, ["平均", *MEAN], ["標準偏差", *SD]),
        "friedman --wide",
        "row 7.*mean or SD",
    ),
    "least and greatest": (
        text(["id", *NAMES], *SUBJECTS, ["Min", *np.min(TABLE, 0)], ["Max", *np.max(TABLE, 0)]),
        "friedman --wide",
        "row 7.*minimum",
    ),
    "picked columns": (
        text(["id", *NAMES], *SUBJECTS, ["SEM", *SEM]),
        WIDE + " --value Sham --value Low --value High",
        "row 7.*SEM",
    ),
    "column of means": (
        text([*NAMES, "x"], *([*row, round(np.mean(row), 2)] for row in TABLE)),
        "friedman --wide",
        "column 'x'.*mean",
    ),
    "as groups": (with_summaries("Mean", "SD"), BY_COLUMNS, "row 7.*mean or SD"),
    "as foreign groups": (with_summaries("Keskiarvo", "Hajonta"), BY_COLUMNS, "row 7.*mean or SD"),
    "without labels": (with_summaries(""), BY_COLUMNS + " --nan-policy omit", "row 7.*mean"),
    "under the group's label": (
        text(HEAD, *by_group(lambda j, name, values: [[name, y] for y in [*values, MEAN[j]]])),
        BY_COLUMNS,
        "row 7.*mean",
    ),
    "in a later column": (
        text([*HEAD, "note"], *LONG, *([name, SD[j], "s.d."] for j, name in enumerate(NAMES))),
        BY_COLUMNS,
        "row 17.*SD",
    ),
    "named at the end": (
        text(HEAD, *LONG, *([f"Promedio {name}", MEAN[j]] for j, name in enumerate(NAMES))),
        BY_COLUMNS,
        "row 17.*mean",
    ),
    "as a block": (
        text(
            ["b", *HEAD],
            *([i % 5, *row] for i, row in enumerate(LONG)),
            *(["Mean", name, MEAN[j]] for j, name in enumerate(NAMES)),
        ),
        "friedman --value y --group arm --block b",
        "row 17.*mean",
    ),
    "formulas": (
        workbook(
            NAMES,
            *TABLE,
            ["=TRIMMEAN(A2:A6,0.4)", "=QUARTILE(B2:B6,1)", "=SKEW(C2:C6)"],
            saved={"A7": 12.13, "B7": 13.1, "C7": -0.37},
        ),
        WIDE,
        "row 7.*formula",
    ),
    "formulas with no values": (
        workbook(NAMES, *TABLE, ["=AVERAGE(A2:A6)"]),
        WIDE,
        "row 7.*formula",
    ),
}
IDS = {
    "by name": (["Patient", *NAMES], [7, 3, 12, 9, 4]),
    "by decimals": (["Tier", *NAMES], [412, 98, 230, 117, 305]),
    "by counting": (["Lfd", *NAMES], [11, 12, 13, 14, 15]),
}
OTHERS = {
    **{
        f"ids {how}": (
            text(head, *([n, *row] for n, row in zip(ids, TABLE, strict=True))),
            "friedman --wide",
            f"column '{head[0]}'",
        )
        for how, (head, ids) in IDS.items()
    },
    "ids last": (
        text([*NAMES, "Cage"], *([*row, 90 - 7 * i] for i, row in enumerate(TABLE))),
        WIDE,
        "column 'Cage'",
    ),
    "headings": (
        text(HEAD, *([name * (i % 5 == 0), y] for i, (name, y) in enumerate(LONG))),
        BY_COLUMNS + " --nan-policy omit",
        "row 3.*--fill-down",
    ),
    "two stray quotes": (
        text(
            [*HEAD, "note"],
            *([*row, {2: '"wet', 6: '3"'}.get(i, "")] for i, row in enumerate(LONG)),
        ),
        BY_COLUMNS,
        "row 4 opens a quote that swallows",
    ),
    "one stray quote": (
        text([*HEAD, "note"], *([*row, '"wet' * (i == 2)] for i, row in enumerate(LONG))),
        BY_COLUMNS,
        "row 4 opens a quote",
    ),
    "text": (text(HEAD, *LONG, ["Low", "lost tube"]), BY_COLUMNS, "row 17.*is text"),
    "commented out": (
        text(["id", *HEAD], *([f"s{i}", *row] for i, row in enumerate(LONG)), ["#s99", "Low", 1]),
        BY_COLUMNS,
        "row 17 opens with #",
    ),
    "no header": (text(*TABLE), WIDE, "row 1 has numbers"),
    "rows of unclear kind": (
        text(
            ["Kind", *"vwxyz"],
            *([name, *GROUPS[name]] for name in ("Low", "High")),
            ["Nil.", *SAMPLES[0]],
        ),
        WIDE,
        "a row for each",
    ),
    "treatments in rows": (
        text(
            ["Treatment", *(f"Plot {i}" for i in range(1, 6))],
            *([name, *values] for name, values in GROUPS.items()),
        ),
        "friedman --wide",
        "a row for each",
    ),
    "row means": (
        text(
            ["Group", 1, 2, 3, 4, 5, "Avg"],
            *([name, *GROUPS[name], MEAN[j]] for j, name in enumerate(NAMES)),
        ),
        "kruskal --rows",
        "column 7.*mean",
    ),
}
REFUSED = SUMMARIES | OTHERS


@pytest.mark.parametrize(("content", "command", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_s_advice_gives_the_right_value(content, command, cause, tmp_path):
    right = BLOCKS if command.startswith("friedman") else ONE_WAY
    assert File(tmp_path, content).following(command, cause) == right


@pytest.mark.parametrize(
    "kind", ["bare mean", "below a gap", "as groups", "column of means", "ids last", "no header"]
)
def test_the_other_advice_keeps_everything_as_data(kind, tmp_path):
    content, command, cause = REFUSED[kind]
    command += " --method asymptotic"
    file = File(tmp_path, content)
    assert file.following(command, cause, 1) != file.following(command, cause, 0)


QUOTED = [[f'"{i}"', y, f'"{name}"'] for i, (name, y) in enumerate(LONG, 3)]
READ = {
    "write.table": (text(['"y"', '"arm"'], *QUOTED, delimiter=" "), BY_COLUMNS),
    "write.table, commas": (text(['"y"', '"arm"'], *QUOTED), BY_COLUMNS),
    "write.table, wide": (text(NAMES, *SUBJECTS, delimiter="\t"), "friedman --wide"),
    "write.csv": (
        text(['""', *NAMES], *([f'"{i}"', *row] for i, row in enumerate(TABLE, 1))),
        WIDE,
    ),
    "write.csv with ids": (
        text(['""', "who", *NAMES], *([i, *row] for i, row in enumerate(SUBJECTS))),
        "friedman --wide",
    ),
    "printed by R": (
        "    arm    y\n"
        + "".join(f"{i:<2} {name:>4} {y}\n" for i, (name, y) in enumerate(LONG, 1)),
        BY_COLUMNS,
    ),
    "subjects' names": (text(["Name", *NAMES], *SUBJECTS), WIDE),
    "units": (text(NAMES, ["ng/ml"] * 3, *TABLE), WIDE),
    "units, long": (text(HEAD, ["", "grams"], *LONG), BY_COLUMNS),
    "types": (text(HEAD, ["factor", "numeric"], *LONG), BY_COLUMNS),
    "banner": (text(["Dose", "", ""], NAMES, *TABLE), WIDE),
    "two-row names": (
        text(["", "Body"], ["arm", "mass"], *LONG),
        "kruskal --value 'Body mass' --group arm",
    ),
    "names on both rows": (text(["arm", "Response"], ["", "y"], *LONG), BY_COLUMNS),
    "spanning names": (text(["Sham", "Drug", ""], ["", "low", "high"], *TABLE), WIDE),
    "# line": (
        text(
            ["#id", *HEAD], ["#types", "text", "number"], *([i, *row] for i, row in enumerate(LONG))
        ),
        BY_COLUMNS,
    ),
    "# line, wide": (text(NAMES, ["#mg", "mg", "mg"], *TABLE), WIDE),
    "rows": (text(*([name, *values] for name, values in GROUPS.items())), WIDE),
    "rows of replicates": (
        text(
            ["", *(f"rep{i}" for i in range(1, 6))],
            *([name, *values] for name, values in GROUPS.items()),
        ),
        WIDE,
    ),
    "numbered subjects": (
        text(["id", *NAMES], *([f"#{i}", *row] for i, row in enumerate(TABLE))),
        "friedman --wide",
    ),
    "subjects Max, N and SD": (
        text(
            ["id", *NAMES],
            *(
                [name, *row]
                for name, row in zip(["Ann", "Bo", "Max", "N", "SD"], TABLE, strict=True)
            ),
        ),
        "friedman --wide",
    ),
    "groups N, SD and Total": (
        text(HEAD, *([{"Sham": "N", "Low": "SD", "High": "Total"}[name], y] for name, y in LONG)),
        BY_COLUMNS,
    ),
    "a remark": (
        text([*HEAD, "note"], *([*row, "average" * (i == 7)] for i, row in enumerate(LONG))),
        BY_COLUMNS,
    ),
    "gaps": (text(NAMES, *TABLE[:3], [], *TABLE[3:]), WIDE),
    "a note of two lines": (
        text(
            [*HEAD, "note"],
            *([*row, '"wet,\ncold, ""dark"""' * (i == 2)] for i, row in enumerate(LONG)),
        ),
        BY_COLUMNS,
    ),
    "harmless quotes": (
        text(
            [*HEAD, "note"],
            *(
                [f'"{name}" ', y, '"big" 3" pot'[: 5 + 7 * (i % 2)] if i % 2 == 0 else '3" pot']
                for i, (name, y) in enumerate(LONG)
            ),
        ),
        BY_COLUMNS,
    ),
    "computed values": (
        workbook(
            [*HEAD, "a", "b"],
            *([name, f"=AVERAGE(C{i}:D{i})", y, y] for i, (name, y) in enumerate(LONG, 2)),
            saved={f"B{i}": y for i, (_, y) in enumerate(LONG, 2)},
        ),
        BY_COLUMNS,
    ),
    "merged labels": (
        workbook(
            HEAD,
            *LONG,
            edit=lambda sheet: [sheet.merge_cells(f"A{i}:A{i + 4}") for i in (2, 7, 12)],
        ),
        BY_COLUMNS,
    ),
}


@pytest.mark.parametrize(("content", "command"), READ.values(), ids=READ)
def test_ordinary_files_and_look_alikes_are_read(content, command, tmp_path):
    assert File(tmp_path, content).pvalue(command) == (BLOCKS if "friedman" in command else ONE_WAY)


@pytest.mark.parametrize(
    "names", [("Control", "Drug"), ("A", "B"), ("Foo", "Bar"), ("Rat", "Mouse")]
)
def test_values_that_count_up_are_values(names, tmp_path):
    assert (
        File(tmp_path, text(names, *zip(range(1, 5), range(6, 10), strict=True))).pvalue(WIDE)
        == 2 / 70
    )


def test_clean_files_are_seldom_refused():
    rng, refused = np.random.default_rng(0), 0
    for trial in range(200):
        shape = rng.integers(4, 15), rng.integers(2, 6)
        table = [
            rng.normal(9, 2, shape).round(1),
            rng.integers(1, 6, shape),
            rng.poisson(0.7, shape),
            np.sort(rng.integers(0, 20, shape), 0),
        ][trial % 4]
        names = list("ABCDE")[: shape[1]]
        long = text(
            HEAD, *([name, y] for name, column in zip(names, table.T, strict=True) for y in column)
        )
        try:
            er.read_table(io.StringIO(text(names, *table)), wide=True)
            er.read_table(io.StringIO(long), "y", "arm")
        except ValueError:
            refused += 1
    assert refused <= 1


def test_a_word_above_the_means(tmp_path):
    file = File(tmp_path, text(NAMES, *TABLE, ["Mean", "", ""], MEAN))
    assert "--skip-rows 7," in file.run(WIDE)
    assert file.following(WIDE + " --skip-rows 7", "row 8.*mean") == ONE_WAY


def test_means_below_columns_of_different_lengths(tmp_path):
    content = "a,b\n4.1,7.7\n5.3,6.2\n3.6,8.4\n4.333,7.1\n,7.35\n"
    right = er.kruskal([4.1, 5.3, 3.6], [7.7, 6.2, 8.4, 7.1]).pvalue
    assert File(tmp_path, content).following(WIDE, "row 5.*mean.*--skip-cells A5,B6") == right


@pytest.mark.parametrize(
    "content",
    [
        "Sham   Low dose  High\n1.5              7.25\n       3.5       8\n       4         9\n       2.5\n",
        "Sham  Low  High\n 1.5  2.5  7.25\n      3.5     8\n        4     9\n",
    ],
)
def test_ragged_columns_are_placed_by_their_position(content, tmp_path):
    right = er.kruskal([1.5], [2.5, 3.5, 4], [7.25, 8, 9]).pvalue
    assert File(tmp_path, content).pvalue(WIDE + " --nan-policy omit") == right


def test_ragged_columns_that_do_not_line_up_are_refused(tmp_path):
    content = "Sham Low High\n1.5 2.5 7.25\n10.25 3.5 8\n4 9\n"
    assert "row 4 has fewer cells" in File(tmp_path, content).run(WIDE)
    mended = File(tmp_path, content.replace("4 9", "NA 4 9"))
    assert mended.pvalue(WIDE) == er.kruskal([1.5, 10.25], [2.5, 3.5, 4], [7.25, 8, 9]).pvalue


def test_a_quote_does_not_join_digits(tmp_path):
    assert "row 17, column 'y': '\"1\"5' has a stray quote" in File(
        tmp_path, text(HEAD, *LONG, ["Low", '"1"5'])
    ).run(BY_COLUMNS)


@pytest.mark.parametrize(
    ("cells", "ranked"),
    [
        (["<0.5", "<2", "1.1", "2", "3", "9"], [0, 0, 0, 2, 3, 9]),
        (["≤ 2", "ND", "1", "2", ">8", "8.5"], [0, 0, 0, 0, 9, 9]),
        (["<LOD", "0.1", "<LOD", "0.2", "≥7,5", "7,5"], None),
        (["<LOD", "0,1", "BDL", "0,2", "≥7,5", "7,5"], [0, 1, 0, 2, 9, 9]),
    ],
)
def test_detection_limits(cells, ranked, tmp_path):
    file = File(tmp_path, text(["a", "b"], *zip(cells[:3], cells[3:], strict=True), delimiter="\t"))
    assert "--missing" not in file.run(WIDE)
    if ranked is None:
        assert "decimal" in file.run(WIDE + " --detection-limits")
    else:
        assert file.following(WIDE, "detection limit") == er.kruskal(ranked[:3], ranked[3:]).pvalue
        assert file.run(WIDE + " --detection-limits")["statistic"] == pytest.approx(
            er.kruskal(ranked[:3], ranked[3:]).statistic, rel=1e-14
        )


ORDERED = {
    "ISO dates": [
        "1666-09-02",
        "2023-12-31",
        "2024-01-15",
        "2024-02-01",
        "2024-11-03 08:00",
        "2024-11-03T09:30",
    ],
    "day first": [
        "28/12/2023",
        "02/01/2024",
        "13/01/2024",
        "01/02/2024",
        "03/11/2024",
        "01/12/2024",
    ],
    "month first": ["12/28/23", "1/2/24", "1/13/24", "2/1/24", "11/3/24", "12/1/24"],
    "dots": ["02.12.2023", "02.01.2024", "03.01.2024", "01.02.2024", "03.11.2024", "01.12.2024"],
    "months' names": [
        "9 Dec 2023",
        "02-Jan-24",
        "Jan 13, 2024",
        "1 February 2024",
        "3 Nov 2024",
        "1 Dec 2024",
    ],
    "durations": ["0:59:30", "1:02:03", "9:00:00", "10:00:00", "23:59:59.5", "36:00:00"],
    "clocks": ["12:30 AM", "9:05 am", "11:59 AM", "12:00 PM", "1:00 pm", "11:00 PM"],
    "cells of dates": [
        datetime.date(2023, 12, 9),
        *(datetime.datetime(2024, 1, 2, hour) for hour in range(5)),
    ],
    "cells of durations": [datetime.timedelta(hours=hours) for hours in (0.5, 2, 9, 10, 30, 200)],
}


@pytest.mark.parametrize("cells", ORDERED.values(), ids=ORDERED)
def test_dates_and_times_are_ranked_in_time(cells, tmp_path):
    rows = HEAD, *zip("aababb", cells, strict=True)
    file = File(
        tmp_path, text(*rows, delimiter=";") if isinstance(cells[0], str) else workbook(*rows)
    )
    assert [group["mean_ranks"] for group in file.run(BY_COLUMNS)["groups"]] == [[7 / 3], [14 / 3]]


def test_ambiguous_dates_and_times_are_refused(tmp_path):
    file = File(
        tmp_path, text(["a", "b"], ["01/02/2024", "02/01/2024"], ["01/03/2024", "03/01/2024"])
    )
    command = WIDE + " --alternative less"
    assert [file.following(command, "row 2.*several ways", choice) for choice in (0, 1)] == [
        1,
        1 / 6,
    ]
    assert "hours or minutes" in File(tmp_path, "a,b\n59:30,1:02:03\n58:00,1:05:00\n").run(WIDE)


@pytest.mark.parametrize("words", [("FALSE", "TRUE"), ("no", "Yes"), (False, True)])
def test_booleans(words, tmp_path):
    rows = ["a", "b"], *([words[i == 0], words[i > 0]] for i in range(5))
    file = File(tmp_path, text(*rows) if isinstance(words[0], str) else workbook(*rows))
    assert (
        file.pvalue(WIDE + " --alternative less")
        == er.kruskal([1, 0, 0, 0, 0], [0, 1, 1, 1, 1], alternative="less").pvalue
    )


def test_words_are_steered_to_levels(tmp_path):
    file = File(tmp_path, "a,b\nmild,severe\nmild,moderate\nmoderate,severe\n")
    assert "--levels" in file.run(WIDE)
    assert (
        file.pvalue(WIDE + " --levels mild,moderate,severe")
        == er.kruskal([0, 0, 1], [2, 1, 2]).pvalue
    )
