"""exactrank many"""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from typer import Argument, Option

from ..procedures.features.adjust import ADJUSTMENTS
from ..procedures.features.frames import analyze_many, joined_levels
from ..remedies import Option as Flag
from .layout import By, Groups, Layout, print_notes, readers
from .options import OwnOptions, TestName, Tuning
from .output import Output
from .unused import given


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

    if unused := given(layout, ["cluster", "cluster_summary", "times", "seasons", "table"]):
        raise ValueError(f"many takes no {Flag(unused[0], ...)}; use exactrank test")
    layout, source = layout.opened(file)
    reading = layout.options_of_features(groups, procedure.layout.is_table, by)
    group, block = (name and str(name) for name in (reading.group, reading.block))
    notes: dict[str, None] = {}

    def analysis(read: Callable[[], Any], **more: Any) -> Any:
        table = read()
        print_notes(new := [note for note in table.attrs.pop("notes") if note not in notes])
        notes.update(dict.fromkeys(new))
        return analyze_many(table, procedure, None, group, block, **options, **more)

    with out.executor() as executor:
        each = {
            level: partial(analysis, read, executor=executor)
            for level, read in readers(source, reading).items()
        }
        joined = joined_levels(each, str(reading.by), adjust) if by else each[""](adjust=adjust)
    joined = joined.reset_index()
    joined.attrs["notes"] = tuple(notes)
    out.write(joined)
