"""exactrank test and list"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .. import checks
from ..inputs.habits import unpaired_advice
from ..procedures.registry import PROCEDURES
from ..text import aligned
from .layout import Layout
from .options import OwnOptions, TestName, Tuning
from .pictures import check_picture, save_picture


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
    pairwise: Annotated[bool, Option("--pairwise", help="Compare all pairs of groups.")] = False,
    alpha: Annotated[float, Option(help="The level of the comparisons.")] = 0.05,
    confidence_level: Annotated[float, Option(help="The level of an estimate's interval.")] = 0.95,
    as_json: Annotated[bool, Option("--json", help="Print the result's fields as JSON.")] = False,
    plot: Annotated[Path | None, Option(help="Save a picture of the null law here.")] = None,
    plot_data: Annotated[
        Path | None, Option(help="Save a picture of the data by group here.")
    ] = None,
) -> None:
    procedure = tuning.procedure(name)
    checks.probability("--alpha", alpha)
    checks.probability("--confidence-level", confidence_level)
    check_picture(plot)
    check_picture(plot_data)
    if pairwise and procedure.trend:
        raise ValueError(f"{procedure.name} tests a trend and has no pairwise comparisons")
    result = layout.analyze(procedure, file, tuning.beside(own) | tuning.settings())
    if name.lower() == "wilcoxon" and (layout.wide or layout.rows) and not layout.block:
        note = f"The columns were paired row by row{unpaired_advice('wilcoxon')}."
        result = replace(result, notes=(*result.notes, note))
    if as_json:
        fields = result.to_dict(confidence_level)
        try:
            if pairwise:
                fields["pairwise"] = result.pairwise(alpha).to_dict()
        finally:  # the test's own result stands if the comparisons are refused
            print(json.dumps(fields, indent=2, allow_nan=False))
    else:
        print(result.summary(confidence_level), flush=True)
        if pairwise:
            print(f"\n{result.pairwise(alpha)}")
    sys.stdout.flush()
    if plot:
        save_picture(result.plot(), plot)
    if plot_data:
        save_picture(result.plot_data(), plot_data)


def list_tests() -> None:
    rows = [
        [
            name,
            item.title,
            "pairs" if item.pairing else "blocks" if item.blocked else "one-way",
            " ".join("--" + flag.replace("_", "-") for flag in item.all_flags()),
        ]
        for name, item in PROCEDURES.items()
    ]
    print("\n".join(aligned(rows)))
