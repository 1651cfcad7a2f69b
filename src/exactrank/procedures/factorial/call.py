"""A factorial experiment from one call."""

import itertools
from collections.abc import Sequence
from typing import Any, Unpack

from ... import checks
from ...cautions import warn_of
from ...docstrings import public
from ...errors import warn
from ...inference.settings import MethodOptions, Settings
from ..by_name import as_frame, check_columns
from ..options import NanPolicy
from .analysis import Effects
from .effects import effect_of
from .experiment import read_experiment


@public
def factorial(
    frame: Any,
    value: Any,
    factors: Sequence[Any],
    subject: Any = None,
    *,
    nan_policy: NanPolicy = "raise",
    **options: Unpack[MethodOptions],
) -> Any:
    """Test every effect of an experiment with two or three factors. Cells may be unequal.

    A factor between subjects gets `van_elteren` of the subjects' means, within the cells of the
    others. One within subjects gets `friedman`. Their interaction gets `rank_manova` of each
    subject's values less their mean. These are exact. An interaction of factors between subjects
    gets Wald's test of the cell means with permuted residuals, which is approximate.

    Parameters
    ----------
    value : str
        The response's column.
    factors : list of str
        The columns of two or three factors.
    subject : str, optional
        The column of subjects, if they are measured more than once. The one factor that varies
        within them is found from the data.
    nan_policy : {"raise", "omit"}
        Refuse, or leave out with a note: a missing value, a subject that missed a visit or lies in
        two groups, and the interaction of an empty cell.

    Returns
    -------
    pandas.DataFrame
        It has a row for each effect, such as "A" and "A:B", with its `null_hypothesis` and whether
        its test is `exact`. It prints as the finished table, and has `within`, `plot` and
        `sentence`. `write_report` saves it.

    Examples
    --------
    >>> import pandas as pd
    >>> plots = pd.DataFrame({"y": range(12), "A": list("aaabbb") * 2, "B": list("uuuuuuvvvvvv")})
    >>> factorial(plots, "y", ["A", "B"], rng=1).loc["A", "pvalue"].item()
    0.005
    """
    from .frames import effects_table

    checks.keywords("factorial", options, MethodOptions.__annotations__)
    checks.in_order("factors", factors)
    (settings := Settings.check(**options)).warn_of_unused()
    frame, factors = as_frame(frame), [factors] if isinstance(factors, str) else list(factors)
    if not 2 <= len(factors) <= 3:
        raise ValueError(
            f"factorial takes two or three factors; got {len(factors)}. For one, use analyze"
        )
    if frame.attrs.get("count") in list(frame.columns):
        raise ValueError("factorial takes a row for each observation, and no column of counts")
    check_columns(frame, [value, *factors, *([] if subject is None else [subject])])
    experiment = read_experiment(frame, value, factors, subject, nan_policy)
    subsets = (chosen for n in (1, 2, 3) for chosen in itertools.combinations(factors, n))
    effects = tuple(effect_of(experiment, chosen, settings) for chosen in subsets)
    for effect in effects:
        warn_of(effect.cautions)
        if effect.note and nan_policy == "raise":
            warn(effect.note)
    return effects_table(Effects(experiment, effects, settings))
