"""Tables of counts, derived columns, codes, subsets and other programs' exports."""

import gzip
import io
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from files import BY_COLUMNS, LONG, SAMPLES, File, command, text, workbook

import exactrank as er

COUNTS = [[7, 2, 4], [3, 9, 1], [2, 4, 8]]
SOILS, STATES = ["clay", "loam", "sand"], ["bare", "patchy", "covered"]
CROSSED = [["soil", *STATES], *([soil, *row] for soil, row in zip(SOILS, COUNTS, strict=True))]
OF_COUNTS, OF_SAMPLES = er.fisher_exact(COUNTS).pvalue, er.kruskal(*SAMPLES).pvalue
AS_TABLE = "fisher-exact --table"


def with_column(rows, name, function):
    return [[*rows[0], name], *([*row, function(*row[1:])] for row in rows[1:])]


def advice(message):
    """The first flags that a message offers."""
    flag = r"--[a-z-]+(?: (?!(?:if|and|or|for|to|which)\b)(?:'[^']*'|[\w,.%#-]*[\w%]))?"
    return re.search(rf"{flag}(?: {flag})*", message)[0]


def after_advice(file, line):
    """The result with no flags but those of the refusals."""
    for _ in range(4):
        if isinstance(found := file.run(line), dict):
            return found
        line += " " + advice(found)
    raise AssertionError(found)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("covered %", lambda a, b, c: round(100 * c / (a + b + c))),
        ("success", lambda a, b, c: round(100 * c / (a + b + c), 1)),
        ("x", lambda a, b, c: f"{100 * a / (a + b + c):.0f}%"),
        ("rate", lambda a, b, c: round(b / (a + b + c), 2)),
        ("quadrats", lambda *row: sum(row)),
        ("n", lambda *row: sum(row)),
    ],
)
def test_a_column_that_the_counts_explain_is_never_counted(name, function, tmp_path):
    file = File(tmp_path, text(*with_column(CROSSED, name, function)))
    assert after_advice(file, AS_TABLE)["pvalue"] == OF_COUNTS


@pytest.mark.parametrize("place", [1, 4])
@pytest.mark.parametrize("name", ["Every soil", "Total", "zusammen"])
def test_a_row_that_adds_up_the_others_is_never_counted(name, place, tmp_path):
    rows = [*CROSSED[:place], [name, *np.sum(COUNTS, 0)], *CROSSED[place:]]
    assert after_advice(File(tmp_path, text(*rows)), AS_TABLE)["pvalue"] == OF_COUNTS


def test_a_sum_by_chance_in_small_counts_is_data(tmp_path):
    counts = [[1, 0], [0, 1], [1, 1]]
    rows = [["soil", "bare", "covered"], *zip(SOILS, *zip(*counts, strict=True), strict=True)]
    assert File(tmp_path, text(*rows)).pvalue(AS_TABLE) == er.fisher_exact(counts).pvalue


@pytest.mark.parametrize("name", ["Total", "N", "Patients"])
def test_events_beside_their_groups_sizes_get_the_rest_counted(name, tmp_path):
    file = File(tmp_path, text(["Arm", "Cured", name], ["old", 4, 15], ["new", 11, 14]))
    assert after_advice(file, AS_TABLE)["pvalue"] == er.fisher_exact([[4, 11], [11, 3]]).pvalue


@pytest.mark.parametrize("header", [[STATES], []])
def test_a_table_without_row_labels_keeps_its_first_column(header, tmp_path):
    assert after_advice(File(tmp_path, text(*header, *COUNTS)), AS_TABLE)["pvalue"] == OF_COUNTS


def test_a_table_without_a_header_keeps_its_first_row(tmp_path):
    assert File(tmp_path, text(*CROSSED[1:])).following(AS_TABLE, "first row") == OF_COUNTS
    found = File(tmp_path, text(["soil", 0, 1, 5], *CROSSED[1:])).run(AS_TABLE)
    assert found["pvalue"] == OF_COUNTS and "first row" not in str(found["notes"])


def test_doses_are_row_labels(tmp_path):
    rows = [[dose, *row] for dose, row in zip([0, 3, 12], COUNTS, strict=True)]
    assert File(tmp_path, text(["dose", *STATES], *rows)).pvalue(AS_TABLE) == OF_COUNTS


