"""exactrank test and list"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .. import checks
from ..inputs.habits import unpaired_advice
from ..procedures.posthoc.comparisons import Comparisons
from ..procedures.posthoc.families import Rules
from ..procedures.registry import PROCEDURES
from ..procedures.results.report import Report, p_text, plain
from ..text import aligned, printable
from .layout import Layout
from .options import Comparing, OwnOptions, TestName, Tuning
from .pictures import check_picture, save_picture


def _displays(comparisons: Comparisons, matrix: bool, letters: bool) -> dict[str, Any]:
    """In the order of the groups."""
    found = {"matrix": plain(comparisons.matrix().to_numpy().tolist())} if matrix else {}
    return found | ({"letters": list(comparisons.letters().values())} if letters else {})


def _print_displays(comparisons: Comparisons, displays: dict[str, Any]) -> None:
    names, tables, bounds = list(map(printable, comparisons.labels)), {}, comparisons.bounds()
    if "matrix" in displays:
        cells = [
            ["" if p is None else p_text(p, p in bounds) for p in row] for row in displays["matrix"]
        ]
        tables["Adjusted p-values"] = [
            ["", *names],
            *([name, *row] for name, row in zip(names, cells, strict=True)),
        ]
    if "letters" in displays:
        tables["Groups that share no letter differ"] = list(
            map(list, zip(names, displays["letters"], strict=True))
        )
    for title, rows in tables.items():
        print(f"\n{Report(title, [rows], []).text()}")


def test(
    name: TestName,
    file: Annotated[
        str,
        Argument(
            metavar="FILE", help="Text, a workbook, or a statistical file; - for standard input."
        ),
    ],
    layout: Layout,
    tuning: Tuning,
    own: OwnOptions,
    comparing: Comparing,
    alpha: Annotated[float, Option(help="The level of the comparisons.")] = 0.05,
    confidence_level: Annotated[float, Option(help="The level of an estimate's interval.")] = 0.95,
    as_json: Annotated[bool, Option("--json", help="Print the result's fields as JSON.")] = False,
    plot: Annotated[Path | None, Option(help="Save a picture of the distribution here.")] = None,
    plot_data: Annotated[
        Path | None, Option(help="Save a picture of the data by group here.")
    ] = None,
    matrix: Annotated[
        bool, Option("--matrix", help="Add the square of adjusted p-values.")
    ] = False,
    letters: Annotated[bool, Option("--letters", help="Add a compact letter display.")] = False,
    plot_pairs: Annotated[
        Path | None, Option(help="Save a picture of the comparisons here.")
    ] = None,
) -> None:
    procedure = tuning.procedure(name)
    checks.probability("--alpha", alpha)
    checks.probability("--confidence-level", confidence_level)
    for picture in (plot, plot_data, plot_pairs):
        check_picture(picture)
    tested, rules = comparing.split(tuning.beside(own))
    if compares := any([comparing.pairwise, rules, matrix, letters, plot_pairs]):
        Rules(**rules).check(procedure)
    result = layout.analyze(procedure, file, tested | tuning.settings())
    if name.lower() == "wilcoxon" and (layout.wide or layout.rows) and not layout.block:
        note = f"The columns were paired row by row{unpaired_advice('wilcoxon')}."
        result = replace(result, notes=(*result.notes, note))
    fields = result.to_dict(confidence_level) if as_json else {}
    if not as_json:
        print(result.summary(confidence_level), flush=True)
    try:
        if compares:
            comparisons = result.pairwise(alpha, **rules)
            if as_json:
                fields["pairwise"] = comparisons.to_dict() | _displays(comparisons, matrix, letters)
            else:
                print(f"\n{comparisons}")
                _print_displays(comparisons, _displays(comparisons, matrix, letters))
    finally:  # the test's own result stands if the comparisons are refused
        if as_json:
            print(json.dumps(fields, indent=2, allow_nan=False))
    sys.stdout.flush()
    if plot:
        save_picture(result.plot(), plot)
    if plot_data:
        save_picture(result.plot_data(), plot_data)
    if plot_pairs:
        save_picture(comparisons.plot(), plot_pairs)


def list_tests() -> None:
    rows = [
        [
            name,
            item.title,
            item.layout.title,
            " ".join("--" + flag.replace("_", "-") for flag in item.all_flags()),
        ]
        for name, item in PROCEDURES.items()
    ]
    print("\n".join(aligned(rows)))
