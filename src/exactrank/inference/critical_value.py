"""The critical value that users hold."""

from dataclasses import dataclass, field, replace

from ..stored import Stored


@dataclass(frozen=True)
class CriticalValue(Stored):
    """A test of level alpha rejects from `value` on, and then has probability `size`.

    The randomized test of size exactly alpha also rejects at `boundary`, with probability `gamma`.
    A lower-tail test rejects from `value` down. A two-sided one also rejects from `lower` down.
    """

    alpha: float
    value: float
    size: float
    boundary: float
    gamma: float
    method: str
    size_interval: tuple[float, float] | None
    lower: float | None = None
    n_resamples: int | None = None
    seed: int | None = None
    # The true constant lies here: with 99% confidence if it is sampled. The limit law has none.
    value_interval: tuple[float, float] | None = field(default=None, compare=False)


def joined(upper: CriticalValue, lower: CriticalValue) -> CriticalValue:
    """Join two equal tails. The boundary and gamma are those of the upper one."""
    a, b = upper.size_interval, lower.size_interval
    return replace(
        upper,
        alpha=2 * upper.alpha,
        size=upper.size + lower.size,
        size_interval=(a[0] + b[0], a[1] + b[1]) if a and b else None,
        lower=lower.value,
    )
