"""exactrank test and list"""

import functools
import json
import os
import re
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .. import checks
from ..design.inputs.habits import unpaired_advice
from ..errors import warn
from ..procedures.parsing import parse_call
from ..procedures.posthoc.comparisons import COLUMNS, Comparisons
from ..procedures.posthoc.dose_finding import DoseFinding, stepping_down
from ..procedures.posthoc.families import Rules
from ..procedures.registry import PROCEDURES, Flag, Procedure
from ..procedures.results.report import Report, p_text, plain
from ..procedures.results.result import Result
from ..report.reports import Analysis, figures_beside, format_of, write_report
from ..text import aligned, printable
from .destinations import check_destinations
from .layout import By, Layout, readers
from .options import Comparing, OwnOptions, TestName, Tuning
from .pictures import Drawing, check_picture, save_picture
from .unused import given, warn_unused

ALPHA, LEVEL = 0.05, 0.95


def _displays(comparisons: Comparisons, matrix: bool, letters: bool) -> dict[str, Any]:
    """Return the displays in the order of the groups."""
    extras = {"matrix": plain(comparisons.matrix().to_numpy().tolist())} if matrix else {}
    return extras | ({"letters": list(comparisons.letters().values())} if letters else {})


def _print_displays(comparisons: Comparisons, displays: dict[str, Any]) -> None:
    names, tables, bounds = list(map(printable, comparisons.labels)), {}, comparisons.bounds()
    if "matrix" in displays:
        pvalues = (row[COLUMNS.index("pvalue")] for row in comparisons.rows)
        ranges = dict(zip(pvalues, comparisons.pvalue_intervals, strict=True))
        cells = [
            ["" if p is None else p_text(p, p in bounds, 4, ranges.get(p)) for p in row]
            for row in displays["matrix"]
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
    drawing: Drawing,
    by: By = None,
    alpha: Annotated[float, Option(help="The level of the comparisons.")] = ALPHA,
    confidence_level: Annotated[float, Option(help="The level of an estimate's interval.")] = LEVEL,
    as_json: Annotated[bool, Option("--json", help="Print the result's fields as JSON.")] = False,
    sentence: Annotated[
        bool, Option("--sentence", help="Print the result as a paper states it.")
    ] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Save a report: .html, .xlsx, .md or .tex.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Save a picture of the distribution here.")] = None,
    plot_data: Annotated[Path | None, Option(help="Save a picture of the data here.")] = None,
    plot_strata: Annotated[
        Path | None, Option(help="Save a forest plot of the strata here.")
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
    for picture in (plot, plot_data, plot_pairs, plot_strata):
        check_picture(picture)
    check_destinations([output, plot, plot_data, plot_pairs, plot_strata], [file])
    if output:
        format_of(output)
        os.environ["MPLBACKEND"] = "Agg"
    tested, rules = comparing.split(tuning.beside(own))
    finds_dose = procedure.needs.trend and rules == {"step_down": True} and not comparing.pairwise
    compares = any([comparing.pairwise, rules, matrix, letters, plot_pairs]) and not finds_dose
    if compares:
        Rules(**rules).check(procedure)
    if not (output or plot_data):
        warn_unused(given(drawing), "without --plot-data or --output")
    elif not (compares or finds_dose):
        warn_unused(given(drawing, ["marks"]), "without comparisons")
    if alpha != ALPHA and not (compares or finds_dose):
        warn_unused(["alpha"], "without comparisons, such as --pairwise")
    if confidence_level != LEVEL and not (procedure.estimand and procedure.estimand.has_interval):
        warn_unused(["confidence_level"], f"as {procedure.name} has no interval")
    shown: list[dict[str, Any]] = []

    layout, source = layout.opened(file)
    options = replace(layout.checked_options(procedure, source, tested), by=by)

    def analysis(frame: Any, subset: str) -> Analysis:
        result = layout.run(procedure, frame, options, tested | tuning.settings())
        if name.lower() == "wilcoxon" and (layout.wide or layout.rows) and not layout.block:
            note = f"The columns were paired row by row{unpaired_advice('wilcoxon')}."
            result = replace(result, notes=(*result.notes, note))
        if as_json:
            shown.append(result.to_dict(confidence_level) | ({"subset": subset} if by else {}))
            shown[-1] |= {"sentence": result.sentence(confidence_level)} if sentence else {}
        else:
            text = (result.sentence if sentence else result.summary)(confidence_level)
            print((f"Where {printable(subset)}:\n" if by else "") + text, flush=True)
        if not (compares or finds_dose):
            return Analysis(result, None, subset)
        more = (
            _stepped(result, procedure, tested, alpha)
            if finds_dose
            else result.pairwise(alpha, **rules)
        )
        displays = {} if isinstance(more, DoseFinding) else _displays(more, matrix, letters)
        if as_json:
            shown[-1]["step_down" if finds_dose else "pairwise"] = more.to_dict() | displays
        else:
            print(more.sentence() if sentence else f"\n{more}")
            if isinstance(more, Comparisons):
                _print_displays(more, displays)
        return Analysis(result, more, subset)

    try:
        analyses = _each_level(analysis, readers(source, options), options.by, not as_json)
    finally:  # the test's own result stands if the comparisons are refused
        if shown:
            print(json.dumps(shown if by else shown[0], indent=2, allow_nan=False))
    sys.stdout.flush()
    pictures: list[tuple[Path, Callable[[], Any]]] = []
    for number, analyse in enumerate(analyses, 1):
        level = re.sub(r"\W+", "-", analyse.subset.partition(" = ")[2])
        drawings: list[tuple[Path | None, Callable[[], Any]]] = [
            (plot, analyse.result.plot),
            (plot_data, functools.partial(analyse.figure, **drawing.keywords())),
            (plot_strata, functools.partial(analyse.result.plot_strata, None, confidence_level)),
            (plot_pairs, analyse.more.plot if analyse.more else analyse.figure),
        ]
        pictures += [
            (path.with_stem(f"{path.stem}-{number}-{level}") if by else path, draw)
            for path, draw in drawings
            if path
        ]
    beside = figures_beside(output, len(analyses)) if output else []
    check_destinations([output, *beside, *(path for path, _ in pictures)], [file])
    if output:
        write_report(analyses, output, confidence_level=confidence_level, **drawing.keywords())
    for path, draw in pictures:
        save_picture(draw(), path)


def _stepped(
    result: Result, procedure: Procedure, tested: dict[str, Any], alpha: float
) -> DoseFinding:
    assert result.data is not None
    call = replace(parse_call(procedure, tested), settings=result.null.settings)
    return stepping_down(procedure, result.data, call, alpha, result.responses, result)


def _each_level(
    analysis: Callable[[Any, str], Analysis],
    levels: dict[str, Callable[[], Any]],
    by: str | None,
    spaces: bool,
) -> list[Analysis]:
    """Analyse each level. One that cannot be tested is a warning, unless all are."""
    if by is None:
        return [analysis(levels[""](), "")]
    analyses, faults = list[Analysis](), {}
    for level, read in levels.items():
        print(end="\n" if analyses and spaces else "")
        try:
            analyses.append(analysis(read(), f"{by} = {level}"))
        except ValueError as error:
            faults[level] = error
    if not analyses:
        raise next(iter(faults.values()))
    for level, fault in faults.items():
        warn(f"Where {by} = {level}, the analysis failed: {fault}")
    return analyses


def _flag_name(name: str, flag: Flag, is_table: bool) -> str:
    return "--" + ((is_table and flag.other_name) or name).replace("_", "-")


def list_tests() -> None:
    rows = [
        [
            name,
            item.title,
            item.layout.title,
            " ".join(_flag_name(*flag, item.layout.is_table) for flag in item.all_flags().items()),
        ]
        for name, item in PROCEDURES.items()
    ]
    print("\n".join(aligned(rows)))
