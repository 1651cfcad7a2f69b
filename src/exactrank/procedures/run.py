"""The three steps of every test: score the data, find the law, and report."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import warn
from ..inputs import habits, layouts
from ..inputs.assembly import assemble
from ..model.forms import Shape
from ..model.observations import Observations
from ..null.distribution import NullDistribution
from ..null.law import SMALLEST_P, Tail
from ..null.settings import MethodOptions, Settings
from .cautions import NOT_EXCHANGEABLE, cautions, count_ties, lone_labels
from .registry import SIDE_OPTIONS, Procedure
from .result import Result
from .scored import Scored, score


class Options(MethodOptions, total=False):
    """The keywords that every test takes. docs/reference.md explains them."""

    alternative: str | None
    two_sided: str
    continuity: bool
    nan_policy: str
    order: Sequence[Any] | None
    labels: Sequence[Any] | None
    axis: int  # along which the observations of many features lie. The next two go with it
    adjust: str | None
    executor: Any


def take(options: dict[str, Any], names: Any) -> dict[str, Any]:
    """Remove the named keywords from `options`, and return them."""
    return {name: options.pop(name) for name in names if name in options}


def take_settings(options: dict[str, Any]) -> Settings:
    return Settings.check(**take(options, MethodOptions.__annotations__))


def own_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """A test's keywords as its `build` takes them."""
    return {name: value for name, value in options.items() if name not in SIDE_OPTIONS}


def law_of(procedure: Procedure, scored: Scored, settings: Settings) -> NullDistribution:
    """It computes nothing until it is asked."""
    is_doubled = scored.is_doubled and bool(scored.model.sd)
    return NullDistribution(scored.model, scored.side, settings, procedure.title, is_doubled)


def prepare(
    procedure: Procedure, data: Observations, settings: Settings, **options: Any
) -> NullDistribution:
    """The first two steps."""
    return law_of(procedure, score(procedure, data, **options), settings)


def _representable(tail: Tail) -> Tail:
    if tail.interval is None or tail.at_least >= SMALLEST_P:
        return tail
    note = f"The p-value is too small for floating point; {SMALLEST_P} is an upper bound."
    if tail.log10 is not None and tail.error_kind == "sampled" and not tail.is_upper_bound:
        note += f" Its logarithm to base 10 is about {tail.log10:.0f}."
    elif tail.log10 is not None:
        note += f" Its logarithm to base 10 is {'at most ' * tail.is_upper_bound}{tail.log10:.2f}."
    return tail._replace(
        at_least=SMALLEST_P,
        interval=(0.0, max(SMALLEST_P, tail.high)),
        is_upper_bound=True,
        note=note,
    )


def report(
    procedure: Procedure,
    data: Observations,
    scored: Scored,
    null: NullDistribution,
    responses: Sequence[Any] = (),
) -> Result:
    model, groups = scored.model, scored.data.groups
    notes = [*data.notes, *cautions(procedure, scored.data, null), *lone_labels(data)]
    if {"conover", "fligner"} & set(model.kinds):
        notes.append(NOT_EXCHANGEABLE)
    if procedure.doubts and (doubt := procedure.doubts(data, **scored.own)):
        warn(doubt)
        notes.append(doubt)
    details = procedure.details(data, **scored.own) if procedure.details else {}
    statistic, sums = float(model.statistic(groups)), model.sums(groups)
    near = null.centred()
    centred = statistic if near is null else float(near.model.statistic(groups))
    z = near.model.limit.z(centred)
    if z is None and model.sd and scored.signed:
        z = float(scored.signed.statistic(groups))
    tail = _representable(null.observed_tail(statistic, groups, sums))
    method = tail.origin.method
    return Result(
        test=procedure.name,
        statistic=statistic,
        pvalue=tail.at_least,
        method=method,
        alternative=scored.alternative,
        pvalue_asymptotic=near.pvalue_asymptotic(centred),
        df=model.limit.degrees_of_freedom
        if model.sd or (model.shape == Shape.SIGNED and (procedure.trend or not scored.signed))
        else 0,
        z=z,
        pvalue_interval=tail.interval,
        pvalue_fraction=tail.fraction if method == "exact" else None,
        midp=tail.midp,
        n_resamples=tail.origin.n_draws,
        seed=null.seed_of(tail.origin),
        engine=tail.origin.engine,
        labels=data.labels,
        sizes=tuple(data.counts.sum(0).tolist()),
        n_blocks=len(data.counts) if procedure.blocked else None,
        n_uninformative_blocks=model.n_idle_blocks if procedure.blocked else 0,
        ties=count_ties(procedure, data, scored),
        notes=(*notes, *filter(None, [tail.note])),
        responses=tuple(responses),
        null=null,
        score_sums=sums,
        error_kind=tail.error_kind,
        is_upper_bound=tail.is_upper_bound,
        data=data,
        options=scored.options,
        log10_below_floats=tail.log10 if tail.at_least <= SMALLEST_P else None,
        details=details,
    )


