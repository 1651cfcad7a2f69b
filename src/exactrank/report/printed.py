"""Critical values in the layouts of printed tables: a grid of two sizes, or a column per level."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from ..digits import supported_decimals
from ..inference.methods import METHODS
from ..procedures.registry import PROCEDURES
from ..text import printable
from .table_cells import Record, constant_text

LAYOUTS = "list", "levels", "grid", "study"
NEEDED = "test", "design", "alpha", "critical_value", "size", "method", "tail"
NONE = "–"
PAGE_WIDTH = 104  # So many characters of the cells and their gaps fit across a page.
RULES = {
    "upper": "Reject when the statistic is at least the value.",
    "lower": "Reject when the statistic is at most the value.",
    "both": "Reject when the statistic is at most the lower value, or at least the upper.",
}


class Bold(str):
    """A cell that stands out."""


class Panel(NamedTuple):
    title: str
    spans: list[tuple[str, int]]  # Each heads so many columns, above `head`. There may be none.
    head: list[str]
    body: list[list[str]]
    notes: list[str]


def grouped(rows: Iterable[Record], key: Callable[[Record], Any]) -> dict[Any, list[Record]]:
    groups: dict[Any, list[Record]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def level_name(alpha: float) -> str:
    return f"α = {alpha:g}"


class Style:
    """How one test's constants are written."""

    def __init__(self, rows: list[Record], with_sizes: bool):
        first = rows[0]
        self.ends = ["lower", "critical_value"][first["tail"] != "both" :]
        self.with_sizes, self.tail = with_sizes, first["tail"]
        name, _, of_comparisons = first["test"].partition(" ")
        title = PROCEDURES[name].title if name in PROCEDURES else name
        sided = {"both": "two-sided", "lower": "lower tail", "upper": "upper tail"}[self.tail]
        step = first.get("step") and f"step {first['step']}"
        parts = f"{title} {of_comparisons}".strip(), first.get("options"), step, sided
        self.title = "Critical values: " + ", ".join(map(printable, filter(None, parts)))
        others = sorted({row["method"] for row in rows} - {"exact"})
        self.marks = dict(zip(others, "abcdefgh", strict=False))
        values = [float(row[end]) for row in rows for end in self.ends]
        finite = [x for x in values if math.isfinite(x)]
        # Ties make halves of a whole-number statistic.
        self.decimals = next(
            (n for n in (0, 1) if all(abs(x * 2**n - round(x * 2**n)) < 1e-9 for x in finite)), None
        )

    def constants(self, row: Record) -> list[str]:
        def text(end: str) -> str:
            if not math.isfinite(value := float(row[end])):
                return NONE
            if self.decimals is None:
                shown = constant_text(row, end).partition(" ")[0]
            else:
                shown = f"{round(2 * value) / 2:.{self.decimals}f}"
            return shown + self.marks.get(row["method"], "")

        return [text(end) for end in self.ends]

    def size(self, row: Record) -> list[str]:
        """Write it with four digits, or as many as its range supports."""
        if not self.with_sizes or not row["size"]:
            return [""] if self.with_sizes else []
        width = (row.get("size_high") or 0) - (row.get("size_low") or 0)
        decimals = 2 - math.floor(math.log10(row["alpha"] * 0.99))
        decimals = min(decimals, supported_decimals(width / 2)) if width else decimals
        return [f"{row['size']:.{decimals}f}"]

    def notes(self, body: list[list[str]]) -> list[str]:
        cells = [cell for row in body for cell in row]
        notes = [RULES[self.tail]]
        notes += [f"{NONE}: no value is significant at this level."] if NONE in cells else []
        notes += ["The attained size is beside each constant."] if self.with_sizes else []
        for method, mark in self.marks.items():
            notes.append(f"{mark}: by the {METHODS[method].title} method, and not counted.")
        return [*notes, "All other values are exact." if self.marks else "All values are exact."]


