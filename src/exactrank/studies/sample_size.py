"""The least sample size at which a test reaches a power."""

import functools
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from .. import checks
from ..design.cells import as_counts
from ..docstrings import public
from ..inference.settings import as_seed
from ..procedures.registry import Procedure, find
from .alternatives import effects
from .categories import pilot_samples
from .designs import levels
from .power import power as simulated_power
from .runner import StudyOptions, as_frame

# A discrete test's size is a sawtooth in n, and so is its power. The search steps down until this
# many sizes in a row fall short.
SAWTOOTH, LARGEST_SAWTOOTH = 5, 300  # past the second, a tooth is below the simulation's error


class PowerOptions(StudyOptions, total=False):
    n_simulations: int
    pairwise: bool
    correlation: Any
    response_correlation: Any
    probabilities: Any
    pilot: Any


def _design(procedure: Procedure, allocation: np.ndarray, n: int) -> np.ndarray:
    if procedure.blocked and not procedure.complete and len(allocation) > 1:
        return allocation * n  # strata grow
    return np.tile(allocation, (n, 1)) if procedure.blocked else allocation[0] * n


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
    """Find the least size at which the simulated power reaches a target.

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
        group, the pairs or the blocks.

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
        if (n := _least(lambda n: at(n)["power"] >= wanted, 2, largest)) is None:
            raise ValueError(
                f"at max_size = {largest:,} the power is only {at(largest)['power']:.3f}; check "
                "the alternative and its direction, or raise max_size"
            )
        return at(n)

    return as_frame(
        {
            0: [
                search(multiplier, level)
                for multiplier in effects(effect)
                for level in levels(alpha)
            ]
        }
    )
