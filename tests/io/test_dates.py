"""Dated series, and random tables and series in random styles: the same data, or a refusal."""

import io
import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from files import File, command, text, workbook

import exactrank as er

VALUES = [3, 1, 4, 6, 5, 9, 8, 12]
OF_VALUES, BY_DATE = er.mann_kendall(VALUES), "mann-kendall --value y --time when"
SHUFFLED = [5, 2, 7, 0, 3, 6, 1, 4]


def dated(times, order=SHUFFLED):
    return [["when", "y"], *([times[at], VALUES[at]] for at in order)]


def spaced(start, days, form):
    return [f"{start + timedelta(days * at):{form}}" for at in range(len(VALUES))]


@pytest.mark.parametrize(
    "form",
    ["%d/%m/%y", "%m/%d/%y", "%m.%d.%Y", "%Y.%m.%d", "%m.%Y", "%Y.%m", "%Y-%m", "%b-%y", "%B %Y"],
)
@pytest.mark.parametrize("start", [datetime(1999, 6, 14), datetime(2020, 8, 19)])
def test_dates_are_put_in_order(form, start, tmp_path):
    found = File(tmp_path, text(*dated(spaced(start, 32, form)))).run(BY_DATE)
    assert found["statistic"] == OF_VALUES.statistic


def test_decimal_years_are_numbers(tmp_path):
    for step in (0.25, 0.1):
        times = [round(2019.5 + step * at, 2) for at in range(8)]
        found = File(tmp_path, text(*dated(times))).run(BY_DATE)
        assert found["statistic"] == OF_VALUES.statistic and "month" not in str(found["notes"])


def test_months_that_a_workbook_holds_as_numbers(tmp_path):
    for form in ("%Y.%m", "%m.%Y"):
        times = list(map(float, spaced(datetime(2020, 7, 5), 31, form)))
        assert File(tmp_path, workbook(*dated(times))).pvalue(BY_DATE) == OF_VALUES.pvalue


def test_dates_that_a_spreadsheet_half_converted_are_swapped_back(tmp_path):
    dates = [datetime(2022, 2, 3) + timedelta(17 * at) for at in range(8)]
    cells = [x.replace(month=x.day, day=x.month) if x.day <= 12 else f"{x:%d/%m/%Y}" for x in dates]
    assert File(tmp_path, workbook(*dated(cells))).following(BY_DATE, "swap") == OF_VALUES.pvalue


def test_an_impossible_date_is_blamed_on_its_own_row(tmp_path):
    times = spaced(datetime(2021, 1, 15), 20, "%d/%m/%Y")
    times[4] = "31/04/2021"
    assert re.search(
        "row 6.*31/04/2021", File(tmp_path, text(*dated(times, range(8)))).run(BY_DATE)
    )


@pytest.mark.parametrize(("order", "is_noted"), [(range(8), False), (range(7, -1, -1), True)])
def test_rows_against_their_dates_are_noted(order, is_noted, tmp_path):
    file = File(tmp_path, text(*dated(spaced(datetime(2021, 1, 15), 20, "%d.%m.%Y"), order)))
    assert (
        "--time when" in command("test", "mann-kendall", file.path, "--value", "y")[2]
    ) == is_noted


