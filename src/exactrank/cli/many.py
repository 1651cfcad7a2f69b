"""exactrank many"""

from typing import Annotated

from typer import Argument, Option

from ..io.ledger import Ledger
from ..io.reader import read_into
from ..procedures.features.adjust import ADJUSTMENTS
from ..procedures.features.frames import analyze_many
from .layout import Groups, Layout, print_notes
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
    adjust: Annotated[str | None, Option(help=", ".join(ADJUSTMENTS))] = None,
) -> None:
    procedure = tuning.procedure(name)
    reading = layout.options_of_features(groups, procedure.layout.is_table)
    table = read_into(Ledger(), file, reading)
    print_notes(table.attrs.pop("notes"))
    with out.executor() as executor:
        options = tuning.beside(own) | tuning.settings() | {"executor": executor}
        options |= {"nan_policy": layout.nan_policy, "adjust": adjust}
        found = analyze_many(table, procedure.name, None, reading.group, layout.block, **options)
    out.write(found.reset_index())
