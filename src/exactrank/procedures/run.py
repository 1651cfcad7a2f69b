"""The four steps of every test: observe the data, score them, find the law, and report."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..cautions import Caution, warn_of
from ..design.assembly import assemble
from ..design.inputs import habits
from ..design.inputs.containers import labels_by_sample
from ..design.inputs.rows import Rows
from ..design.observations import Observations
from ..engines.law import SMALLEST_P, Tail
from ..inference.distribution import NullDistribution
from ..inference.settings import Settings
from ..remedies import Option
from ..statistics.base import LARGEST
from ..statistics.forms import Shape
from . import equivalence
from .options import Call
from .registry import Procedure
from .results import cautions as cautions_about
from .results.result import Result
from .scored import Scored, score

NEAR_SIGNIFICANT = 0.25  # Where the limit law gives more than this, no count gives 0.05.


def _event_caution(procedure: Procedure, data: Observations) -> Caution:
    event = (data.categories or ())[-1 if procedure.needs.trend else 0]
    return Caution(
        "event",
        f"This test counts {event!r} as the event, only because of the order in which "
        f"the categories sort. Name the event with {Option('event', ...)}.",
    )


def observe(procedure: Procedure, rows: Rows, call: Call) -> Observations:
    """Validate the rows, and keep a caution wherever the call may not mean what it says."""
    rows = procedure.layout.prepared(rows)
    if call.strata is not None:
        rows = rows._replace(blocks=labels_by_sample(call.strata, rows, "strata"))
    notes, cautions = list(rows.notes), list(rows.cautions)
    side = call.tested.get("alternative") or procedure.default_side
    if call.order is None:
        if procedure.needs.trend and (sorted_text := habits.alphabetical_order(rows.groups)):
            text, is_doubtful = sorted_text
            cautions += [Caution("order", text)] if is_doubtful else []
            notes += [] if is_doubtful else [text]
        cautions += filter(
            None, [habits.order_of_rows(rows.groups, side, not procedure.wording.direction)]
        )
    data = procedure.layout.finished(assemble(procedure.layout, rows, call.order, call.nan_policy))
    is_sorted, event = rows.has_sorted_categories, call.event
    has_margin = "margin" in procedure.options and procedure.margin_of(call.tested)
    is_directed = side != "two-sided" or call.equivalence or has_margin
    if (
        event := procedure.layout.usual_event(data, is_sorted) if event is None else event
    ) is not None:
        data = procedure.layout.with_event(data, event)
    elif is_sorted and is_directed and len(data.categories or ()) > 1:
        cautions.append(_event_caution(procedure, data))
    if not (notes or cautions):
        return data
    return replace(data, notes=(*data.notes, *notes), cautions=tuple(cautions))


def observe_samples(procedure: Procedure, samples: Sequence[Any], call: Call) -> Observations:
    if procedure.layout.ignores_order(len(samples)) and not call.covariates and call.strata is None:
        samples = [
            list(sample) if isinstance(sample, set | frozenset) else sample for sample in samples
        ]
    return observe(procedure, procedure.layout.of_samples(samples, call), call)


def law_of(procedure: Procedure, scored: Scored, settings: Settings) -> NullDistribution:
    """It computes nothing until it is asked."""
    is_doubled = scored.is_doubled and bool(scored.model.sd)
    return NullDistribution(scored.model, scored.side, settings, procedure.title, is_doubled)


def prepare(
    procedure: Procedure, data: Observations, settings: Settings, **tested: Any
) -> NullDistribution:
    """Score the data, and return their law."""
    procedure = procedure.for_data(data)
    return law_of(procedure, score(procedure, data, **tested), settings)


def _representable(tail: Tail) -> Tail:
    if tail.interval is None or tail.at_least >= SMALLEST_P:
        return tail
    note = f"The p-value is too small for floating point; {SMALLEST_P} is an upper bound."
    if tail.log10 is not None and tail.error_kind == "sampled" and not tail.is_upper_bound:
        note += f" Its logarithm to base 10 is about {tail.log10:.0f}."
    elif tail.log10 is not None:
        verb = "is at most" if tail.is_upper_bound else "is"
        note += f" Its logarithm to base 10 {verb} {tail.log10:.2f}."
    return tail._replace(
        at_least=SMALLEST_P,
        interval=(0.0, max(SMALLEST_P, tail.high)),
        is_upper_bound=True,
        note=note,
    )


def _opposite_pvalue(
    procedure: Procedure, data: Observations, scored: Scored, null: NullDistribution, tail: Tail
) -> float:
    """Return the p-value of a decreasing trend, or 1 where it is plainly large."""
    if not procedure.takes_alternative:
        return tail.at_most
    other = score(procedure, data, "decreasing", **scored.own)  # It is another statistic.
    law, t = law_of(procedure, other, null.settings), other.model.of_data(other.data)[0]
    is_near = law.pvalue_asymptotic(t) < NEAR_SIGNIFICANT
    return law.tails([t], cautions_about.OPPOSITE_LEVEL / 2)[0].at_least if is_near else 1.0


def _cautions(
    procedure: Procedure, data: Observations, scored: Scored, null: NullDistribution, tail: Tail
) -> tuple[Caution, ...]:
    cautions = [*data.cautions, *cautions_about.of_law(procedure, scored.data, null)]
    cautions += cautions_about.of_constant_statistic(procedure, scored.data, null, tail)
    cautions += [cautions_about.RANDOMIZED] if data.baselines else []
    cautions += procedure.wording.cautions(data, scored.own)
    cautions += filter(None, [tail.caution])
    if scored.has_default_trend and null.model.sd:
        opposite = _opposite_pvalue(procedure, data, scored, null, tail)
        cautions += cautions_about.of_opposite_trend(opposite)
    return tuple(dict.fromkeys(cautions))


def report(
    procedure: Procedure,
    data: Observations,
    scored: Scored,
    null: NullDistribution,
    responses: Sequence[Any] = (),
) -> Result:
    """Find the p-value, and everything that is said of it. The caller warns of the cautions."""
    model, groups, wording = scored.model, scored.data.groups, procedure.wording
    side = {"alternative": scored.alternative} if procedure.takes_alternative else {}
    details = wording.details(data, **scored.own, **side) if wording.details else {}
    details |= {"covariates": ", ".join(data.baselines)} if data.baselines else {}
    statistic, sums = model.of_data(scored.data)
    near = null.centred()
    centred = statistic if near is null else float(near.model.statistic(groups))
    z = near.model.limit.z(centred)
    if z is None and model.sd and scored.signed:
        z = float(scored.signed.statistic(groups))
    if has_moving_limit := (for_limit := null.for_limit()) is not null:
        near = for_limit
        centred = near.model.of_data(scored.data)[0]
        z = near.model.limit.z(centred) if model.own_methods else z
    if has_moving_limit and null.settings.is_asymptotic:
        tail = near.observed_tail(centred, groups, None)
    else:
        tail = null.observed_tail(statistic, groups, sums)
    tail = _representable(tail)
    method, cautions = tail.origin.method, _cautions(procedure, data, scored, null, tail)
    notes = [
        *data.notes,
        *(caution.text for caution in cautions),
        *cautions_about.lone_labels(data),
    ]
    notes += [note for note in (wording.note, tail.note) if isinstance(note, str)]
    if wording.shown and (shown := wording.shown(data)) is not None:
        null, statistic = null.described(wording.variable, shown, statistic), shown
    return Result(
        test=procedure.name,
        statistic=math.copysign(math.inf, statistic) if abs(statistic) >= LARGEST else statistic,
        pvalue=tail.at_least,
        method=method,
        alternative=scored.alternative,
        pvalue_asymptotic=near.pvalue_asymptotic(centred),
        df=model.limit.degrees_of_freedom
        if model.sd
        or (model.shape == Shape.SIGNED and (procedure.needs.trend or not scored.signed))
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
        n_blocks=len(data.counts) if procedure.needs.blocked else None,
        n_uninformative_blocks=model.n_idle_blocks if procedure.needs.blocked else 0,
        ties=procedure.layout.count_ties(data if procedure.layout.is_series else scored.data),
        notes=tuple(filter(None, notes)),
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
        cautions=cautions,
        margins=procedure.margin_of(scored.own),
    )


def find_result(
    procedure: Procedure, data: Observations, call: Call, responses: Sequence[Any] = ()
) -> Result:
    """Run the test without a warning, for a caller that gathers many results."""
    procedure, results = procedure.for_data(data), []
    for question in equivalence.one_sided_questions(procedure, call):
        scored = score(procedure, data, **question)
        null = law_of(procedure, scored, call.settings)
        results.append(report(procedure, data, scored, null, responses))
    return equivalence.joined(procedure, call, *results) if call.equivalence else results[0]


def run_test(
    procedure: Procedure, data: Observations, call: Call, responses: Sequence[Any] = ()
) -> Result:
    warn_of(data.cautions)  # These come first, since they may be why the work is long.
    result = find_result(procedure, data, call, responses)
    warn_of(caution for caution in result.cautions if caution not in data.cautions)
    return result
