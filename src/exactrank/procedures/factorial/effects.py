"""The test of each effect of an experiment. All but one are named tests, of the right values."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...cautions import Caution
from ...design.observations import Observations
from ...inference.distribution import NullDistribution
from ...inference.settings import Settings
from ...statistics.interaction import Interaction
from ...stored import Stored
from ..options import Call
from ..registry import find
from ..results.result import Result
from ..run import find_result
from .experiment import Experiment

INTERACTION_DRAWS = 19_999  # They give 5% to ±0.4%, which is well within the test's own error.
WALD = "Wald, with permuted residuals"


@dataclass(frozen=True, eq=False)
class Effect(Stored):
    name: str
    hypothesis: str
    test: str
    is_exact: bool  # The test keeps its level under that hypothesis, however its p-value is found.
    statistic: float = math.nan
    df: int | None = None
    pvalue: float = math.nan
    pvalue_interval: tuple[float, float] | None = None
    is_upper_bound: bool = False
    method: str = ""
    n_resamples: int | None = None
    seed: int | None = None
    cautions: tuple[Caution, ...] = ()
    note: str = ""  # It says why there is no p-value.

    @classmethod
    def of(cls, name: str, hypothesis: str, result: Result) -> "Effect":
        shared = "statistic df pvalue pvalue_interval is_upper_bound method n_resamples seed"
        fields = {field: getattr(result, field) for field in shared.split()}
        # Values less their own mean add up to 0, so their ranks may well be dependent.
        cautions = tuple(caution for caution in result.cautions if caution.kind != "singular")
        return cls(
            name,
            hypothesis,
            result.test,
            result.method != "asymptotic",
            cautions=cautions,
            **fields,
        )


def rank_test(
    test: str, values: np.ndarray, groups: np.ndarray, blocks: np.ndarray, settings: Settings
) -> Result:
    """Run a test of ranks on exact numbers, of which it gets only the order."""
    places = np.column_stack([np.unique(column, return_inverse=True)[1] for column in values.T])
    used, groups = np.unique(groups, return_inverse=True)
    blocks = np.unique(blocks, return_inverse=True)[1]
    data = Observations.arrange(
        places, groups, blocks, tuple(used.tolist()), block_labels=range(blocks.max() + 1)
    )
    return find_result(find(test), data, Call(settings, {}))


def of_visits(whole: np.ndarray, settings: Settings) -> Result:
    subjects, visits = np.indices(whole.shape).reshape(2, -1)
    return rank_test("friedman", whole.reshape(-1, 1), visits, subjects, settings)


def _contrasts(k: int) -> np.ndarray:
    """Return k - 1 orthonormal rows that each add up to 0. Any others would give the same Q."""
    return np.linalg.qr(np.eye(k)[:, 1:] - 1 / k)[0].T


def _interaction(
    effect: Effect,
    experiment: Experiment,
    factors: tuple[Any, ...],
    values: np.ndarray,
    settings: Settings,
) -> Effect:
    between = list(experiment.codes)
    if empty := experiment.empty_cells(between):
        return replace(effect, note=f"Left out {effect.name}, as the cell {empty[0]} is empty.")
    cells = experiment.cells(between)
    sizes, values = np.bincount(cells), values[cells.argsort(kind="stable")]
    residuals = values - (np.add.reduceat(values, sizes.cumsum() - sizes) / sizes[:, None]).repeat(
        sizes, 0
    )
    scale = math.sqrt((residuals**2).mean())
    if sizes.min() < 2 or scale <= 1e-13 * abs(values).max():
        cause = "a cell has only one subject" if sizes.min() < 2 else "no cell's values vary"
        return replace(effect, note=f"{effect.name} has no test, as {cause}.")
    n_levels = {name: len(experiment.levels[name]) for name in between}
    parts = (
        _contrasts(k) if name in factors else np.full((1, k), 1 / k) for name, k in n_levels.items()
    )
    # The residuals are sorted, so that a seed gives one p-value whatever the order of the rows.
    ordered = residuals[np.lexsort((residuals / scale).round(9).T)] / scale
    model = Interaction(sizes[None], ordered, functools.reduce(np.kron, parts))
    statistic = float(model.wald(values[None] / scale)[0])
    if not settings.is_asymptotic:
        n_draws = None if settings.precision else settings.n_resamples or INTERACTION_DRAWS
        settings = replace(settings, method="monte_carlo", n_resamples=n_draws)
    null = NullDistribution(model, "upper", settings)
    tail = null.tail(statistic)
    return replace(
        effect,
        test="Wald" if settings.is_asymptotic else WALD,
        statistic=statistic,
        df=model.limit.degrees_of_freedom,
        pvalue=tail.at_least,
        pvalue_interval=tail.interval,
        is_upper_bound=tail.is_upper_bound,
        method=tail.origin.method,
        n_resamples=tail.origin.n_draws,
        seed=null.seed_of(tail.origin),
    )


def _joined(names: Any) -> str:
    *first, last = map(str, names)
    return f"{', '.join(first)} and {last}" if first else last


def effect_of(experiment: Experiment, factors: tuple[Any, ...], settings: Settings) -> Effect:
    name, whole, repeated = ":".join(map(str, factors)), experiment.whole, experiment.repeated
    between = [factor for factor in factors if factor in experiment.codes]
    others = [factor for factor in experiment.codes if factor not in factors]
    if not between:
        hypothesis = f"{repeated} changes no subject's {experiment.response}, in any group"
        return Effect.of(name, hypothesis, of_visits(whole, settings))
    has_course = len(between) < len(factors)
    # They are multiples of the subjects' means, or of their values less those.
    values = whole * whole.shape[1] - whole.sum(1)[:, None] if has_course else whole.sum(1)[:, None]
    what = str(experiment.response)
    what = f"the course of {what} over {repeated}" if has_course else what
    what = what if has_course or repeated is None else f"a subject's mean {what}"
    if len(between) > 1:
        values = (values - values[0]).astype(float)
        values = values @ _contrasts(whole.shape[1]).T if has_course else values
        averaged = f", averaged over {_joined(others)}" if others else ""
        joint = "add up" if len(between) == 2 else "have no three-way part"
        hypothesis = f"the effects of {_joined(between)} on the mean of {what} {joint}{averaged}"
        return _interaction(
            Effect(name, hypothesis, WALD, False), experiment, factors, values, settings
        )
    where = f", at any level of {_joined(others)}" if others else ""
    hypothesis = f"{between[0]} does not change the distribution of {what}{where}"
    groups, cells = experiment.codes[between[0]], experiment.cells(others)
    test = "rank_manova" if has_course else "van_elteren"
    return Effect.of(name, hypothesis, rank_test(test, values, groups, cells, settings))


def at_level(
    experiment: Experiment, factor: Any, given: Any, code: int, settings: Settings
) -> Effect:
    """Compare the levels of a factor at one level of another."""
    name = f"{factor} at {given} = {experiment.levels[given][code]}"
    is_visit = given not in experiment.codes
    rows = slice(None) if is_visit else experiment.codes[given] == code
    whole = experiment.whole[rows][:, [code]] if is_visit else experiment.whole[rows]
    hypothesis = f"{factor} has no effect at this level of {given}"
    if factor not in experiment.codes:
        return Effect.of(name, hypothesis, of_visits(whole, settings))
    groups = experiment.codes[factor][rows]
    if len(set(groups.tolist())) < 2:
        return Effect(name, hypothesis, "", False, note=f"Left out {name}, which has one group.")
    cells = experiment.cells([other for other in experiment.codes if other not in (factor, given)])[
        rows
    ]
    test = "van_elteren" if np.ptp(cells) else "kruskal"
    return Effect.of(
        name, hypothesis, rank_test(test, whole.sum(1)[:, None], groups, cells, settings)
    )
