"""The three steps of every test: score the data, find the law, and report."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..errors import warn
from ..inputs import habits, layouts
from ..inputs.assembly import assemble
from ..model.base import Model
from ..model.forms import Shape
from ..model.observations import Observations, order_within, tie_runs
from ..null.distribution import NullDistribution
from ..null.law import SMALLEST_P, Tail
from ..null.settings import MethodOptions, Settings
from ..text import listed
from .registry import SIDE_OPTIONS, Procedure
from .result import Result

TREND_SIDES = {"increasing": "upper", "decreasing": "lower", "two-sided": "both"}
SAMPLE_SIDES = {"two-sided": "upper", "greater": "upper", "less": "lower"}
SIGNED_SIDES = SAMPLE_SIDES | {"two-sided": "both"}
NOT_EXCHANGEABLE = (
    "Distances from a group's own centre are not exchangeable, so the level of this test is not "
    "guaranteed, whatever the method."
)
TWO_SIDED_RULES = ("distance", "doubled")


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


class Scored(NamedTuple):
    """A test's statistic on some data, before any law is computed."""

    data: Observations
    model: Model
    alternative: str
    side: str
    signed: Model | None  # of two samples: z, positive if the first is larger or more spread
    options: str
    is_doubled: bool = False


def describe_conventions(two_sided: str = "distance", continuity: bool = False, **_: Any) -> str:
    shown = [f"two_sided={two_sided}"] * (two_sided != "distance")
    return " ".join(shown + ["continuity=True"] * bool(continuity))


def _corrected(model: Model) -> Model:
    return replace(model, limit=model.limit.corrected(model.half_step()))  # type: ignore[type-var]


def score(
    procedure: Procedure,
    data: Observations,
    alternative: str | None = None,
    two_sided: str = "distance",
    continuity: bool = False,
    **options: Any,
) -> Scored:
    procedure.check_options(options)
    choices = TREND_SIDES if procedure.trend else SAMPLE_SIDES
    alternative = checks.one_of(
        "alternative", next(iter(choices)) if alternative is None else alternative, choices
    )
    checks.one_of("two_sided", two_sided, TWO_SIDED_RULES)
    if not isinstance(continuity, bool | np.bool_):
        raise ValueError(f"continuity must be True or False; got {continuity!r}")
    is_doubled = two_sided == "doubled" and alternative == "two-sided"
    data = procedure.align(data) if procedure.align else data
    data = procedure.derive(data, **options) if procedure.derive else data
    model, signed = procedure.build(data, **options), None
    if not procedure.trend and model.shape != Shape.SIGNED:
        if len(data.labels) == 2:
            signed = model.contrast(procedure.scores(**options)[0].sign if procedure.scores else 1)
        asked = {
            f"alternative={alternative!r}": alternative != "two-sided",
            "two_sided='doubled'": is_doubled,
            "continuity=True": continuity,
        }
        if signed is None and any(asked.values()):
            raise ValueError(
                f"{max(asked, key=asked.__getitem__)} needs two groups and one score; for "
                "ordered groups use a trend test such as jonckheere or page"
            )
        model = signed if signed and (is_doubled or alternative != "two-sided") else model
    sides = SIGNED_SIDES if model.shape == Shape.SIGNED and not procedure.trend else choices
    described = f"{procedure.describe(options)} {describe_conventions(two_sided, continuity)}"
    model = _corrected(model) if continuity else model
    return Scored(
        data, model, alternative, sides[alternative], signed, described.strip(), is_doubled
    )


def law_of(procedure: Procedure, scored: Scored, settings: Settings) -> NullDistribution:
    """It computes nothing until it is asked."""
    is_doubled = scored.is_doubled and bool(scored.model.sd)
    return NullDistribution(scored.model, scored.side, settings, procedure.title, is_doubled)


def prepare(
    procedure: Procedure, data: Observations, settings: Settings, **options: Any
) -> NullDistribution:
    """The first two steps."""
    return law_of(procedure, score(procedure, data, **options), settings)


