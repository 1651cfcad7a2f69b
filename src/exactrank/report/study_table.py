"""A study as a paper prints it: tests down, designs and levels across, and scenarios in panels."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..digits import error_text, supported_decimals
from ..text import printable
from .printed import NONE, Bold, Panel, across_pages, grouped, level_name
from .table_cells import Record, constant_text

MOST_DECIMALS = 4
FAILED, NOT_COUNTED = "†", "‡"
SETTINGS = "options", "approximation", "step", "ties", "method"  # These may tell two rows apart.
OF_SCENARIO = "distribution", "location", "scale", "correlation", "response_correlation"


class Entry(NamedTuple):
    text: str
    merit: float | None = None  # The greatest of a column is set in bold.


def _decimals(error: float | None) -> int:
    return min(MOST_DECIMALS, max(1, supported_decimals(error))) if error else MOST_DECIMALS


class Constants:
    """The entries of one panel of critical values."""

    title = "Critical values"

    def __init__(self, rows: list[Record]):
        self.rows = rows

    def entry(self, row: Record) -> Entry:
        if not math.isfinite(float(row["critical_value"])):
            return Entry(NONE)
        ends = ["lower", "critical_value"] if row.get("lower") else ["critical_value"]
        text = ", ".join(constant_text(row, end).partition(" ")[0] for end in ends)
        return Entry(text if row["method"] == "exact" else text + NOT_COUNTED)

    def notes(self) -> list[str]:
        rules = {
            "upper": "at least the value",
            "lower": "at most the value",
            "both": "at or beyond either value",
        }
        tests = grouped(self.rows, lambda row: rules[row["tail"]])
        notes = [
            f"Reject when the statistic is {rule}"
            + (f" ({', '.join(grouped(rows, lambda r: r['test']))})." if len(tests) > 1 else ".")
            for rule, rows in tests.items()
        ]
        if any(self.entry(row).text == NONE for row in self.rows):
            notes.append(f"{NONE}: no value is significant at this level.")
        return [*notes, self._counting_note()]

    def _counting_note(self) -> str:
        if methods := sorted({row["method"] for row in self.rows} - {"exact"}):
            return f"{NOT_COUNTED}: not counted ({', '.join(methods)}). All other values are exact."
        return "All values are exact."


class Sizes(Constants):
    title = "True sizes of the approximate tests"

    def entry(self, row: Record) -> Entry:
        if (size := row["true_size"]) is None:
            return Entry(NONE)
        decimals = _decimals((row["true_size_high"] - row["true_size_low"]) / 2)
        mark = "" if row["method"] == "exact" else NOT_COUNTED
        return Entry(f"{size:.{decimals}f}{mark}", -round(abs(size - row["alpha"]), decimals))

    def notes(self) -> list[str]:
        return ["Bold: nearest to the level.", self._counting_note()]


def _is_null(row: Record) -> bool:
    """Tell whether a scenario is the one that set the sizes, or gives its groups one location."""
    if row.get("size_adjusted_by") is not None and row["size_adjusted_by"] == row["scenario"]:
        return True
    if row.get("location") is None or "/" in row["distribution"]:
        return row.get("effect") == 0 and "/" not in row["distribution"]
    each = [part.split(",") for name in ("location", "scale") for part in row[name].split("/")]
    return row["location"] == "0" or all(len(set(part)) == 1 < len(part) for part in each)


class Powers(Constants):
    title = "Power"

    def __init__(self, rows: list[Record]):
        self.rows, self.is_null = rows, all(map(_is_null, rows))
        self.error = max(row.get("standard_error") or 0 for row in rows)
        # With no error to be seen, one rejection more or less is the least that is uncertain.
        steps = [1 / row["n_simulations"] for row in rows if row.get("n_simulations")]
        self.decimals = _decimals(max([self.error, *steps]))
        self.title = "Size" if self.is_null else "Power"

    def entry(self, row: Record) -> Entry:
        mark = FAILED if row.get("n_failed") else ""
        if row["power"] is None:
            return Entry(NONE + mark)
        power = round(row["power"], self.decimals)
        merit = -round(abs(power - row["alpha"]), 9) if self.is_null else power
        return Entry(f"{power:.{self.decimals}f}{mark}", merit)

    def _listed(self, name: str, form: str = "") -> str:
        values = dict.fromkeys(row[name] for row in self.rows if row.get(name) is not None)
        return " and ".join(format(value, form) for value in values)

    def notes(self) -> list[str]:
        notes = ["Bold: nearest to the level." if self.is_null else "Bold: the highest power."]
        if (n_simulations := self._listed("n_simulations", ",")) not in ("", "0"):
            error = f"; largest standard error {error_text(self.error)}" if self.error else ""
            seed = f"; seed {self._listed('seed')}" if self._listed("seed") else ""
            notes.append(f"{n_simulations} simulations for each entry{error}{seed}.")
        if adjusting := self._listed("size_adjusted_by"):
            notes.append(f"Each test is adjusted to its size under the scenario {adjusting}.")
        failed = grouped((row for row in self.rows if row.get("n_failed")), lambda row: row["test"])
        for test, rows in failed.items():
            notes.append(
                f"{FAILED}: {test} gave no p-value for up to {max(r['n_failed'] for r in rows):,} "
                "data sets of an entry, which count as not rejected."
            )
        return notes


def _differing(rows: list[Record], names: tuple[str, ...]) -> list[str]:
    return [name for name in names if len({row.get(name) for row in rows}) > 1]


def _scenario(row: Record, has_effects: bool) -> str:
    if row.get("scenario") is None:
        shown = [name for name in OF_SCENARIO if row.get(name) is not None]
        return ", ".join(f"{name} {row[name]}".removeprefix("distribution ") for name in shown)
    return f"{row['scenario']}, effect {row['effect']:g}" if has_effects else str(row["scenario"])


def _lines(rows: list[Record]) -> dict[str, dict[tuple[str, float], Record]]:
    """Return each line's label and its cells. Tests that share a name keep lines of their own."""
    lines: dict[str, dict[tuple[str, float], Record]] = {}
    for test, of_test in grouped(rows, lambda row: row["test"]).items():
        by_cell = grouped(of_test, lambda row: (row["design"], row["alpha"])).values()
        differing = [
            name for name in SETTINGS if any(_differing(cell, (name,)) for cell in by_cell)
        ]
        shown = [name for name in differing if name != "method"] or differing
        for row in of_test:
            parts = [f"step {row[name]}" if name == "step" else row.get(name) for name in shown]
            label = name = ", ".join(map(str, filter(None, [test, *parts])))
            number, cell = 1, (row["design"], row["alpha"])
            while cell in lines.setdefault(label, {}):
                label = f"{name} ({(number := number + 1)})"
            lines[label][cell] = row
    return lines


