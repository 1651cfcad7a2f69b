"""Multiple comparisons, from the null law of the largest standardized difference."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from ... import checks
from ...engines.law import LEVEL_SLACK, SMALLEST_P, Source
from ...inference.methods import METHODS
from ...remedies import Option
from . import own_pvalues
from .adjustment import adjusted
from .comparisons import COLUMNS, Comparisons
from .families import Family, Rules, maximum_law

__all__ = ["COLUMNS", "Comparisons", "adjusted", "compare", "maximum_law"]


def _overall_note(result: Any, alpha: float, protected: bool) -> str:
    start = f"The overall test does not reject at alpha = {alpha:g} (p = {result.pvalue:.3g})"
    if protected:
        return f"{start}, so the protected rule rejects no pair."
    return f"{start}. Rublík's protected rule ({Option('protected')}) would reject no pair."


def _tie_notes(family: Family, rules: Rules, is_overridden: bool) -> list[str]:
    """`is_overridden` says that a pair past the critical value is not rejected."""
    notes = []
    is_stepped = rules.step_down and not family.null.settings.is_asymptotic
    is_large = len(family.pairs) > own_pvalues.MAX_CLOSED
    if is_stepped and is_large and own_pvalues.needs_closure(family):
        notes.append(
            f"With ties and over {own_pvalues.MAX_CLOSED} treatments, the closed test is too much "
            "work. Each step permutes all groups, and no p-value is below its pair's own; the "
            "error rate then holds in large samples."
        )
    if is_overridden and not family.is_joint:
        notes.append(
            "A pair past the critical value does not differ when it is tested without the other "
            "groups, so it is not rejected."
        )
    return notes


def compare(result: Any, family: Family, rules: Rules, alpha: float) -> Comparisons:
    alpha, null = checks.probability("alpha", alpha), family.null
    observed = family.observed(result.score_sums)
    tails, cut = null.by_one_method(
        lambda: (adjusted(family, observed, rules.step_down), null.critical_value(alpha))
    )
    limit = replace(family, test=family.test.using("asymptotic"))
    limits = adjusted(limit, observed, rules.step_down)
    sources = {tail.origin for tail in tails} | {Source(cut.method, "", cut.n_resamples)}
    least_sure = max(sources, key=lambda source: list(METHODS).index(source.method))
    flagged = [tail.at_least <= alpha * LEVEL_SLACK for tail in tails]
    is_overruled = any(flagged) and result.pvalue > alpha * LEVEL_SLACK

    is_past = null.rejects(family.extremeness(observed), cut)
    notes = _tie_notes(family, rules, bool((is_past & ~np.array(flagged)).any()))
    notes += [_overall_note(result, alpha, rules.protected)] if is_overruled else []

    rows, names = [], result.score_names
    order = np.arange(len(observed)).reshape(-1, len(names)).T.ravel().tolist()
    for at, (name, pair) in zip(order, itertools.product(names, family.pairs), strict=True):
        labels, d = (result.labels[group] for group in pair), float(observed[at] * family.signs[at])
        rejects = flagged[at] and not (is_overruled and rules.protected)
        p = max(tails[at].at_least, SMALLEST_P)
        rows.append((*labels, name, d + 0.0, p, limits[at].at_least, rejects))
    return Comparisons(
        alpha,
        least_sure.method,
        cut.value,
        null.critical_value_asymptotic(alpha),
        cut.size,
        tuple(rows),
        tuple(
            aspect
            for aspect in result.null.model.scored.aspects or [""] * len(names)
            for _ in family.pairs
        ),
        tuple(tails[at].interval for at in order),
        null,
        n_resamples=max(source.n_draws or 0 for source in sources) or None,
        seed=null.seed_of(least_sure),
        pvalue_methods=tuple(tails[at].origin.method for at in order),
        control=None if family.control is None else result.labels[family.control],
        ranking=rules.ranking,
        step_down=bool(rules.step_down),
        alternative=rules.alternative,
        protected=bool(rules.protected),
        notes=tuple(notes),
        family=family,
        boundary=cut.boundary,
        cautions=tuple(caution for caution in result.cautions if caution.kind != "opposite"),
        critical_value_interval=cut.value_interval,
        size_interval=cut.size_interval,
        upper_bounds=tuple(tails[at].is_bound for at in order),
    )