def test_a_row_for_each_subject_is_no_table(tmp_path):
    rows = [[f"P{at}", at % 2, at // 5] for at in range(10)]
    assert "one subject" in File(tmp_path, text(["patient", "drug", "ill"], *rows)).run(AS_TABLE)


def test_frequencies_are_neither_forgotten_nor_doubled(tmp_path):
    rows = [[SOILS[i], STATES[j], n] for (i, j), n in np.ndenumerate(COUNTS)]
    line = "fisher-exact --group soil --value state"
    file = File(tmp_path, text(["soil", "state", "n"], *rows))
    assert "--count n" in str(file.run(line))
    sums = [[soil, "any", sum(row)] for soil, row in zip(SOILS, COUNTS, strict=True)]
    file = File(tmp_path, text(["soil", "state", "n"], *rows, *sums))
    assert file.following(f"{line} --count n", "total of others") == OF_COUNTS


@pytest.mark.parametrize(
    "function", [lambda a, b: round(b - a, 1), lambda a, b: round(100 * (b - a) / a, 1)]
)
def test_a_change_is_no_third_group(function, tmp_path):
    rows = [[a, b, function(a, b)] for a, b in zip(*SAMPLES[:2], strict=True)]
    file = File(tmp_path, text(["first", "second", "gain"], *rows))
    assert file.following("friedman --wide", "'gain' is the") == er.sign_test(*SAMPLES[:2]).pvalue


def test_a_stored_number_is_never_read_with_a_texts_decimal_comma():
    data = workbook(["arm", "y"], ["a", 1.125], ["a", "2,5"], ["b", 3.375], ["b", 4])
    assert er.read_table(io.BytesIO(data), "y", "arm")["y"].tolist() == [1.125, 2.5, 3.375, 4]


def test_codes_for_missing_values_are_obeyed_or_noted(tmp_path):
    file = File(tmp_path, text(["arm", "y"], *LONG, ["Low", 999], ["High", -9999]))
    assert "--missing" in " ".join(file.run(BY_COLUMNS)["notes"])
    for codes in ("999,-9999", "999 --missing -9999"):
        assert file.pvalue(f"{BY_COLUMNS} --nan-policy omit --missing {codes}") == OF_SAMPLES
    file = File(tmp_path, text(["arm", "y"], *LONG, ["Low", "nil"]))
    assert "may mean zero" in " ".join(file.run(f"{BY_COLUMNS} --nan-policy omit")["notes"])
    wide = File(tmp_path, text(["arm", "y"], *LONG, ["Low", 480], ["Low", 999], ["High", 1400]))
    assert "--missing" not in " ".join(wide.run(BY_COLUMNS)["notes"])


SUBJECTS = [[arm, ill] for arm, ill in zip("aaaaaabbbbbb", "111110100000", strict=True)]
ANSWERS = [[arm, ["No", "Yes"][int(ill)]] for arm, ill in SUBJECTS]
OF_ANSWERS, BY_ANSWER = er.fisher_exact([[5, 1], [1, 5]]).pvalue, "--group arm --value ill"


@pytest.mark.parametrize("word", [".", "?", "missing", "N/A"])
def test_a_mark_for_a_missing_answer_is_no_category(word, tmp_path):
    file = File(tmp_path, text(["arm", "ill"], *ANSWERS, ["a", word]))
    assert file.following(f"fisher-exact {BY_ANSWER}", "missing") == OF_ANSWERS


def test_an_initial_beside_its_word_is_refused(tmp_path):
    file = File(tmp_path, text(["arm", "ill"], *ANSWERS, ["a", "Y"]))
    assert "one category" in file.run(f"fisher-exact {BY_ANSWER}")


def test_the_event_can_be_named(tmp_path):
    file, line = File(tmp_path, text(["arm", "ill"], *ANSWERS)), f"fisher-exact {BY_ANSWER}"
    yes, no = (
        file.pvalue(f"{line} --order a,b --alternative greater --event {x}") for x in ("Yes", "No")
    )
    assert (yes, no) == pytest.approx((37 / 924, 923 / 924))


def test_a_subset_names_the_rows_that_it_cannot_place(tmp_path):
    rows, line = [[*row, "F"] for row in LONG], f"{BY_COLUMNS} --where sex=F"
    found = File(tmp_path, text(["arm", "y", "sex"], *rows, ["Low", 9, ""])).run(line)
    assert found["pvalue"] == OF_SAMPLES and "row 17, where sex is missing" in str(found["notes"])
    assert "'f'" in File(tmp_path, text(["arm", "y", "sex"], *rows, ["Low", 9, "f"])).run(line)


TIMES, DIED = [[3, 8, 13, 9, 21], [11, 17, 13, 25, 30]], [[1, 1, 0, 1, 1], [1, 0, 1, 0, 1]]
OF_SURVIVAL = er.logrank(*TIMES, events=DIED).pvalue
LIVES = [(arm, *own) for arm, *both in zip("ab", TIMES, DIED, strict=True) for own in np.c_[*both]]


@pytest.mark.parametrize("flag", ["--events", "--censored"])
def test_events_may_be_words(flag, tmp_path):
    rows = [[arm, time, ["Alive", "Dead"][died]] for arm, time, died in LIVES]
    file = File(tmp_path, text(["arm", "t", "fate"], *rows))
    assert file.pvalue(f"logrank --value t --group arm {flag} fate") == OF_SURVIVAL
    file = File(tmp_path, text(["arm", "t", "fate"], *rows, ["a", 4, "Moved"]))
    assert "'Moved'" in file.run(f"logrank --value t --group arm {flag} fate")


@pytest.mark.parametrize("form", [">{}", "> {}", "{}+"])
def test_a_time_that_was_outlived_is_censored(form, tmp_path):
    rows = [[arm, time if died else form.format(time)] for arm, time, died in LIVES]
    file = File(tmp_path, text(["arm", "t"], *rows))
    assert file.pvalue("logrank --value t --group arm") == OF_SURVIVAL


def test_a_scale_with_labels_on_its_ends_is_ordered(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = pd.DataFrame({"dose": np.repeat([1.0, 2, 3], 3), "ache": [1.0, 2, 1, 3, 2, 4, 5, 4, 5]})
    labels = {"ache": {1.0: "none", 5.0: "awful"}, "dose": {1.0: "low", 3.0: "high"}}
    pyreadstat.write_sav(frame, tmp_path / "d.sav", variable_value_labels=labels)
    file, samples = File(tmp_path, (tmp_path / "d.sav").read_bytes()), frame["ache"].to_numpy()
    want = er.jonckheere(*samples.reshape(3, 3)).pvalue
    assert file.pvalue("jonckheere --value ache --group dose") == want
    assert compared(file, "--group dose")["rows"][0]["pvalue"] == pytest.approx(
        er.kruskal(*samples.reshape(3, 3)).pvalue
    )


def compared(file, line):
    status, out, err = command("compare", file.path, *shlex.split(line), "--json")
    assert status == 0, err
    return json.loads(out)


DESIGN = pd.DataFrame(
    {
        "arm": list("ab") * 8,
        "sex": list("ffmm") * 4,
        "site": np.repeat(["north", "south"], 8),
        "mass, g": np.random.default_rng(3).permutation(16) + [0, 6.5] * 8,
    }
)


def test_repeated_flags_are_crossed(tmp_path):
    file, line = File(tmp_path, DESIGN.to_csv(index=False)), "kruskal --value 'mass, g' --group arm"
    both = DESIGN.assign(cell=DESIGN["sex"] + DESIGN["site"], kind=DESIGN["arm"] + DESIGN["sex"])
    in_strata = er.analyze(both, "kruskal", "mass, g", "arm", "cell").pvalue
    assert file.pvalue(f"{line} --strata sex --strata site") == in_strata
    assert (
        file.pvalue(f"{line} --group sex") == er.analyze(both, "kruskal", "mass, g", "kind").pvalue
    )
    apart = [er.analyze(own, "kruskal", "mass, g", "arm").pvalue for _, own in both.groupby("cell")]
    assert sorted(own["pvalue"] for own in file.run(f"{line} --by sex --by site")) == sorted(apart)
    row = compared(file, "--group arm --strata sex --strata site")["rows"][0]
    assert row["pvalue"] == pytest.approx(in_strata)


def test_levels_are_split_from_one_reading(tmp_path, monkeypatch):
    rows = [[level, *row] for level in range(40) for row in LONG]
    file, opened = File(tmp_path, text(["batch", "arm", "y"], *rows)), []
    monkeypatch.setattr(
        gzip, "GzipFile", lambda *a, real=gzip.GzipFile, **k: opened.append(1) or real(*a, **k)
    )
    file.path.write_bytes(gzip.compress(file.path.read_bytes()))
    opened.clear()
    assert [own["pvalue"] for own in file.run(f"{BY_COLUMNS} --by batch")] == [OF_SAMPLES] * 40
    assert 1 <= len(opened) <= 3


def test_compare_keeps_the_readers_notes_in_json(tmp_path):
    file = File(tmp_path, text(["A trial of feeds"], ["arm", "y"], *LONG))
    assert "row 1" in " ".join(compared(file, "--group arm")["notes"])


@pytest.mark.parametrize("n_extra", [1, 2])
def test_a_surveys_questions_and_ids_are_no_answers(n_extra):
    extra = [["Which arm were you in?", "How far did you walk?"]]
    extra += [['{"ImportId":"QID1"}', '{"ImportId":"QID2"}']]
    saved = pd.DataFrame(extra[:n_extra] + LONG, columns=["Q1", "Q2"]).to_csv(index=False)
    frame = er.read_table(io.StringIO(saved), "Q2", "Q1")
    assert frame.to_numpy().tolist() == LONG


def test_a_web_page_is_read_whatever_its_name(tmp_path):
    rows = "".join(
        f"<tr>{f'<td rowspan=5>{arm}&nbsp;' if at % 5 == 0 else ''}<td><b>{y}</b>"
        for at, (arm, y) in enumerate(LONG)
    )
    page = "<html><style>td {}</style><table><td>Report</table><table><tr><th>arm<th>y{}</table>"
    (tmp_path / "d.xls").write_text(page.replace("y{}", "y" + rows))
    assert er.read_table(tmp_path / "d.xls", "y", "arm").to_numpy().tolist() == LONG
    assert "no table" in File(tmp_path, "<html><p>Sign in</p></html>").run(BY_COLUMNS)


def test_a_prism_file_says_how_to_export_it(tmp_path):
    page = '<?xml version="1.0"?>\n<GraphPadPrismFile PrismXMLVersion="5.00"></GraphPadPrismFile>'
    assert re.search("Prism.*Export", File(tmp_path, page).run("kruskal --wide"))


def test_polars_lists_are_refused_and_its_longest_integers_read(tmp_path):
    pl = pytest.importorskip("polars", minversion="1.18")  # Earlier ones have no Int128.
    frame = pl.DataFrame({"arm": list("aaabbb"), "bag": [[at] for at in range(6)]})
    frame = frame.with_columns(y=pl.Series([2**70 + at for at in range(6)], dtype=pl.Int128))
    assert er.analyze(frame, "kruskal", "y", "arm").pvalue == pytest.approx(0.1)
    with pytest.raises(ValueError, match="bag"):
        er.analyze(frame, "kruskal", "bag", "arm")
    assert er.compare(frame, "arm")["pvalue"].dropna().tolist() == pytest.approx([0.1])
    frame.with_columns(y=pl.Series(range(6))).write_parquet(tmp_path / "d.parquet")
    file = File(tmp_path, (tmp_path / "d.parquet").read_bytes())
    assert file.pvalue(BY_COLUMNS) == pytest.approx(0.1)
    assert "bag" in file.run("kruskal --value bag --group arm")


def test_durations_reach_summaries_reports_and_figures(tmp_path):
    rows = [[arm, f"0:{10 + 3 * at}:30"] for at, arm in enumerate("aaabbb")]
    file = File(tmp_path, text(["arm", "y"], *rows))
    assert compared(file, "--group arm")["rows"][0]["pvalue"] == pytest.approx(0.1)
    for flag, name in [("-o", "r.html"), ("-o", "r.xlsx"), ("--plot-data", "p.svg")]:
        assert file.pvalue(f"{BY_COLUMNS} {flag} {tmp_path / name}") == pytest.approx(0.1)
    assert "13:30" in (tmp_path / "r.html").read_text("utf-8")


def test_a_preview_gives_each_cell_of_a_table_its_role():
    rows = with_column([*CROSSED, ["Total", *np.sum(COUNTS, 0)]], "Total", lambda *row: sum(row))
    cells = er.preview(io.StringIO(text(["Cover by soil"], *rows)), table=True).cells()
    roles = cells.pivot(index="row", columns="column", values="role").to_numpy()[1:].tolist()
    body = ["label", "count", "count", "count", "left out"]
    assert roles == [["header"] * 5, body, body, body, ["left out"] * 5]