def test_a_column_named_month_gives_the_seasons(tmp_path):
    rows = [[2001 + at // 2, ["May", "June"][at % 2], y] for at, y in enumerate(VALUES)]
    file = File(tmp_path, text(["when", "month", "y"], *rows))
    assert file.pvalue(f"{BY_DATE} --season month") == er.mann_kendall(VALUES, seasons=2).pvalue


def test_words_for_times_get_advice_that_can_be_followed(tmp_path):
    message = File(tmp_path, text(*dated([f"visit {x}" for x in "abcdefgh"]))).run(BY_DATE)
    assert "leave out --time" in message and "--levels" not in message


def test_a_preview_shows_how_each_date_was_read():
    dates = pd.date_range("1999-11-20", periods=8, freq="9D")
    saved = text(*dated(dates.strftime("%d/%m/%y"), range(8)))
    shown = er.preview(io.StringIO(saved), "y", times="when")
    cells = shown.cells().query("row > 1")
    assert set(cells["role"]) == {"time", "value"} and "1999-11-20" in str(shown)
    assert cells.query("role == 'time'")["date"].tolist() == dates.strftime("%Y-%m-%d").tolist()


def in_a_random_style(rows, rng):
    """A file's bytes, with any title, blank rows, delimiter, encoding and ends of lines."""
    rows = [
        [["Survey of the Rhône, second year"], [""]][at] for at in range(rng.integers(3))
    ] + rows
    rows = rows + [[""]] * rng.integers(3)
    if rng.random() < 0.2:
        return workbook(*rows)
    delimiter, width = rng.choice([",", ";", "\t", "|"]), len(max(rows, key=len))
    if rng.random() < 0.5:
        rows = [[*row, *[""] * (width - len(row))] for row in rows]
    rows = [[f'"{x}"' if delimiter in str(x) else x for x in row] for row in rows]
    saved = text(*rows, delimiter=delimiter).replace("\n", rng.choice(["\n", "\r\n"]))
    return saved.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def read_or_refusal(data, *arguments, **options):
    """None stands for a refusal, which must offer an option."""
    try:
        return er.read_table(io.BytesIO(data), *arguments, **options)
    except ValueError as error:
        assert re.search(r"give \w+=", str(error)), error
        return None


def test_random_tables_come_back_or_are_refused():
    clean_were_read = []
    for seed in range(400):
        rng = np.random.default_rng(seed)
        counts = rng.integers(1, rng.choice([12, 40, 300]), rng.integers(2, 5, 2))
        n_rows, n_columns = counts.shape
        table = pd.DataFrame(
            counts, list("PQRS")[:n_rows], ["dry", "damp", "wet", "icy"][:n_columns]
        )
        extras = rng.choice(["none", "none", "totals", "row", "column", "share"])
        if extras in ("totals", "column"):
            table[rng.choice(["Total", "n", "Sum"])] = counts.sum(1)
        if extras in ("totals", "row"):
            table.loc[rng.choice(["Total", "All sites", "Both"])] = table.sum()
        if extras == "share":
            table["% dry"] = (100 * counts[:, 0] / counts.sum(1)).round(rng.integers(2))
        rows = [[rng.choice(["", "site"]), *table], *map(list, table.itertuples())]
        if (frame := read_or_refusal(in_a_random_style(rows, rng), table=True)) is not None:
            is_noted = extras != "none" and "give skip_" in str(frame.attrs["notes"])
            assert frame["count"].tolist() == counts.ravel().tolist() or is_noted, (seed, rows)
        if extras == "none":
            clean_were_read.append(frame is not None)
    assert np.mean(clean_were_read) > 0.97


FORMS = (
    "%Y-%m-%d|%Y/%m/%d|%Y.%m.%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%Y|%m.%d.%Y|%d-%m-%Y|%d/%m/%y|%m/%d/%y|"
    "%d.%m.%y|%y.%m.%d|%y-%m-%d|%d-%b-%y|%d %B %Y|%b %d, %Y|%d%b%Y|%Y-%m|%m/%Y|"
    "%m.%Y|%Y.%m|%b-%y|%b %Y"
)


@pytest.mark.parametrize("form", FORMS.split("|"))
def test_random_series_come_back_in_order_or_are_refused(form):
    n_read = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        gaps = rng.integers(1 if "%d" in form else 31, rng.choice([40, 400]), rng.integers(6, 25))
        start = datetime(1965, 1, 1) + timedelta(int(rng.integers(15_000)))
        rows = [[f"{start + timedelta(int(x)):{form}}", at] for at, x in enumerate(gaps.cumsum())]
        data = in_a_random_style([["when", "y"], *rows[:: rng.choice([1, -1])]], rng)
        if (frame := read_or_refusal(data, "y", times="when")) is not None:
            assert frame.sort_values("when")["y"].tolist() == [*range(len(rows))], (seed, rows)
            n_read += 1
    assert n_read >= (1 if form in ("%y-%m-%d", "%d/%m/%y", "%m/%d/%y") else 25)


def test_a_survival_file_reads_alike_in_any_style():
    rows = [["arm", "days"], *zip("aaaabbbb", [4, "9+", 7, 2, 11, ">15", 8, "20+"], strict=True)]
    want = er.read_table(io.StringIO(text(*rows)), "days", "arm", survival=True)
    for seed in range(40):
        data = in_a_random_style(rows, np.random.default_rng(seed))
        pd.testing.assert_frame_equal(
            er.read_table(io.BytesIO(data), "days", "arm", survival=True), want
        )


@pytest.mark.parametrize(
    "times",
    [
        "2020.2 2020.3 2020.11 2020.12 2021.1 2021.2 2021.3 2021.4",
        "2020.11 2020.12 2020.2 2020.3 2021.1 2021.2 2021.3 2021.4",
    ],
    ids=["months", "decimal years"],
)
def test_the_order_of_the_rows_tells_months_from_decimal_years(times, tmp_path):
    in_order = File(tmp_path, text(*dated(times.split(), range(8))))
    assert in_order.pvalue(BY_DATE) == OF_VALUES.pvalue
    assert "a month or a decimal year" in File(tmp_path, text(*dated(times.split()))).run(BY_DATE)
