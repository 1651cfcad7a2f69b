"""exactrank preview"""

import json
from typing import Annotated

from typer import Argument, Option

from ..files.previews import previewed
from .layout import Groups, Layout
from .options import Comparing, OwnOptions, Tuning


def preview(
    words: Annotated[
        list[str],
        Argument(
            metavar="[TEST] FILE", help="With a test, the file is read as that test reads it."
        ),
    ],
    layout: Layout,
    tuning: Tuning,
    own: OwnOptions,
    comparing: Comparing,
    features: Annotated[bool, Option("--features", help="Read it as `many` does.")] = False,
    groups: Groups = None,
    as_json: Annotated[bool, Option("--json", help="Print the same as JSON.")] = False,
) -> None:
    if len(words) > 2:
        raise ValueError("preview takes one file, and before it perhaps a test")
    layout, source = layout.opened(words[-1])
    if features or groups:
        options = layout.options_of_features(groups)
    elif len(words) == 2:
        options = layout.options_for(tuning.procedure(words[0]), own)
    else:
        options = layout.options()
    shown = previewed(source, options)
    print(json.dumps(shown.to_dict(), indent=2) if as_json else shown)
