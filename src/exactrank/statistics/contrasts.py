"""Weights of Preston and Ryan's contrast of pairwise median statistics, and their efficacy.

With sample shares λ, the pair (i, j) behaves like the contrast λ_j e_i − λ_i e_j of the groups.
Those rows make the matrix A of the paper, and Σ = ¼ A diag(λ) A′.
"""

import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from .. import checks
from ..docstrings import public
from .forms import EPSILON
from .scores import quantize

PAIRS = ("all", "adjacent")
MAX_DENOMINATOR = 10**6
LEAST_ROUNDED = 2**30  # Whole weights are smaller than this if exact, and as a rule larger if not.
# A weight may come from a matrix product of a few terms, and a ratio has two weights. An irrational
# one lies this near a fraction within MAX_DENOMINATOR once in 400 times, and is then moved no more.
RATIO_ROUNDING = 18 * EPSILON
MAX_GROUPS = 100


def as_shares(sizes: Any) -> np.ndarray:
    shares = checks.finite_vector("sizes", sizes, max(2, np.size(sizes)), "one for each group")
    if (shares <= 0).any():
        raise ValueError(f"sizes must be positive; got {shares.tolist()}")
    return shares / shares.sum()


def pair_weights(
    sizes: Any,
    weights: Any = None,
    spacings: Any = None,
    pairs: str = "all",
    most: int = MAX_GROUPS,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs (i, j), in the order 12, 13, …, 23, …, and the weight of each."""
    k = len(sizes)
    if checks.one_of("pairs", pairs, PAIRS) == "adjacent" or spacings is not None:
        listed, meaning = list(itertools.pairwise(range(k))), "one for each adjacent pair"
    elif k > most:
        raise ValueError(
            f"{k} groups is past the limit of {MAX_GROUPS} for all pairs; use pairs='adjacent'"
        )
    else:
        listed = list(itertools.combinations(range(k), 2))
        meaning = f"one for each pair (or {k - 1} with pairs='adjacent')"
    if spacings is not None:
        if weights is not None:
            raise ValueError("give weights or spacings, not both: spacings choose the weights")
        weights = optimal_weights(sizes, spacings)
    weights = checks.finite_vector(
        "weights", np.ones(len(listed)) if weights is None else weights, len(listed), meaning
    )
    if not weights.any():
        raise ValueError("weights are all zero")
    return np.array(listed), weights


def group_contrast(shares: np.ndarray, pairs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return a′b."""
    first, second = pairs.T
    contrast = np.bincount(first, weights * shares[second], len(shares)) - np.bincount(
        second, weights * shares[first], len(shares)
    )
    return np.where(abs(contrast) > 1e-14 * abs(weights).max(), contrast, 0)


@public
def optimal_weights(sizes: Any, spacings: Any) -> np.ndarray:
    """Return the adjacent weights Σ⁻¹γ of Theorem 1, for the steps between the groups' locations.

    Parameters
    ----------
    sizes : array_like
        The groups' sizes.
    spacings : array_like
        The expected steps between neighbouring groups.

    Returns
    -------
    numpy.ndarray
        A weight for each adjacent pair.

    Examples
    --------
    >>> optimal_weights([5, 5, 5, 5], [1, 1, 1]).round(10).tolist()
    [8.0, 10.6666666667, 8.0]
    """
    shares = as_shares(sizes)
    steps = checks.finite_vector(
        "spacings", spacings, len(shares) - 1, "one for each adjacent pair"
    )
    if (steps < 0).any():
        raise ValueError(f"spacings must not be negative; got {steps.tolist()}")
    if not steps.any():
        raise ValueError("spacings are all zero")
    # With cumulative shares Λ, Σ⁻¹ has the entries 4 min(Λ)(1 − max(Λ)) / (λ_i λ_i+1 λ_j λ_j+1).
    below, above = np.cumsum(shares)[:-1], np.cumsum(shares[::-1])[-2::-1]
    inverse = np.minimum.outer(below, below) * np.minimum.outer(above, above)
    return 4 * inverse @ (steps / steps.sum()) / (shares[:-1] * shares[1:])


@public
def adjacent_weights(sizes: Any, weights: Any = None) -> np.ndarray:
    """Return the adjacent-pair weights that are asymptotically equivalent to an all-pairs contrast.

    Parameters
    ----------
    sizes : array_like
        The groups' sizes.
    weights : array_like, optional
        One for each pair, in the order 12, 13, …, 23, …. By default they are equal.

    Returns
    -------
    numpy.ndarray
        A weight for each adjacent pair.

    Examples
    --------
    >>> adjacent_weights([5, 5, 5, 5]).round(10).tolist()
    [3.0, 4.0, 3.0]
    """
    shares = as_shares(sizes)
    contrast = group_contrast(shares, *pair_weights(shares, weights, most=len(shares)))
    return np.cumsum(shares * contrast)[:-1] / (shares[:-1] * shares[1:])


def small_multiples(values: np.ndarray, noise: float = 0.0) -> np.ndarray | None:
    """Return whole numbers in the proportion of `values`, if there are such below LEAST_ROUNDED.

    Each value may be off by `noise`, beside the rounding of the few operations that made it.
    """
    largest = abs(values).max()
    ratios = values / largest
    fractions = [Fraction(ratio).limit_denominator(MAX_DENOMINATOR) for ratio in ratios.tolist()]
    multiple = math.lcm(*(fraction.denominator for fraction in fractions))
    errors = abs(np.array(fractions, float) - ratios)
    is_close = (errors <= RATIO_ROUNDING * abs(ratios) + noise / largest).all()
    if multiple < LEAST_ROUNDED and is_close:
        return np.array([int(fraction * multiple) for fraction in fractions])
    return None


def whole_multiples(values: np.ndarray, headroom: float) -> tuple[np.ndarray, float]:
    """Return integers and a unit whose products are `values`: exactly, if their ratios allow."""
    whole, largest = small_multiples(values), abs(values).argmax()
    whole = quantize(values, headroom).values if whole is None else whole
    return whole, float(values[largest] / whole[largest])
