"""The four steps of every test: observe the data, score them, find the law, and report."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..errors import warn
from ..inputs import habits
from ..inputs.assembly import Rows, assemble
from ..inputs.rows import labels_by_sample
from ..model.base import LARGEST
from ..model.forms import Shape
from ..model.observations import Observations
from ..null.distribution import NullDistribution
from ..null.law import SMALLEST_P, Tail
from ..null.settings import Settings
from .options import Call
from .registry import Procedure
from .results.cautions import NOT_EXCHANGEABLE, cautions, lone_labels
from .results.result import Result
from .scored import Scored, score


def observe(procedure: Procedure, rows: Rows, call: Call) -> Observations:
    """Validate, with a note and a warning where the call may not mean what it says."""
    rows = procedure.layout.prepared(rows)
    if call.strata is not None:
        rows = rows._replace(blocks=labels_by_sample(call.strata, rows, "strata"))
    notes, warnings = [*rows.notes, rows.caution], [rows.caution]
    if call.order is None:
        if procedure.trend and (sorted_text := habits.alphabetical_order(rows.groups)):
            notes.append(sorted_text[0])
            warnings.append(sorted_text[0] if sorted_text[1] else None)
        side = call.tested.get("alternative") or procedure.alternative
        notes.append(by_rows := habits.order_of_rows(rows.groups, side, not procedure.direction))
        warnings.append(by_rows)
    data = procedure.layout.finished(assemble(procedure, rows, call.order, call.nan_policy))
    for message in filter(None, warnings):
        warn(message)
    return replace(data, notes=(*data.notes, *filter(None, notes))) if any(notes) else data


def observe_samples(procedure: Procedure, samples: Sequence[Any], call: Call) -> Observations:
    return observe(procedure, procedure.layout.of_samples(samples, call), call)


def law_of(procedure: Procedure, scored: Scored, settings: Settings) -> NullDistribution:
    """It computes nothing until it is asked."""
    is_doubled = scored.is_doubled and bool(scored.model.sd)
    return NullDistribution(scored.model, scored.side, settings, procedure.title, is_doubled)


def prepare(
    procedure: Procedure, data: Observations, settings: Settings, **tested: Any
) -> NullDistribution:
    """The second step and the third."""
    procedure = procedure.for_data(data)
    return law_of(procedure, score(procedure, data, **tested), settings)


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
    notes += filter(None, [procedure.note])
    if {"conover", "fligner"} & set(model.kinds):
        notes.append(NOT_EXCHANGEABLE)
    if procedure.doubts and (doubt := procedure.doubts(data, **scored.own)):
        warn(doubt)
        notes.append(doubt)
    side = {"alternative": scored.alternative} if procedure.takes_alternative else {}
    details = procedure.details(data, **scored.own, **side) if procedure.details else {}
    statistic, sums = scored.data.measured(model)
    near = null.centred()
    centred = statistic if near is null else float(near.model.statistic(groups))
    z = near.model.limit.z(centred)
    if z is None and model.sd and scored.signed:
        z = float(scored.signed.statistic(groups))
    tail = _representable(null.observed_tail(statistic, groups, sums))
    method = tail.origin.method
    if procedure.shown and (shown := procedure.shown(data)) is not None:
        statistic = shown
    return Result(
        test=procedure.name,
        statistic=math.copysign(math.inf, statistic) if abs(statistic) >= LARGEST else statistic,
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
        ties=procedure.layout.count_ties(data if procedure.layout.is_series else scored.data),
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
        definition=procedure,
    )


def run_test(
    procedure: Procedure, data: Observations, call: Call, responses: Sequence[Any] = ()
) -> Result:
    scored = score(procedure := procedure.for_data(data), data, **call.tested)
    return report(procedure, data, scored, law_of(procedure, scored, call.settings), responses)