def _in_bold(entries: list[Entry]) -> list[str]:
    merits = [entry.merit for entry in entries if entry.merit is not None]
    best = max(merits) if len(merits) > 1 else math.nan
    return [Bold(entry.text) if entry.merit == best else entry.text for entry in entries]


def _panels_of(scenario: str, rows: list[Record], kind: Constants) -> Iterator[Panel]:
    lines = _lines(rows)
    columns = {
        design: {
            level_name(alpha): _in_bold(
                [
                    kind.entry(cells[design, alpha]) if (design, alpha) in cells else Entry("")
                    for cells in lines.values()
                ]
            )
            for alpha in grouped(of_design, lambda row: row["alpha"])
        }
        for design, of_design in grouped(rows, lambda row: row["design"]).items()
    }
    widths = [
        max(
            2 + len(design),
            sum(2 + max(map(len, [head, *cells])) for head, cells in levels.items()),
        )
        for design, levels in columns.items()
    ]
    labels = [*map(printable, lines)]
    notes = [note for note in kind.notes() if len(lines) > 1 or not note.startswith("Bold")]
    for chosen in across_pages(widths, 2 + max(map(len, labels))):
        shown = list(columns.items())[chosen]
        cells = [column for _, levels in shown for column in levels.values()]
        yield Panel(
            printable(f"{kind.title}: {scenario}" if scenario else kind.title),
            [("", 1), *((design, len(levels)) for design, levels in shown)],
            ["test", *(head for _, levels in shown for head in levels)],
            [list(line) for line in zip(labels, *cells, strict=True)],
            [*map(printable, notes)],
        )


def study_panels(records: list[Record]) -> list[Panel]:
    kinds = {"power": Powers, "true_size": Sizes, "critical_value": Constants}
    kind = next((kinds[name] for name in kinds if records and name in records[0]), None)
    needed = {"test", "design", "alpha"} | (set() if kind is Powers else {"method", "tail"})
    if kind is None or not needed <= records[0].keys():
        raise ValueError(
            "the layout 'study' needs a whole table from power_study, power, calibrate or "
            "critical_table"
        )
    if "share" in records[0]:
        raise ValueError("sizes along a risk have no such layout; draw them with plot_calibration")
    by_name = grouped(records, lambda row: row.get("scenario"))
    varied = {name for name, rows in by_name.items() if _differing(rows, ("effect",))}
    scenarios = grouped(records, lambda row: _scenario(row, row.get("scenario") in varied))
    return [
        panel for name, rows in scenarios.items() for panel in _panels_of(name, rows, kind(rows))
    ]
