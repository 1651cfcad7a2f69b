"""A call's keywords, checked once against the test that it asks for."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

from .. import checks
from ..errors import warn
from ..inference.settings import Settings
from ..remedies import Option
from .options import SETTINGS, Call, Unasked, own_options, split
from .registry import Procedure


def parse_call(
    procedure: Procedure, keywords: Mapping[str, Any], takes: Iterable[str] = ()
) -> Call:
    """Check a call's keywords. Of those about the data and batches, the caller `takes` some."""
    settings, rest = split(keywords, SETTINGS)
    fields, rest = split(rest, takes)
    rest.pop("paired", None)  # It has chosen the test.
    for name, flag in procedure.flags.items():
        if flag.other_name in rest and rest.get(name) is None:
            rest[name] = rest.pop(flag.other_name)
    if procedure.layout.is_table and takes:  # One flag serves tables and survival times.
        fields["event"] = rest.pop("events", None)
    if isinstance(rest.get("alternative"), Unasked):
        rest["alternative"] = None
    checks.in_order("labels", fields.get("labels"))
    given, tested = split(rest, procedure.covariates)
    procedure.check_options(own_options(tested))
    checks.one_of("nan_policy", fields.get("nan_policy", "raise"), ("raise", "omit"))
    covariates = {name: column for name, column in given.items() if column is not None}
    (checked := Settings.check(**settings)).warn_of_unused()
    rule, side = tested.get("two_sided"), tested.get("alternative") or procedure.default_side
    if rule not in (None, procedure.two_sided) and side != "two-sided":
        warn(f"{Option('two_sided', ...)} has no effect, as the alternative is {side!r}.")
    return Call(checked, MappingProxyType(tested), covariates=covariates, **fields)
