"""A call's keywords, checked once against the test that it asks for."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import checks
from ..design.inputs.frames import as_pandas
from ..design.observations import BASELINE
from ..design.table_layouts import TwoArms
from ..errors import warn
from ..inference.settings import Settings
from ..remedies import Option
from .options import SETTINGS, Call, Unasked, own_options, split
from .registry import Procedure


def _margins(
    procedure: Procedure, given: Any, tested: Mapping[str, Any], has_data: bool
) -> tuple[float, float]:
    if "equivalence" not in procedure.all_flags() or not has_data:
        raise ValueError(
            "equivalence needs data, and a test that takes a margin: risk_difference, risk_ratio, "
            "mannwhitneyu, or a test of pairs"
        )
    low, high = checks.finite_vector(
        "equivalence", given, 2, "a lower and an upper margin"
    ).tolist()
    if not low < high:
        raise ValueError(f"equivalence takes the lower margin first; got {low:g} and {high:g}")
    is_sided = tested.get("alternative") not in (None, "two-sided")
    if is_sided or procedure.margin_of(tested) or tested.get("two_sided") == "doubled":
        raise ValueError(
            f"equivalence sets both margins and their sides; leave out {procedure.margin_keyword}, "
            "alternative and two_sided"
        )
    return low, high


def _baselines(procedure: Procedure, given: Any) -> dict[str, Any]:
    """Return columns' names, or a sequence for each sample, under the key of each covariate."""
    if given is None:
        return {}
    if not procedure.takes_covariates:
        raise ValueError(
            f"covariates adjust a test of scores of independent groups, and not {procedure.name}"
        )
    checks.in_order("covariates", given)
    items = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not any(map(np.ndim, items)):
        return {f"{BASELINE} {name}": name for name in items}
    import pandas as pd

    frames = [pd.DataFrame(as_pandas(item)) for item in items]
    if len({tuple(frame.columns) for frame in frames}) > 1:
        raise ValueError("covariates needs the same columns for each sample")
    return {
        f"{BASELINE} {name + 1 if isinstance(name, int) else name}": [
            frame[name] for frame in frames
        ]
        for name in frames[0].columns
    }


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
    if (margins := rest.pop("equivalence", None)) is not None:
        fields["equivalence"] = _margins(procedure, margins, rest, bool(takes))
    baselines = _baselines(procedure, fields.pop("covariates", None))
    checks.in_order("labels", fields.get("labels"))
    given, tested = split(rest, procedure.needs.covariates)
    procedure.check_options(own_options(tested))
    checks.one_of("nan_policy", fields.get("nan_policy", "raise"), ("raise", "omit"))
    covariates = {name: column for name, column in given.items() if column is not None} | baselines
    (checked := Settings.check(**settings)).warn_of_unused()
    if checked.n_resamples and isinstance(procedure.layout, TwoArms):
        warn(f"{Option('n_resamples', ...)} has no effect, as {procedure.name} never samples.")
    rule, side = tested.get("two_sided"), tested.get("alternative") or procedure.default_side
    if rule not in (None, procedure.alternatives.two_sided) and side != "two-sided":
        warn(f"{Option('two_sided', ...)} has no effect, as the alternative is {side!r}.")
    return Call(checked, MappingProxyType(tested), covariates=covariates, **fields)
