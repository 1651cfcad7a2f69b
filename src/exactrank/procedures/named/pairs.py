"""Tests of paired differences, whose null hypothesis flips their signs."""

from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from ... import checks
from ...design.decimals import without_noise
from ...design.observations import Observations, is_finite
from ...statistics.score_model import ScoreModel
from ...statistics.score_sums import Scores
from ...statistics.scores import of_whole
from ...statistics.standardized import linear, quadratic
from ..calls import on_pairs
from ..estimation.effect_sizes import RANK_BISERIAL
from ..estimation.estimands import MEDIAN_DIFFERENCE, PSEUDOMEDIAN
from ..estimation.mean_difference import MEAN_DIFFERENCE
from ..options import MarginOptions
from ..registry import Flag, Procedure, register
from ..results.result import Result
from ..signatures import public_batch

ZERO_METHODS = ("wilcoxon", "pratt")
MU = {"mu": Flag("number", "the difference under the null hypothesis")}


def _checked(mu: Any, data: Observations) -> Any:
    if data.clock and mu != 0:
        raise ValueError("mu must be 0 for dates and durations; subtract it from x instead")
    if not checks.is_number(mu) or not is_finite(np.array(mu)) or mu != mu:
        raise ValueError(f"mu must be a finite number; got {mu!r}")
    return mu


def _against_zero(data: Observations, differences: np.ndarray) -> Observations:
    """Return each pair as 0 and the size of its difference, which the larger treatment holds."""
    values = np.column_stack([0 * differences, abs(differences)]).reshape(-1, 1)
    is_positive = np.asarray(differences > 0, np.int64)
    groups = np.column_stack([is_positive, 1 - is_positive]).ravel()
    return replace(data, values=values, groups=groups)


def _sizes(data: Observations, mu: Any = 0, **_: Any) -> Observations:
    data.require_numbers("a test of the sizes of differences (but not sign_test)")
    return _against_zero(data, data.differences(_checked(mu, data)).whole)


def _noiseless_sizes(data: Observations, mu: Any = 0) -> Observations:
    data.require_numbers("a test of the sizes of differences (but not sign_test)")
    return _sizes(replace(data, values=without_noise(data.values[:, 0])[:, None]), mu)


def _signs(data: Observations, mu: Any = 0) -> Observations:
    if _checked(mu, data):
        data.require_numbers("mu")
        differences = data.differences(mu).whole
        return _against_zero(data, (differences > 0) * 1 - (differences < 0))
    x, y = data.side_by_side().T
    return _against_zero(data, (x > y) * 1 - (x < y))


def _flips(data: Observations, sizes: np.ndarray, unit: float, rational: bool = True) -> Scores:
    """Return a difference of `sizes * 2 * unit` in each pair."""
    return Scores(data.counts, np.column_stack([-sizes, sizes]).reshape(-1, 1), rational, (unit,))


def _positive_sum(data: Observations, doubled: np.ndarray, name: str) -> ScoreModel:
    """Return half of the sum of `doubled` over the positive differences."""
    model = linear(_flips(data, doubled, 0.25), np.array([1, 0]), 0.25, int(doubled.sum()) / 4)
    return replace(model, names=(name,), aspects=("location",))


def _signed_rank(data: Observations, mu: Any = 0, zero_method: str = "wilcoxon") -> ScoreModel:
    zero_method = "wilcoxon" if zero_method == "wilcox" else zero_method  # SciPy's spelling
    checks.one_of("zero_method", zero_method, ZERO_METHODS)
    sizes = data.values[1::2, 0]
    _, which, runs = np.unique(sizes, return_inverse=True, return_counts=True)
    is_zero = np.asarray(sizes == 0)
    dropped = int(is_zero.sum()) * (zero_method == "wilcoxon")
    doubled = (2 * (np.cumsum(runs) - dropped) - runs + 1)[which]
    return _positive_sum(data, doubled * ~is_zero, "signed rank")


