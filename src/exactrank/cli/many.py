"""exactrank many"""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from typer import Argument, Option

from ..io.ledger import Ledger
from ..io.reader import read_into
from ..procedures.features.adjust import ADJUSTMENTS
from ..procedures.features.frames import analyze_many, joined_levels
from .layout import By, Groups, Layout, print_notes
from .options import OwnOptions, TestName, Tuning
from .output import Output


def many(
    name: TestName,
    file: Annotated[str, Argument(metavar="FILE", help="With a column for each feature.")],
    layout: Layout,
    tuning: Tuning,
    own: OwnOptions,
    out: Output,
    groups: Groups = None,
    by: By = None,
    adjust: Annotated[str | None, Option(help=", ".join(ADJUSTMENTS))] = None,
) -> None:
    out.check(file)
    procedure = tuning.procedure(name)
    options: dict[str, Any] = (
        tuning.beside(own) | tuning.settings() | {"nan_policy": layout.nan_policy}
    )

    def analysis(layout: Layout, source: Callable[[], Any], **more: Any) -> Any:
        reading = layout.options_of_features(groups, procedure.layout.is_table)
        table = read_into(Ledger(), source(), reading)
        print_notes(table.attrs.pop("notes"))
        return analyze_many(table, procedure, None, reading.group, layout.block, **options, **more)

    with out.executor() as executor:
        if by is None:
            found = analysis(layout, lambda: file, executor=executor, adjust=adjust)
        else:
            layouts, source = layout.split(file, by)
            each = {
                level: partial(analysis, one, source, executor=executor)
                for level, one in layouts.items()
            }
            found = joined_levels(each, by, adjust)
    out.write(found.reset_index())
