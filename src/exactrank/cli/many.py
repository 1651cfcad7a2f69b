"""exactrank many"""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from typer import Argument, Option

from ..inference.settings import as_seed
from ..procedures.features.adjust import ADJUSTMENTS
from ..procedures.features.frames import analyze_many, joined_levels
from ..remedies import Option as Flag
from ..studies.journal import Journal
from ..studies.kept_features import KeptFeatures
from .layout import By, Groups, Layout, print_notes, readers
from .options import OwnOptions, TestName, Tuning
from .output import ResumableOutput
from .unused import given

OF_THE_RUN = "workers", "max_memory", "progress"  # A run may go on with other values of these.


def many(
    name: TestName,
    file: Annotated[str, Argument(metavar="FILE", help="With a column for each feature.")],
    layout: Layout,
    tuning: Tuning,
    own: OwnOptions,
    out: ResumableOutput,
    groups: Groups = None,
    by: By = None,
    adjust: Annotated[str | None, Option(help=", ".join(ADJUSTMENTS))] = None,
) -> None:
    out.check(file)
    procedure = tuning.procedure(name)
    options: dict[str, Any] = (
        tuning.beside(own) | tuning.settings() | {"nan_policy": layout.nan_policy}
    )

    is_series = procedure.layout.is_series
    of_others = [
        "cluster",
        "cluster_summary",
        "table",
        *([] if is_series else ["times", "seasons"]),
    ]
    if unused := given(layout, of_others) or (["groups"] if is_series and groups else []):
        raise ValueError(f"many takes no {Flag(unused[0], ...)}; use exactrank test")
    layout, source = layout.opened(file)
    if is_series:
        reading = layout.options_of_series(procedure, source, by)
        options |= {"times": reading.times, "seasons": reading.seasons}
    else:
        reading = layout.options_of_features(groups, procedure.layout.is_table, by)
    group, block = (name and str(name) for name in (reading.group, reading.block))
    notes: dict[str, None] = {}

    def analysis(level: str, read: Callable[[], Any], **more: Any) -> Any:
        table = read()
        print_notes(new := [note for note in table.attrs.pop("notes") if note not in notes])
        notes.update(dict.fromkeys(new))
        if keeper := more["keeper"]:
            keeper.begin(table, {str(reading.by): level} if by else {})
        return analyze_many(table, procedure, None, group, block, **options, **more)

    def study(executor: Any, checkpoint: Any, on_rows: Any) -> Any:
        with contextlib.ExitStack() as stack:
            keeper = None
            if checkpoint is not None:
                asked = {key: value for key, value in options.items() if key not in OF_THE_RUN}
                asked |= {"study": "many", "test": procedure.name, "reading": repr(reading)}
                journal = Journal(checkpoint, asked, as_seed(options.get("rng")))
                stack.callback(journal.close)
                options["rng"], keeper = journal.seed, KeptFeatures(journal, on_rows)
                stack.callback(keeper.write)
            each = {
                level: partial(analysis, level, read, keeper=keeper, executor=executor)
                for level, read in readers(source, reading).items()
            }
            joined = joined_levels(each, str(reading.by), adjust) if by else each[""](adjust=adjust)
        joined = joined.reset_index()
        joined.attrs["notes"] = tuple(notes)
        return joined

    out.run(study)