def run_test(
    procedure: Procedure, data: Observations, options: dict[str, Any], responses: Sequence[Any] = ()
) -> Result:
    settings = take_settings(options)
    scored = score(procedure, data, **options)
    return report(procedure, data, scored, law_of(procedure, scored, settings), responses)


def take_covariates(procedure: Procedure, options: dict[str, Any]) -> dict[str, Any]:
    for name, flag in procedure.flags.items():
        if flag.other_name in options and options.get(name) is None:
            options[name] = options.pop(flag.other_name)
    given = take(options, procedure.covariates)
    return {name: column for name, column in given.items() if column is not None}


def observe(
    procedure: Procedure, rows: layouts.Rows, options: dict[str, Any], caution: str | None = None
) -> Observations:
    """Validate, with a note and a warning where the call may not mean what it says."""
    notes, warnings = [caution], [caution]
    ordered = options.get("order") is not None
    if procedure.trend and not ordered and (sorted_text := habits.alphabetical_order(rows.groups)):
        notes.append(sorted_text[0])
        warnings.append(sorted_text[0] if sorted_text[1] else None)
    if not ordered and (by_rows := habits.order_of_rows(rows.groups, options.get("alternative"))):
        notes.append(by_rows)
        warnings.append(by_rows)
    data = assemble(procedure, rows, **take(options, ["order", "nan_policy"]))
    for message in filter(None, warnings):
        warn(message)
    return replace(data, notes=(*data.notes, *filter(None, notes))) if any(notes) else data


def on_samples(
    procedure: Procedure, samples: Sequence[Any], common: Mapping[str, Any], **own: Any
) -> Result:
    if len(samples) < 2:
        raise ValueError(
            f"{procedure.name} needs at least two groups, each as its own argument; "
            f"got {len(samples)}. For a list of groups, call {procedure.name}(*groups)"
        )
    return on_one_or_many(procedure, samples, {**common, **own})


def on_one_or_many(procedure: Procedure, samples: Sequence[Any], options: dict[str, Any]) -> Any:
    if "axis" in options:
        if (axis := options.pop("axis")) is None:
            samples = [np.ravel(one) for one in samples]
        elif max(map(np.ndim, samples)) > 1 or axis not in (0, -1):
            from ..features.batch import on_features

            return on_features(procedure, samples, axis, options)
    return run_test(procedure, observe_samples(procedure, samples, options), options)


def observe_samples(
    procedure: Procedure, samples: Sequence[Any], options: dict[str, Any]
) -> Observations:
    """From a sequence for each group or treatment. It takes the layout's keywords out."""
    if procedure.pairing or (procedure.blocked and len(samples) <= 2):
        x, y = [*samples, None][:2]
        return observe(procedure, rows_of_pairs(procedure, x, y, options), options)
    labels, nan_policy = options.pop("labels", None), options.get("nan_policy", "raise")
    if procedure.blocked:
        return observe(procedure, layouts.of_treatments(samples, labels), options)
    try:
        rows = layouts.of_samples(samples, labels, nan_policy, take_covariates(procedure, options))
    except ValueError as error:
        if len(samples) == 2 and re.search("has text|different ordered", str(error)):
            raise ValueError(
                f"{error}. {habits.GROUPED_CALL.format(test=procedure.name)}"
            ) from None
        raise
    return observe(procedure, rows, options, habits.coded_sample(procedure.name, rows))


def rows_of_pairs(procedure: Procedure, x: Any, y: Any, options: dict[str, Any]) -> layouts.Rows:
    labels, nan_policy = options.pop("labels", None), options.get("nan_policy", "raise")
    if procedure.pairing == "variables":
        return layouts.of_variables(x, y, labels, nan_policy)
    return layouts.of_pairs(x, y, labels, nan_policy, habits.unpaired_advice(procedure.name))


def on_pairs(procedure: Procedure, x: Any, y: Any, common: Mapping[str, Any], **own: Any) -> Result:
    return on_one_or_many(procedure, [x] if y is None else [x, y], {**common, **own})


def on_blocks(
    procedure: Procedure,
    values: Any,
    treatments: Any,
    blocks: Any,
    common: Mapping[str, Any],
    **own: Any,
) -> Result:
    options = {**common, **own}
    labels, covariates = options.pop("labels", None), take_covariates(procedure, options)
    if (treatments is None) != (blocks is None):
        raise ValueError(
            "give both treatments and blocks, or neither and one array of blocks × treatments. "
            + habits.samples_advice(procedure.name)
        )
    rows = layouts.of_blocks(values, treatments, blocks, labels, covariates)
    if treatments is not None:
        habits.check_not_samples(procedure.name, rows, procedure.complete)
    return run_test(procedure, observe(procedure, rows, options), options)
