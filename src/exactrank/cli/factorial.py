"""exactrank factorial"""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..files.study import read_study
from ..procedures.factorial.call import factorial as test_effects
from ..remedies import Option as Flag
from ..report.documents import FORMATS
from ..report.reports import figures_beside, write_report
from ..report.tables import SUFFIXES, format_table, write_table
from .destinations import check_destinations
from .layout import Layout
from .options import OwnOptions, Tuning
from .pictures import check_picture, save_picture
from .unused import given

OF_OTHER_COMMANDS = [
    "group", "count", "cluster", "cluster_summary", "times", "seasons", "wide", "rows", "table",
    "totals", "order", "levels",
]  # fmt: skip


def factorial(
    file: Annotated[str, Argument(metavar="FILE", help="With a row for each observation.")],
    layout: Layout,
    tuning: Tuning,
    factor: Annotated[
        list[str] | None, Option(help="A factor's column. Give two or three.")
    ] = None,
    within: Annotated[str | None, Option(help="Also compare at each level of this factor.")] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Save a report (.html, .xlsx, .md, .tex), or .csv or .json."),
    ] = None,
    plot: Annotated[Path | None, Option(help="Save the interaction plot here.")] = None,
    sentence: Annotated[bool, Option("--sentence", help="Print it as a paper states it.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print a record for each effect.")] = False,
) -> None:
    if unused := [
        *tuning.beside(OwnOptions()),
        *given(tuning, ["paired"]),
        *given(layout, OF_OTHER_COMMANDS),
    ]:
        raise ValueError(f"factorial takes no {Flag(unused[0], ...)}; use exactrank test")
    format: Any = output and SUFFIXES.get(output.suffix.lower())
    if output and format is None:
        raise ValueError(f"--output takes one of {', '.join(SUFFIXES)}; got {output.name!r}")
    if sentence and as_json:
        raise ValueError("--sentence and --json each say what is printed; give one")
    check_picture(plot)
    beside = figures_beside(output, 1) if output and format in FORMATS else []
    check_destinations([output, plot, *beside], [file])
    os.environ["MPLBACKEND"] = "Agg"
    layout, source = layout.opened(file)
    factors = layout.names_in(source, factor) or []
    if len(layout.value or []) != 1 or len(factors) < 2 or len(layout.block or []) > 1:
        raise ValueError(
            "factorial needs one --value, two or three of --factor, and at most one --subject"
        )
    (value,), subject = layout.value or [], next(iter(layout.block or []), None)
    frame = read_study(source, layout.options(value=[value, *factors]), {}, (), factors)
    keywords: dict[str, Any] = {"nan_policy": layout.nan_policy, **tuning.settings()}
    tables = [test_effects(frame, value, factors, subject, **keywords)]
    tables += [] if within is None else [tables[0].within(within)]
    joined = tables[0]
    if within is not None:
        import pandas as pd

        joined = pd.concat(tables)
    texts = (table.sentence() if sentence else repr(table) for table in tables)
    sys.stdout.write(format_table(joined, "json") if as_json else "\n\n".join(texts) + "\n")
    if output and format in FORMATS:
        write_report(tables, output)
    elif output:
        write_table(joined, output)
    if plot:
        save_picture(tables[0].plot(), plot)
