"""exactrank compare"""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..files.study import read_study
from ..procedures.summary.compare import compare as compare_columns
from ..remedies import Option as Flag
from ..report.documents import FORMATS
from ..report.reports import write_report
from ..report.tables import SUFFIXES, format_table, write_table
from .destinations import check_destinations
from .layout import By, Layout
from .options import OwnOptions, Tuning, words
from .unused import given


def _orders(texts: list[str] | None) -> dict[str, list[str]]:
    pairs = [text.partition("=") for text in texts or ()]
    if wrong := [name for name, _, levels in pairs if not levels.strip()]:
        raise ValueError(f"--ordered takes COLUMN=LOW,MID,HIGH; got {wrong[0]!r}")
    return {name.strip(): words(levels) or [] for name, _, levels in pairs}


def compare(
    file: Annotated[str, Argument(metavar="FILE", help="With a row for each subject.")],
    layout: Layout,
    tuning: Tuning,
    by: By = None,
    ordered: Annotated[
        list[str] | None,
        Option(help="An ordered column: pain=none,mild,severe. It may be repeated."),
    ] = None,
    categorical: Annotated[
        list[str] | None, Option(help="Columns whose numbers are codes.")
    ] = None,
    binary: Annotated[
        str, Option(help="For two values: odds_ratio, risk_difference or risk_ratio.")
    ] = "odds_ratio",
    adjust: Annotated[str | None, Option(help="holm, bonferroni or fdr_bh.")] = None,
    confidence_level: Annotated[float, Option(help="The level of the intervals.")] = 0.95,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", help="Save the table: .html, .xlsx, .md, .tex, or as .csv or .json."
        ),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print a record for each column.")] = False,
) -> None:
    if not layout.group:
        raise ValueError("compare needs --group, the column of the groups")
    if unused := [
        *tuning.beside(OwnOptions()),
        *given(tuning, ["paired"]),
        *given(layout, ["wide", "rows", "table", "times", "seasons", "cluster_summary"]),
    ]:
        raise ValueError(f"compare takes no {Flag(unused[0], ...)}; use exactrank test")
    format: Any = output and SUFFIXES.get(output.suffix.lower())
    check_destinations([output], [file])
    if output and format is None:
        raise ValueError(f"--output takes one of {', '.join(SUFFIXES)}; got {output.name!r}")
    layout, source = layout.opened(file)
    options, codes = layout.options(by=by), layout.names_in(source, categorical) or []
    frame = read_study(source, options, _orders(ordered), codes)
    group, strata, split = (
        name and str(name) for name in (options.group, options.block, options.by)
    )
    design: dict[str, Any] = {
        "by": split,
        "strata": strata,
        "cluster": layout.cluster,
        "adjust": adjust,
        "binary": binary.replace("-", "_"),
    }
    design |= {"categorical": codes, "confidence_level": confidence_level}
    table = compare_columns(frame, group, layout.value, **design, **tuning.settings())
    sys.stdout.write(format_table(table, "json") if as_json else f"{table!r}\n")
    if output:
        (write_report if format in FORMATS else write_table)(table, output)
