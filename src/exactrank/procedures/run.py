"""The one path that data take: validate, score, plan, count, report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..errors import warn
from ..model import statistics
from ..model.limits import ChiSquare, Normal
from ..model.observations import Observations, order_within, tie_runs
from ..model.score_model import ScoreModel
from ..null.distribution import NullDistribution
from ..null.law import SMALLEST_P, Model
from ..null.settings import MethodOptions, Settings
from . import inputs
from .labels import listed
from .registry import Procedure, find
from .result import Result

TREND_SIDES = {"increasing": "upper", "decreasing": "lower", "two-sided": "both"}
SAMPLE_SIDES = {"two-sided": "upper", "greater": "upper", "less": "lower"}


class Options(MethodOptions, total=False):
    """The keywords that every test takes. docs/reference.md explains them."""

    alternative: str | None
    nan_policy: str
    order: Sequence[Any] | None
    labels: Sequence[Any] | None


def take(options: dict[str, Any], names: Any) -> dict[str, Any]:
    """Remove the named keywords from `options`, and return them."""
    return {name: options.pop(name) for name in names if name in options}


def take_settings(options: dict[str, Any]) -> Settings:
    return Settings.check(**take(options, MethodOptions.__annotations__))


def _two_sample_z(procedure: Procedure, model: Model, options: dict[str, Any]) -> Model | None:
    """The signed form, positive if the first sample is larger or more spread, if there is one."""
    if (
        procedure.trend
        or not isinstance(model, ScoreModel)
        or model.counts.shape[1] != 2
        or model.scores.values.shape[1] != 1
    ):
        return None
    sign = procedure.scores(**options)[0].sign if procedure.scores else 1
    return replace(
        statistics.linear(model.scores, np.array([sign, 0])),
        names=model.names,
        aspects=model.aspects,
    )


def prepare(
    procedure: Procedure,
    data: Observations,
    settings: Settings,
    alternative: str | None = None,
    **options: Any,
) -> tuple[NullDistribution, str]:
    """The null law of a test on these data, and the alternative's full name."""
    procedure.check_options(options)
    sides = TREND_SIDES if procedure.trend else SAMPLE_SIDES
    alternative = checks.one_of(
        "alternative", next(iter(sides)) if alternative is None else alternative, sides
    )
    model = procedure.build(data, **options)
    if alternative in ("less", "greater"):
        signed = _two_sample_z(procedure, model, options)
        if signed is None:
            raise ValueError(
                f"alternative={alternative!r} needs two groups and one score; for "
                "ordered groups use a trend test such as jonckheere or page"
            )
        model = signed
    return NullDistribution(model, sides[alternative], settings, procedure.title), alternative


def cautions(procedure: Procedure, data: Observations, null: NullDistribution) -> list[str]:
    model, found = null.model, []
    if not model.sd:
        found.append(
            "The covariance is singular: nothing can vary, as all values are equal or "
            "have equal scores. Every p-value is 1."
        )
    elif isinstance(model, ScoreModel) and isinstance(model.limit, ChiSquare):
        full = (model.counts.shape[1] - 1) * model.scores.values.shape[1]
        if model.limit.df < full:
            found.append(
                f"The covariance is singular, with rank {model.limit.df} of {full}. The "
                "statistic uses its generalized inverse, and df is the rank."
            )
    if model.sd and null.settings.method == "asymptotic" and procedure.caution:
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


def run_test(
    procedure: Procedure, data: Observations, options: dict[str, Any], responses: Sequence[Any] = ()
) -> Result:
    settings = take_settings(options)
    data = procedure.align(data) if procedure.align else data
    null, alternative = prepare(procedure, data, settings, **options)
    notes = [*data.notes, *cautions(procedure, data, null)]
    if len(single := np.flatnonzero(data.counts.sum(0) == 1)) and len(data.groups) > 3 * len(
        data.labels
    ):
        names = listed(data.labels[group] for group in single)
        notes.append(f"Only one observation has the label {names}; check that it is not a slip.")
    model, sums, z, idle = null.model, None, None, 0
    if isinstance(model, ScoreModel):
        sums = model.scores.sums(data.groups)
        statistic = float(model.of_sums(sums))
        idle = int((~model.scores.varies).sum()) if procedure.blocked else 0
        options.pop("alternative", None)
        if model.sd and (signed := _two_sample_z(procedure, model, options)):
            z = float(signed.of_sums(sums))  # type: ignore[union-attr]
    else:
        statistic = float(model.statistic(data.groups))
    if isinstance(model.limit, Normal):
        z = (statistic - model.limit.mean) / model.limit.sd
    tail = null.tail(statistic, sums)
    pvalue, interval, method = tail.at_least, tail.interval, null.method
    if interval and pvalue < SMALLEST_P:
        pvalue, interval = SMALLEST_P, (0.0, SMALLEST_P)
        notes.append(
            f"The p-value is too small for floating point; {SMALLEST_P} is an upper bound."
        )
    df = model.limit.df if isinstance(model.limit, ChiSquare) else None
    return Result(
        test=procedure.name,
        statistic=statistic,
        pvalue=pvalue,
        method=method,
        alternative=alternative,
        pvalue_asymptotic=null.pvalue_asymptotic(statistic),
        df=0 if not model.sd and not procedure.trend else df,
        z=z,
        pvalue_interval=interval,
        pvalue_fraction=tail.fraction if method == "exact" else None,
        midp=tail.midp,
        n_resamples=null.n_resamples,
        seed=settings.seed if method == "monte_carlo" else None,
        engine=null.engine,
        labels=data.labels,
        sizes=tuple(data.counts.sum(0).tolist()),
        n_blocks=len(data.counts) if procedure.blocked else None,
        n_uninformative_blocks=idle,
        ties=_count_ties(data, procedure.align is not None),
        notes=(*notes, *filter(None, [tail.note])),
        responses=tuple(responses),
        null=null,
        score_sums=sums,
    )


