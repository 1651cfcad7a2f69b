"""The least sample size at which a test reaches a power."""

import bisect
import functools
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from .. import checks
from ..design.cells import as_counts
from ..design.table_layouts import LARGEST_ARM
from ..docstrings import public
from ..inference.settings import as_seed
from ..procedures.options import split
from ..procedures.registry import Procedure, find
from .alternatives import effects
from .categories import pilot_samples
from .designs import levels
from .power import power as simulated_power
from .runner import Study, StudyOptions, as_frame
from .two_arms import TwoArmTest, is_summed, risks_of

# A discrete test's size is a sawtooth in n, and so is its power. The search steps down until this
# many sizes in a row fall short.
SAWTOOTH, LARGEST_SAWTOOTH = 5, 300  # past the second, a tooth is below the simulation's error
# A summed power stays at its target once it has done so for this many sizes, and this share of n.
FEWEST_STEADY, STEADY_SHARE = 30, 0.1


OF_SIMULATIONS = "n_simulations", "pairwise", "correlation", "response_correlation", "pilot"


class PowerOptions(StudyOptions, total=False):
    n_simulations: int
    pairwise: bool
    correlation: Any
    response_correlation: Any
    probabilities: Any
    pilot: Any


def _design(procedure: Procedure, allocation: np.ndarray, n: int) -> np.ndarray:
    if procedure.needs.blocked and not procedure.needs.complete and len(allocation) > 1:
        return allocation * n  # strata grow
    return np.tile(allocation, (n, 1)) if procedure.needs.blocked else allocation[0] * n


def _least(reaches: Callable[[int], bool], smallest: int, largest: int) -> int | None:
    low, high = smallest - 1, min(max(smallest, 8), largest)
    while not reaches(high):
        if high == largest:
            return None
        low, high = high, min(2 * high, largest)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reaches(middle) else (middle, high)
    while high <= LARGEST_SAWTOOTH and (
        lower := next(filter(reaches, range(max(smallest, high - SAWTOOTH), high)), None)
    ):
        high = lower
    return high


def _summed_size(
    test: TwoArmTest, arms: np.ndarray, alpha: float, risks: Any, wanted: float, largest: int
) -> dict[str, Any]:
    """Every size is tried, from the first at which any test could reach the power."""
    sizes = range(1, largest + 1)
    first = 1
    if not test.is_asymptotic:  # An approximation may pass its level, and so the bound.
        first += bisect.bisect_left(
            sizes, wanted, key=lambda n: test.power_bound(arms * n, alpha, risks)
        )
    powers, least, last_short = {}, None, first - 1
    for n in range(first, LARGEST_ARM // arms.max() + 1):
        if least is None and n > largest:
            break
        powers[n] = test.power((arms * n).tolist(), alpha, risks)
        least = least or (n if powers[n] >= wanted else None)
        last_short = last_short if powers[n] >= wanted else n
        if least and n - last_short >= max(FEWEST_STEADY, STEADY_SHARE * n):
            return {"size": least, "stays_from": last_short + 1, "checked_to": n}
    raise ValueError(
        f"up to max_size = {largest:,} the power does not reach {wanted:g} and stay there; check "
        "the risks, the margin and the direction, or raise max_size"
    )


@public
def sample_size(
    test: Any,
    location: Any = None,
    scale: Any = None,
    distribution: Any = "normal",
    alpha: Any = 0.05,
    *,
    power: float = 0.8,
    allocation: Any = None,
    effect: Any = 1.0,
    max_size: int = 2000,
    **options: Unpack[PowerOptions],
) -> Any:
    """Find the least size at which the power reaches a target.

    Parameters
    ----------
    power : float
        The target.
    allocation : sequence, optional
        Unequal groups, as [2, 1] for 2 × size against size, or the cells of one block.
    max_size : int
        The largest size to try.

    Returns
    -------
    pandas.DataFrame
        A row of `power` for each effect and level. Its `size` counts the observations in each
        group, the pairs or the blocks. The summed power of two arms is a sawtooth in the size. It
        first reaches the target at `size`, and holds it from `stays_from` up to `checked_to`.

    Examples
    --------
    >>> sample_size("sign_test", location=1.5, power=0.9, rng=1)["size"].tolist()
    [12]
    """
    procedure, wanted = find(test, options), checks.probability("power", power)
    largest = checks.whole_number("max_size", max_size, 2)
    if "checkpoint" in options:
        raise ValueError("sample_size takes no checkpoint")
    if allocation is None:
        pilot = (
            None if (sample := options.get("pilot")) is None else pilot_samples(procedure, sample)
        )
        each: tuple[Any, ...] = options.get("probabilities"), pilot, location, scale
        k = next((len(given) for given in each if hasattr(given, "__len__")), 2)
        allocation = [1] * (2 if procedure.layout.is_paired else k)
    cells, options["rng"] = as_counts(allocation), as_seed(options.get("rng"))

    @functools.cache
    def row(multiplier: float, level: float, n: int) -> dict[str, Any]:
        design = [_design(procedure, cells, n)]
        frame = simulated_power(
            procedure, design, location, scale, distribution, level, effect=multiplier, **options
        )
        return {"test": procedure.name, "size": n, "target": wanted, **frame.to_dict("records")[0]}

    def search(multiplier: float, level: float) -> dict[str, Any]:
        at = functools.partial(row, multiplier, level)
        if is_summed(procedure):
            study, first = Study("power", options), at(1)  # That checks the arguments.
            tested = split(study.options, ["probabilities", *OF_SIMULATIONS])[1]
            scenario = {"probabilities": options.get("probabilities"), "effect": multiplier}
            ((_, risks),) = risks_of(procedure, scenario)
            test = TwoArmTest.of(procedure, tested, study.settings)
            sizes = _summed_size(test, cells[0], level, risks, wanted, largest)
            return dict.fromkeys(["test", *sizes]) | first | at(sizes["size"]) | sizes
        if (n := _least(lambda n: at(n)["power"] >= wanted, 2, largest)) is None:
            raise ValueError(
                f"at max_size = {largest:,} the power is only {at(largest)['power']:.3f}; check "
                "the alternative and its direction, or raise max_size"
            )
        return at(n)

    rows = [search(multiplier, level) for multiplier in effects(effect) for level in levels(alpha)]
    return as_frame({0: rows})