def cautions(procedure: Procedure, data: Observations, null: NullDistribution) -> list[str]:
    model, found = null.model, []
    if not model.sd and procedure.pairing:
        cause = (
            "Every difference is zero"
            if procedure.pairing == "differences"
            else "A variable is constant"
        )
        found.append(f"{cause}, so nothing can vary. Every p-value is 1.")
    elif not model.sd:
        found.append(
            "The covariance is singular: nothing can vary, as all values are equal or "
            "have equal scores. Every p-value is 1."
        )
    elif (df := model.limit.degrees_of_freedom) and df < (model.full_rank or 0):
        found.append(
            f"The covariance is singular, with rank {df} of {model.full_rank}. The "
            "statistic uses its generalized inverse, and df is the rank."
        )
    if model.sd and null.settings.is_asymptotic and procedure.caution:
        found += filter(None, [procedure.caution(data, model)])
    for message in found:
        warn(message)
    return found


def _count_ties(data: Observations, aligned: bool) -> tuple[int, int]:
    """How many runs of ties there are, and how many observations are in them."""
    blocks = 0 * data.blocks if aligned else data.blocks
    others = [
        tie_runs(column[order_within(column, blocks)], blocks)
        for column in data.values.T[not aligned :]
    ]
    runs = np.concatenate(others if aligned else [data.runs, *others])
    return int((runs > 1).sum()), int(runs[runs > 1].sum())


def _ties(procedure: Procedure, data: Observations, scored: Scored) -> tuple[int, int]:
    if procedure.pairing == "differences":  # among the sizes of those that are not zero
        sizes = np.sort(scored.data.values[1::2, 0])
        runs = tie_runs(sizes[sizes > 0]) if sizes.any() else sizes[:0]
    elif procedure.pairing == "variables":
        runs = np.concatenate([scored.data.counts[0], scored.data.runs])
    else:
        return _count_ties(scored.data, procedure.align is not None)
    return int((runs > 1).sum()), int(runs[runs > 1].sum())


def _lone_labels(data: Observations) -> list[str]:
    """A group of one among far larger ones is often a misspelling."""
    lone = np.flatnonzero(data.counts.sum(0) == 1)
    if not len(lone) or len(data.groups) <= 3 * len(data.labels):
        return []
    names = listed(data.labels[group] for group in lone)
    return [f"Only one observation has the label {names}; check that it is not a slip."]


def _representable(tail: Tail) -> Tail:
    if tail.interval is None or tail.at_least >= SMALLEST_P:
        return tail
    note = f"The p-value is too small for floating point; {SMALLEST_P} is an upper bound."
    if tail.log10 is not None:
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
    notes = [*data.notes, *cautions(procedure, scored.data, null), *_lone_labels(data)]
    if {"conover", "fligner"} & set(model.score_names):
        notes.append(NOT_EXCHANGEABLE)
    statistic, sums = float(model.statistic(groups)), model.sums(groups)
    z = model.limit.z(statistic)
    if z is None and model.sd and scored.signed:
        z = float(scored.signed.statistic(groups))
    tail = _representable(null.reported_tail(statistic, sums))
    method = tail.origin.method
    return Result(
        test=procedure.name,
        statistic=statistic,
        pvalue=tail.at_least,
        method=method,
        alternative=scored.alternative,
        pvalue_asymptotic=null.pvalue_asymptotic(statistic),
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
        ties=_ties(procedure, data, scored),
        notes=(*notes, *filter(None, [tail.note])),
        responses=tuple(responses),
        null=null,
        score_sums=sums,
        error_kind=tail.error_kind,
        is_upper_bound=tail.is_upper_bound,
        data=data,
        options=scored.options,
        log10_below_floats=tail.log10 if tail.at_least <= SMALLEST_P else None,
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
    data = assemble(procedure, rows, **take(options, ["order", "nan_policy"]))
    for message in filter(None, warnings):
        warn(message)
    return replace(data, notes=(*data.notes, *filter(None, notes)))


def on_samples(
    procedure: Procedure, samples: Sequence[Any], common: Mapping[str, Any], **own: Any
) -> Result:
    if len(samples) < 2:
        raise ValueError(
            f"{procedure.name} needs at least two groups, each as its own argument; "
            f"got {len(samples)}. For a list of groups, call {procedure.name}(*groups)"
        )
    return _on_one_or_many(procedure, samples, {**common, **own})


def _on_one_or_many(procedure: Procedure, samples: Sequence[Any], options: dict[str, Any]) -> Any:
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
    return _on_one_or_many(procedure, [x] if y is None else [x, y], {**common, **own})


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