def on_samples(
    procedure: Procedure, samples: Sequence[Any], common: Mapping[str, Any], **own: Any
) -> Result:
    options = {**common, **own}
    data = inputs.from_samples(
        procedure, samples, **take(options, ["labels", "order", "nan_policy"])
    )
    return run_test(procedure, data, options)


def on_blocks(
    procedure: Procedure,
    values: Any,
    treatments: Any,
    blocks: Any,
    common: Mapping[str, Any],
    **own: Any,
) -> Result:
    options = {**common, **own}
    data = inputs.from_blocks(
        procedure, values, treatments, blocks, **take(options, ["labels", "order", "nan_policy"])
    )
    return run_test(procedure, data, options)


def design_data(procedure: Procedure, design: Any, ties: Any = None) -> Observations:
    data = Observations.of_design(design, ties)
    if not procedure.blocked and len(data.counts) > 1:
        raise ValueError(
            f"{procedure.name} is a one-way test: its design is a sequence of group "
            "sizes, not a matrix"
        )
    if procedure.complete and len(data.counts) == 1 and (data.counts != 1).any():
        raise ValueError(
            f"{procedure.name} needs a block design, such as complete_blocks("
            "treatments=4, blocks=10), or 4x10 on the command line"
        )
    return data


def null_distribution(
    test: Any, design: Any, ties: Any = None, method: str = "exact", **options: Any
) -> NullDistribution:
    """The null law of a test's statistic for a design, without data.

    `design` is a sequence of group sizes, or a blocks × treatments matrix of cell counts. `ties`
    lists the lengths of the tie runs in rank order, in a block design for each block. The other
    keywords are the test's.

    >>> null = null_distribution("kruskal", [5, 4, 5])
    >>> round(null.critical_value(0.05).value, 4)
    5.6657
    """
    procedure = find(test)
    if procedure.align:
        raise ValueError(
            f"the null law of {procedure.name} depends on the observed ranks, not on "
            "the design alone; run the test and use result.null"
        )
    data = design_data(procedure, design, ties)
    options["method"] = method
    settings = take_settings(options)
    null = prepare(procedure, data, settings, **options)[0]
    cautions(procedure, data, null)
    return null


def analyze(
    frame: Any,
    test: Any,
    value: Any = "value",
    group: Any = "group",
    block: Any = None,
    *,
    count: Any = None,
    **options: Any,
) -> Result:
    """Run any test by name on a long DataFrame, and keep its labels.

    `value` names the response's column, or several. `count` names a column of frequencies. The
    other keywords are the test's.

    >>> import pandas as pd
    >>> frame = pd.DataFrame({"dose": [0, 0, 5, 5, 10, 10], "y": [1.2, 0.8, 1.9, 1.4, 2.6, 3.1]})
    >>> analyze(frame, "jonckheere", value="y", group="dose").pvalue_fraction
    Fraction(1, 90)
    """
    procedure = find(test)
    if not hasattr(frame, "columns"):
        raise ValueError(f"frame must be a pandas DataFrame; got {type(frame).__name__}")
    if procedure.blocked != (block is not None):
        raise ValueError(
            f"{procedure.name} needs the column of blocks: give block= (--block)"
            if procedure.blocked
            else f"{procedure.name} is a one-way test and takes "
            "no blocks; see friedman, skillings_mack or sen"
        )
    responses = list(value) if isinstance(value, list | tuple) else [value]
    used = [*responses, group, *(name for name in (block, count) if name is not None)]
    for name in used:
        if (matches := list(frame.columns).count(name)) != 1:
            raise ValueError(
                f"there {'are several columns' if matches else 'is no column'} "
                f"{name!r}; the columns are {listed(frame.columns, 50)}"
            )
        if used.count(name) > 1:
            raise ValueError(f"column {name!r} is given for two roles")
    read_notes = frame.attrs.get("notes")  # from read_table
    if count is not None:
        frame = frame.iloc[inputs.repeat_rows(frame[count], f"column {count!r}")]
    data = inputs.from_vectors(
        procedure,
        frame[responses],
        frame[group],
        None if block is None else frame[block],
        **take(options, ["order", "nan_policy"]),
    )
    if isinstance(read_notes, tuple):
        data = replace(data, notes=read_notes + data.notes)
    return run_test(procedure, data, options, responses)
