"""exactrank many"""

from typing import Annotated, Any

from typer import Argument, Option

from ..features.adjust import ADJUSTMENTS
from ..features.frames import analyze_many
from ..io.reader import read_table
from .options import OwnOptions, TestName, Tuning, words
from .output import Output


def _by_rows(table: Any, groups: list[str] | None) -> Any:
    """A feature in each row, its name first, as a table with a feature in each column."""
    samples = table.set_index(table.columns[0]).rename_axis(None)
    if groups is None or len(groups) != samples.shape[1]:
        raise ValueError(
            f"--rows needs --groups with a label for each of the {samples.shape[1]} samples"
        )
    if not samples.index.is_unique:
        raise ValueError(
            f"the feature {samples.index[samples.index.duplicated()][0]!r} has two rows"
        )
    return samples.T.reset_index(drop=True)


def many(
    name: TestName,
    file: Annotated[str, Argument(metavar="FILE", help="With a column for each feature.")],
    tuning: Tuning,
    own: OwnOptions,
    out: Output,
    group: Annotated[str, Option(help="The column of groups.")] = "group",
    block: Annotated[
        str | None, Option("--block", "--subject", help="That of blocks or subjects.")
    ] = None,
    value: Annotated[
        list[str] | None, Option(help="The features. Default: all other columns.")
    ] = None,
    rows: Annotated[
        bool, Option("--rows", help="A row for each feature, with its name first.")
    ] = False,
    groups: Annotated[
        list[str] | None, Option(help="With --rows, each column's group: a,a,b,b.")
    ] = None,
    order: Annotated[list[str] | None, Option(help="The groups in order: low,mid,high.")] = None,
    adjust: Annotated[str | None, Option(help=", ".join(ADJUSTMENTS))] = None,
    nan_policy: Annotated[str, Option(help="raise, or omit missing values.")] = "raise",
) -> None:
    table = read_table(file, nan_policy="omit")
    if rows:
        table = _by_rows(table, words(groups))
        table.insert(0, group, words(groups))
    with out.executor() as executor:
        options = tuning.beside(own) | tuning.settings() | {"executor": executor}
        options |= {"order": words(order), "nan_policy": nan_policy}
        found = analyze_many(
            table, tuning.procedure(name).name, words(value), group, block, adjust, **options
        )
    out.write(found.reset_index())
