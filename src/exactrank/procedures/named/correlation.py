"""Spearman's and Kendall's tests of association, over all pairings of two variables."""

from typing import Any, Unpack

from ...design.variables import as_groups
from ...statistics.tallies.correlations import Kendall, Spearman
from ..calls import on_pairs
from ..options import Options
from ..registry import Procedure, register
from ..results.result import Result
from ..signatures import public_batch


def _of_variables(name: str, title: str, build: Any) -> Procedure:
    return register(
        Procedure(
            name, title, build, True, True, depends_on="ties", pairing="variables", derive=as_groups
        )
    )


SPEARMAN = _of_variables("spearman", "Spearman correlation", Spearman.of)
KENDALL = _of_variables("kendall", "Kendall correlation", Kendall.of)


@public_batch
def spearman(x: Any, y: Any, **options: Unpack[Options]) -> Result:
    """The test of Spearman's ρ, the correlation of the midranks.

    The null hypothesis is that the two variables are independent.

    Parameters
    ----------
    x, y : array_like
        The two variables of each subject.
    alternative : {"two-sided", "less", "greater"}, optional
        "greater" means a positive correlation.

    Examples
    --------
    >>> result = spearman([1, 2, 2, 4, 5, 6], [1, 1, 3, 5, 4, 6])
    >>> round(result.statistic, 4), result.pvalue_fraction
    (0.8971, Fraction(1, 45))
    """
    return on_pairs(SPEARMAN, x, y, options)


@public_batch
def kendall(x: Any, y: Any, **options: Unpack[Options]) -> Result:
    """The test of Kendall's τ-b.

    The null hypothesis is that the two variables are independent. τ-b is the concordant less the
    discordant pairs, over the geometric mean of the two variables' untied pairs.

    Parameters
    ----------
    x, y : array_like
        The two variables of each subject.
    alternative : {"two-sided", "less", "greater"}, optional
        "greater" means a positive correlation.

    Examples
    --------
    >>> result = kendall([1, 2, 2, 4, 5, 6], [1, 1, 3, 5, 4, 6])
    >>> round(result.statistic, 4), result.pvalue_fraction
    (0.7857, Fraction(2, 45))
    """
    return on_pairs(KENDALL, x, y, options)
