"""The named scores, and those that users give."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
from scipy.special import digamma, log_ndtr, ndtri

from ..checks import finite_vector, one_of


@dataclass(frozen=True)
class Score:
    name: str
    of_size: Callable[[int], np.ndarray]  # the scores of ranks 1..N, up to `unit` and a shift
    function: Callable[[np.ndarray], np.ndarray]  # their limit on (0, 1)
    aspect: str = ""  # "location" or "scale"
    sign: int = 1  # -1 if a larger or more spread sample gets lower scores
    unit: float = 1.0
    may_be_rational: bool = False  # look for whole numbers behind the floats of `of_size`
    degree: int = 0  # the scores grow as this power of N + 1
    is_centred: bool = False  # the shift is (N + 1) / 2, and else 0
    halves: Callable[[int], np.ndarray] | None = None  # where `at_half_ranks` needs its own rule
    # What is scored: ranks, the values themselves, or ranks of distances from this of the group.
    reads: Literal["ranks", "values", "mean", "median"] = "ranks"
    is_built_in: bool = True  # Only then does its name say what it is.

    def at_half_ranks(self, n: int) -> np.ndarray:
        """Score the ranks ½, 1, …, n + ½, times 2 ** degree. As r/(n+1) = 2r/(2n+2), a function
        of that share has there the scores of 2 n + 1 ranks."""
        return self.halves(n) if self.halves else self.of_size(2 * n + 1)


def _centred_ranks(n: int) -> np.ndarray:
    return np.arange(1 - n, n, 2)


def _antisymmetric(lower_half: np.ndarray, n: int) -> np.ndarray:
    return np.concatenate([lower_half, np.zeros(n % 2), -lower_half[::-1]])


def _normal_quantiles(n: int) -> np.ndarray:
    return _antisymmetric(ndtri(np.arange(1, n // 2 + 1) / (n + 1)), n)


def _expected_normal(n: int, parts: int = 1) -> np.ndarray:
    """Return expected order statistics. The trapezoid rule converges geometrically here.

    Nodes lie at multiples of each statistic's asymptotic standard deviation from its quantile. The
    extreme ranks are skewed, and get a longer and finer rule than the nearly normal rest. With
    `parts`, the same integral at the multiples of 1 / parts.
    """
    length = parts * (n + 1) - 1
    means = np.empty(length // 2)
    for first in range(0, length // 2, 4096):
        rank = np.arange(first + 1, min(first + 4096, length // 2) + 1)[:, None] / parts
        share = rank / (n + 1)
        centre = ndtri(share)
        spread = np.sqrt(share * (1 - share) / (n + 2) * 2 * np.pi) * np.exp(centre**2 / 2)
        steps = np.arange(-24, 16, 0.125) if first == 0 else np.arange(-9, 9.1, 0.75)
        x = centre + spread * steps
        log_density = (rank - 1) * log_ndtr(x) + (n - rank) * log_ndtr(-x) - x**2 / 2
        density = np.exp(log_density - log_density.max(1, keepdims=True))
        means[first : first + 4096] = (
            centre + spread * (density @ steps / density.sum(1))[:, None]
        ).ravel()
    return _antisymmetric(means, length)


def _savage(n: int, parts: int = 1) -> np.ndarray:
    """Return expected order statistics of the exponential law: Σ_{j <= i} 1 / (n − j + 1)."""
    return digamma(n + 1) - digamma(np.arange(parts * (n + 1) - 1, 0, -1) / parts)


def _siegel_tukey(n: int) -> np.ndarray:
    """Turns 1, 4, 5, 8, 9, … go to the low end, and 2, 3, 6, 7, … to the high one."""
    turns = np.arange(1, n + 1)
    is_low = turns % 4 < 2
    return np.concatenate([turns[is_low], turns[~is_low][::-1]])


def _between_ranks(of_size: Callable[[int], np.ndarray]) -> Callable[[int], np.ndarray]:
    """Return twice the scores of whole ranks, and the sum of two at a half rank."""

    def halves(n: int) -> np.ndarray:
        twice = np.pad(np.repeat(of_size(n), 2), 1, mode="edge")
        return twice[1:] + twice[:-1]

    return halves


def _half_normal(u: np.ndarray) -> np.ndarray:
    return ndtri(0.5 + u / 2)


def _identity(u: np.ndarray) -> np.ndarray:
    return u


def _folded(u: np.ndarray) -> np.ndarray:
    return np.minimum(u, 1 - u)


NAMED = {
    score.name: score
    for score in [
        Score("wilcoxon", _centred_ranks, _identity, "location", 1, 0.5, degree=1, is_centred=True),
        Score("van_der_waerden", _normal_quantiles, ndtri, "location"),
        Score(
            "normal", _expected_normal, ndtri, "location", halves=lambda n: _expected_normal(n, 2)
        ),
        Score(
            "median",
            lambda n: (_centred_ranks(n) > 0).astype(np.int64),
            lambda u: (u > 0.5) * 1.0,
            "location",
        ),
        Score(
            "savage", _savage, lambda u: -np.log1p(-u), "location", halves=lambda n: _savage(n, 2)
        ),
        Score("values", _centred_ranks, _identity, "location", reads="values"),
        Score(
            "ansari",
            lambda n: -abs(_centred_ranks(n)),
            _folded,
            "scale",
            -1,
            unit=0.5,
            degree=1,
            is_centred=True,
        ),
        Score(
            "mood",
            lambda n: _centred_ranks(n) ** 2,
            lambda u: (u - 0.5) ** 2,
            "scale",
            unit=0.25,
            degree=2,
        ),
        Score("klotz", lambda n: _normal_quantiles(n) ** 2, lambda u: ndtri(u) ** 2, "scale"),
        Score(
            "siegel_tukey",
            _siegel_tukey,
            _folded,
            "scale",
            -1,
            degree=1,
            halves=_between_ranks(_siegel_tukey),
        ),
        Score(
            "conover",
            lambda n: np.arange(1, n + 1) ** 2,
            np.square,
            "scale",
            degree=2,
            reads="mean",
        ),
        Score(
            "fligner",
            lambda n: _half_normal(np.arange(1, n + 1) / (n + 1)),
            _half_normal,
            "scale",
            reads="median",
        ),
    ]
}  # fmt: skip
ALIASES = {"kruskal": "wilcoxon", "brown_mood": "median"}


def _from_function(function: Callable[[Any], Any], name: str) -> Score:
    def on_array(u: np.ndarray) -> np.ndarray:
        try:
            values = np.asarray(function(u.copy()), float)
        except (TypeError, ValueError):  # written for one number at a time
            values = np.empty(0)
        if values.shape != u.shape:
            values = np.array([function(x) for x in u.tolist()], float)
        if values.shape != u.shape or not np.isfinite(values).all():
            raise ValueError(
                f"the score function {name} must give one finite number for each point of (0, 1)"
            )
        return values

    def of_size(n: int) -> np.ndarray:
        return on_array(np.arange(1, n + 1) / (n + 1))

    return Score(name, of_size, on_array, may_be_rational=True, is_built_in=False)


def _from_array(given: Any, name: str) -> Score:
    values = finite_vector("scores", given, len(given), "one for each rank")

    def of_size(n: int) -> np.ndarray:
        return finite_vector("scores", values, n, "one for each rank from the lowest")

    return Score(
        name,
        of_size,
        lambda u: values[np.minimum(u * len(values), len(values) - 1).astype(int)],
        may_be_rational=True,
        halves=lambda n: _between_ranks(of_size)(n) / 2,
        is_built_in=False,
    )


def _are_numbers(items: Any) -> bool:
    is_sequence = np.iterable(items) and not isinstance(items, str)
    return is_sequence and len(items) > 1 and all(isinstance(x, Real | np.bool_) for x in items)


def as_scores(scores: Any) -> list[Score]:
    """Resolve a name, a function on (0, 1), the scores of the ranks, or a sequence of those."""
    is_one = isinstance(scores, str) or not np.iterable(scores) or _are_numbers(scores)
    items = [scores] if is_one else list(scores)
    if not items:
        raise ValueError("scores is empty; give at least one name or function")
    if isinstance(scores, np.ndarray) and scores.ndim == 2 and len(scores) > scores.shape[1]:
        items = list(scores.T)  # ranks × scores
    resolved = []
    for number, item in enumerate(items, 1):
        if callable(item):
            name = getattr(item, "__name__", "")
            resolved.append(_from_function(item, name if name.isidentifier() else f"score{number}"))
        elif _are_numbers(item):
            resolved.append(_from_array(item, f"score{number}"))
        else:
            name = ALIASES.get(item, item) if isinstance(item, str) else item
            resolved.append(NAMED[one_of("scores", name, NAMED)])
    return resolved
