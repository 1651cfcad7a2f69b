"""Chooses the method and the engine from estimates of the work, never from a clock."""

import math

import numpy as np

from ..errors import DeclinedError, TooLargeError
from ..model.design import log_arrangements
from ..model.score_model import ScoreModel
from ..runtime import Runtime
from . import (
    block_sums,
    bounded,
    lattice,
    path,
    sorted_lattice,
    sparse,
    spectral,
    split,
    two_sample,
)
from .cloud import CloudLaw
from .law import Model, Plan
from .monte_carlo import MonteCarloLaw, constant_value, default_draws, seconds_per_draw
from .settings import Settings

# In the order in which they are asked for estimates: the specialists first.
EXACT_ENGINES = (
    two_sample.plan,
    lattice.plan,
    sorted_lattice.plan,
    block_sums.plan,
    path.plan_untied,
    path.plan_dense,
    path.plan_sparse,
    split.plan,
    sparse.plan,
)
# Estimated seconds on one thread.
NO_NEED_TO_LOOK_FURTHER = 0.02
AUTO_SECONDS = 4.0
BOUNDED_SECONDS = 12.0
MAX_SECONDS = 1800.0


def exact_plans(model: Model, run: Runtime) -> list[Plan]:
    """The engines that apply, those that fit in memory first, each kind from the quickest."""
    if not model.sd:
        law = CloudLaw(model, np.array([constant_value(model)]), np.ones(1))
        return [Plan("constant", 0, 0, lambda run: law)]
    model, plans = model.informative(), []
    for engine in EXACT_ENGINES:
        with np.errstate(over="ignore", invalid="ignore"):  # estimates can pass 1e308
            plan = engine(model)
        if plan is not None and math.isfinite(plan.seconds + plan.memory):
            plans.append(plan)
            if plan.seconds < NO_NEED_TO_LOOK_FURTHER and run.fits(plan.memory):
                break
    return sorted(plans, key=lambda plan: (not _is_possible(plan, run), plan.seconds))


def _is_possible(plan: Plan, run: Runtime, seconds: float = MAX_SECONDS) -> bool:
    return plan.seconds <= seconds and run.fits(plan.memory)


def _duration(seconds: float) -> str:
    for unit, length in [("years", 3.156e7), ("days", 86400), ("hours", 3600), ("minutes", 60)]:
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.2g} seconds"


def _bytes(amount: float) -> str:
    return f"{amount / 1e9:.3g} GB" if amount >= 1e9 else f"{amount / 1e6:.3g} MB"


def _too_large(model: Model, method: str, plan: Plan | None, run: Runtime) -> TooLargeError:
    arrangements = f"about 1e{log_arrangements(model.counts) / math.log(10):.0f} arrangements"
    if plan is None:
        cost = "is past every counting engine, in time and in memory"
    else:
        cost = (
            f"would take an estimated {_duration(plan.seconds)} on one thread and "
            f"{_bytes(plan.memory)} of memory"
        )
    return TooLargeError(
        f"method={method!r} for {arrangements} {cost}; the limits are {_duration(MAX_SECONDS)} "
        f"and max_memory = {_bytes(run.max_memory)}. Use method='auto', which picks bounded or "
        "spectral where they apply, or method='monte_carlo'",
        plan.seconds if plan else None,
        plan.memory if plan else None,
    )


def _is_linear(model: Model) -> bool:
    return not isinstance(model, ScoreModel) or model.form.coefficients is not None or not model.sd


def _exact(model: Model, settings: Settings, run: Runtime) -> Plan:
    best = next(iter(exact_plans(model, run)), None)
    limit = AUTO_SECONDS if settings.method == "auto" else MAX_SECONDS
    if best is None or not _is_possible(best, run, limit):
        raise _too_large(model, "exact", best, run)
    return best


def _bounded(model: Model, settings: Settings, run: Runtime) -> Plan:
    if not _is_linear(model):
        raise DeclinedError(
            "method='bounded' needs a linear statistic: a trend test, or one "
            "score and two samples. Use method='auto'"
        )
    auto = settings.method == "auto"
    count = None if auto else next(iter(exact_plans(model, run)), None)
    if count and _is_possible(count, run, BOUNDED_SECONDS / 5):
        return count  # the tightest bounds of all
    plan = bounded.plan(
        model.informative(),
        AUTO_SECONDS if auto else BOUNDED_SECONDS,
        settings.bound_width,
        _n_draws(model, settings) if auto else None,
    )
    if plan and _is_possible(plan, run, AUTO_SECONDS if auto else MAX_SECONDS):
        return plan
    if count and _is_possible(count, run):
        return count
    raise _too_large(model, "bounded", plan, run)


def _spectral(model: Model, settings: Settings, run: Runtime) -> Plan:
    if not model.sd:
        return exact_plans(model, run)[0]
    limit = 1.5 * AUTO_SECONDS if settings.method == "auto" else MAX_SECONDS
    return spectral.plan(model.informative(), _n_draws(model, settings), run, limit)


def _monte_carlo(model: Model, settings: Settings, run: Runtime) -> Plan:
    n_draws = _n_draws(model, settings)
    return Plan(
        "sampler",
        n_draws * seconds_per_draw(model),
        0,
        lambda run: MonteCarloLaw(model, n_draws, settings.seed),
    )


def _n_draws(model: Model, settings: Settings) -> int:
    return settings.n_resamples or default_draws(model)


# In the order in which `auto` tries them. Each raises DeclinedError or TooLargeError if it cannot.
METHODS = {"exact": _exact, "spectral": _spectral, "bounded": _bounded, "monte_carlo": _monte_carlo}