def across_pages(widths: list[int], used: int) -> list[slice]:
    """Return the columns of each panel, in about equal numbers."""
    n_panels = math.ceil(sum(widths) / (PAGE_WIDTH - min(used, PAGE_WIDTH // 2)))
    each = math.ceil(len(widths) / n_panels)
    return [slice(first, first + each) for first in range(0, len(widths), each)]


def _levels(rows: list[Record], style: Style) -> Iterator[Panel]:
    alphas = list(grouped(rows, lambda row: row["alpha"]))
    is_tied = any(r.get("ties") for r in rows)
    parts = ["lower", "upper"] if len(style.ends) == 2 else ["value"]
    parts += ["size"] if style.with_sizes else []
    stubs, cells = [], []
    for stub, matching in grouped(rows, lambda row: (row["design"], row.get("ties") or "")).items():
        by_level = {row["alpha"]: [*style.constants(row), *style.size(row)] for row in matching}
        stubs.append(list(map(printable, stub[: 1 + is_tied])))
        cells.append([by_level.get(alpha, [""] * len(parts)) for alpha in alphas])
    first = rows[0]["design"]
    stub_head = ["n" if first.isdigit() else "treatments × blocks" if "x" in first else "sizes"]
    stub_head += ["ties"] if is_tied else []
    widths = [
        sum(2 + max(len(part), *(len(row[j][i]) for row in cells)) for i, part in enumerate(parts))
        for j in range(len(alphas))
    ]
    for chosen in across_pages(widths, max(len("  ".join(stub)) for stub in [*stubs, stub_head])):
        names = [*map(level_name, alphas[chosen])]
        body = [
            [*stub, *(cell for entry in row[chosen] for cell in entry)]
            for stub, row in zip(stubs, cells, strict=True)
        ]
        spans = [("", len(stub_head)), *((name, len(parts)) for name in names)]
        spans = spans if len(parts) > 1 else []
        head = [*stub_head, *(parts * len(names) if spans else names)]
        yield Panel(style.title, spans, head, body, style.notes(body))


def _grid(rows: list[Record], style: Style) -> Iterator[Panel]:
    is_blocked = all(re.fullmatch(r"\d+x\d+", row["design"]) for row in rows)
    if not is_blocked and not all(re.fullmatch(r"\d+,\d+", row["design"]) for row in rows):
        raise ValueError(
            "a grid is for two samples or for complete blocks; use the layout 'levels'"
        )
    for alpha, matching in grouped(rows, lambda row: row["alpha"]).items():
        cells: dict[tuple[int, int], str] = {}
        for row in matching:
            first, second = map(int, re.split("[,x]", row["design"]))
            text = ", ".join(style.constants(row)) if row["size"] else NONE
            text += "".join(f" ({size})" for size in style.size(row) if size)
            if cells.setdefault((second, first), text) != text:
                raise ValueError("a grid has one cell for each design; use the layout 'levels'")
        down, across = (sorted(set(sizes)) for sizes in zip(*cells, strict=True))
        corner, span = (
            ("blocks", "treatments") if is_blocked else ("n", "m, the first sample's size")
        )
        widths = [2 + max(len(cells.get((n, m), str(m))) for n in down) for m in across]
        ties = ", with ties" if any(row.get("ties") for row in matching) else ""
        title = f"{style.title}, {level_name(alpha)}{ties}"
        for chosen in across_pages(widths, 2 + len(corner)):
            body = [[str(n), *(cells.get((n, m), "") for m in across[chosen])] for n in down]
            head = [corner, *map(str, across[chosen])]
            body = [row for row in body if any(row[1:])]
            yield Panel(title, [("", 1), (span, len(head) - 1)], head, body, style.notes(body))


def panels(records: list[Record], layout: str, with_sizes: bool) -> list[Panel]:
    """The records' constants are safe decimals already."""
    if not records or any(name not in records[0] for name in NEEDED) or "true_size" in records[0]:
        raise ValueError(f"the layout {layout!r} needs a whole table from critical_table")
    seen = Counter[tuple[Any, ...]]()

    def test_of(row: Record) -> tuple[Any, ...]:
        """Tests that share a name are told apart by their having the same cells."""
        test = tuple(map(row.get, ("test", "options", "tail", "step")))
        seen[cell := (*test, row["design"], row.get("ties"), row["alpha"])] += 1
        return *test, seen[cell]

    tests = grouped(records, test_of)
    lay_out = _grid if layout == "grid" else _levels
    return [panel for rows in tests.values() for panel in lay_out(rows, Style(rows, with_sizes))]
