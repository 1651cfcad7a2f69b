"""Ties that grow with the design: a scale with given shares, or a share of zeros."""

import re
from typing import Any

import numpy as np

from ..design.layouts import Samples

FORMS = "lengths such as 1,2,1, shares such as 20%,50%,30%, or a share such as '40% zeros'"
SUM_SLACK = 0.011  # Shares that are rounded to whole percents may miss 1 by this.


def _apportioned(shares: np.ndarray, n: int) -> list[int]:
    """The largest remainders are rounded up."""
    quotas = shares / shares.sum() * n
    lengths = np.floor(quotas + 1e-9).astype(int)
    lengths[np.argsort((lengths - quotas).round(9), kind="stable")[: n - lengths.sum()]] += 1
    return lengths.tolist()


def _shares(ties: Any) -> tuple[np.ndarray, bool] | None:
    """Also tell whether the last share is of untied values. Return None if the ties are lengths."""
    if isinstance(ties, str):
        number, text = r"\d*\.?\d+", ties.lower().replace(" ", "")
        if zeros := re.fullmatch(rf"({number})(%?)zeros?", text):
            share = float(zeros[1]) / (100 if zeros[2] else 1)
            return np.array([share, 1 - share]), True
        if not re.fullmatch(rf"{number}%(,{number}%)*", text):
            raise ValueError(f"cannot read the ties {ties!r}; write {FORMS}")
        return np.array(re.findall(number, text), float) / 100, False
    is_flat = np.iterable(ties) and all(isinstance(x, float | int | np.floating) for x in ties)
    return (np.array(ties, float), False) if is_flat and any(0 < x < 1 for x in ties) else None


def ties_of(ties: Any, layout: Samples, design: Any) -> Any:
    """Return the lengths of the runs in this design."""
    if (parsed := _shares(ties)) is None:
        return ties
    shares, rest_is_untied = parsed
    if not (shares.min() >= 0 and abs(shares.sum() - 1) <= SUM_SLACK):
        raise ValueError(f"the shares of ties must be positive and add up to 100%; got {ties!r}")
    if rest_is_untied and layout.takes_differences:
        raise ValueError(
            "zero differences are left out of the test; give the number of other pairs"
        )

    def runs(n: int) -> list[int]:
        lengths = _apportioned(shares, n)
        lengths = [lengths[0], *[1] * lengths[1]] if rest_is_untied else lengths
        return list(filter(None, lengths))

    counts = layout.counts_for_shares(design)
    if layout.is_paired:
        return runs(len(counts)) if layout.takes_differences else [runs(len(counts))] * 2
    patterns = [runs(n) for n in counts.sum(1).tolist()]
    return patterns if len(patterns) > 1 else patterns[0]
