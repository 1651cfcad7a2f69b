"""Chooses the method and the engine from estimates of the work, never from a clock."""

import math
from collections.abc import Iterator

import numpy as np

from ..errors import DeclinedError, TooLargeError
from ..model.design import log_arrangements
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
from .law import Law, Model, Plan
from .monte_carlo import MonteCarloLaw, constant_value, default_draws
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
AUTO_SECONDS = 3.0
BOUNDED_SECONDS = 10.0
MAX_SECONDS = 1200.0


def exact_plans(model: Model, run: Runtime) -> list[Plan]:
    """The engines that apply, those that fit in memory first, each kind from the quickest."""
    if not model.sd:
        law = CloudLaw(model, np.array([constant_value(model)]), np.ones(1))
        return [Plan("constant", 0, 0, lambda run: law)]
    model, plans = model.informative(), []
    for engine in EXACT_ENGINES:
        if (plan := engine(model)) is not None:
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
        plan and plan.seconds,
        plan and plan.memory,
    )


def candidates(model: Model, settings: Settings, run: Runtime) -> Iterator[tuple[str, Plan]]:
    """The methods to try, in order. Only `auto` has more than one."""
    method, auto = settings.method, settings.method == "auto"
    n_draws = settings.n_resamples or default_draws(model)
    if method in ("auto", "exact", "bounded") or (method == "spectral" and not model.sd):
        best = next(iter(exact_plans(model, run)), None)
        limit = {"auto": AUTO_SECONDS, "exact": MAX_SECONDS}.get(method, AUTO_SECONDS / 3)
        if best and _is_possible(best, run, limit) and (method != "bounded" or _is_linear(model)):
            yield "exact" if auto else method, best
        elif method == "exact":
            raise _too_large(model, method, best, run)
    if method in ("auto", "bounded") and model.sd:
        plan = bounded.plan(
            model.informative(),
            AUTO_SECONDS if auto else BOUNDED_SECONDS,
            settings.bound_width,
            n_draws if auto else None,
        )
        spectral_first = auto and spectral.covers(model)
        if plan and _is_possible(plan, run, AUTO_SECONDS if auto else MAX_SECONDS):
            if not spectral_first:
                yield "bounded", plan
        elif not auto and _is_linear(model):
            raise _too_large(model, method, plan, run)
        elif not auto:
            raise DeclinedError(
                "method='bounded' needs a linear statistic: a trend test, or one "
                "score and two samples. Use method='auto'"
            )
    if method in ("auto", "spectral") and model.sd:
        try:
            yield (
                "spectral",
                spectral.plan(
                    model.informative(), n_draws, run, 2 * AUTO_SECONDS if auto else MAX_SECONDS
                ),
            )
        except (DeclinedError, TooLargeError):
            if not auto:
                raise
    if method in ("auto", "monte_carlo"):

        def sample(run: Runtime) -> Law:
            return MonteCarloLaw(model, n_draws, settings.seed)

        yield "monte_carlo", Plan("sampler", 0, 0, sample)


def _is_linear(model: Model) -> bool:
    form = getattr(model, "form", None)
    return form is None or form.coefficients is not None or not model.sd