def _sign(data: Observations, mu: Any = 0) -> ScoreModel:
    return _positive_sum(data, 2 * data.values[1::2, 0], "sign")


def _mean(data: Observations, mu: Any = 0) -> ScoreModel:
    sizes = data.values[1::2, 0]
    # They lie about 0, which is their median. Python's integers may be past the range of floats.
    denominator = max(1, sizes.max()) if sizes.dtype == object else 1
    column = of_whole(np.concatenate([-sizes, [0], sizes]), denominator)
    scores = _flips(data, column.values[-len(sizes) :], column.unit / 2, column.rational)
    if column.unrounded is not None:
        whole = column.unrounded[-len(sizes) :]
        scores = replace(scores, unrounded=np.column_stack([-whole, whole]).ravel())
    # The differences have lost their denominator, so the scores' unit is not known.
    return replace(quadratic(replace(scores, units=None)), names=("values",), aspects=("location",))


def _of_pairs(name: str, title: str, build: Any, **fields: Any) -> Procedure:
    shared: dict[str, Any] = {"derive": _sizes, "depends_on": "ties", "flags": MU}
    return register(
        Procedure(name, title, build, True, True, pairing="differences", **shared | fields)
    )


WILCOXON = _of_pairs(
    "wilcoxon",
    "Wilcoxon signed-rank",
    _signed_rank,
    flags=MU | {"zero_method": Flag("text", " or ".join(ZERO_METHODS))},
    estimand=PSEUDOMEDIAN,
    in_tables="signed ranks",
    effect_size=RANK_BISERIAL,
    block_keys=lambda tables: abs(tables[..., 0] - tables[..., 1]),
)
SIGN_TEST = _of_pairs(
    "sign_test",
    "Sign",
    _sign,
    derive=_signs,
    estimand=MEDIAN_DIFFERENCE,
    effect_size=RANK_BISERIAL,
    in_tables="signs",
)
FISHER_PITMAN_PAIRED = _of_pairs(
    "fisher_pitman_paired",
    "Fisher-Pitman paired",
    _mean,
    derive=_noiseless_sizes,
    depends_on="values",
    estimand=MEAN_DIFFERENCE,
)


@public_batch
def wilcoxon(
    x: Any,
    y: Any = None,
    mu: Any = 0,
    zero_method: Literal["wilcoxon", "wilcox", "pratt"] = "wilcoxon",
    **options: Unpack[MarginOptions],
) -> Result:
    """The signed-rank test of the differences x − y − mu, or of x − mu. The statistic is W⁺.

    The null hypothesis is that the differences are symmetric about zero. W⁺ adds the midranks of
    the sizes of the positive ones.

    Parameters
    ----------
    x, y : array_like
        The two values of each subject. Without y, x holds the differences.
    zero_method : {"wilcoxon", "pratt"}
        Zeros are dropped before ranking, or after it.

    Examples
    --------
    >>> result = wilcoxon([1.3, 2.4, 0.9, 3.1, 2.2, 1.8], [1.1, 2.2, 1.0, 2.0, 1.5, 1.8])
    >>> result.statistic, result.pvalue_fraction, result.estimate
    (14.0, Fraction(1, 8), 0.3)
    """
    return on_pairs(WILCOXON, x, y, options, mu=mu, zero_method=zero_method)


@public_batch
def sign_test(x: Any, y: Any = None, mu: Any = 0, **options: Unpack[MarginOptions]) -> Result:
    """The sign test. The statistic counts the positive differences, and zeros are dropped.

    The null hypothesis is that a difference is as likely to be positive as negative.

    Parameters
    ----------
    x, y : array_like
        The two values of each subject. Without y, x holds the differences.

    Examples
    --------
    >>> sign_test([3, 5, 8, 4, 9, 2], mu=2).pvalue_fraction
    Fraction(1, 16)
    """
    return on_pairs(SIGN_TEST, x, y, options, mu=mu)
