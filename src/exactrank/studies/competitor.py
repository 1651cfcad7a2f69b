"""Any function that gives a p-value, as a test of a study. Its failures are counted."""

import contextlib
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..engines.law import LEVEL_SLACK
from .trials import Batch, Record

MAX_FAILURE_TEXT = 200
ROUNDING = 1e-9  # A p-value may pass 1 by this much.


def _as_pvalues(output: Any, n: int) -> np.ndarray:
    pvalues = np.asarray(getattr(output, "pvalue", output))
    if pvalues.dtype.kind not in "fiu" or pvalues.size != n:
        raise ValueError(f"it returned {output!r:.60}, which is no p-value and has no .pvalue")
    return pvalues.astype(float).ravel()


class Competitor:
    kinds: tuple[str, ...] = ("power",)

    def __init__(
        self, function: Callable[..., Any], options: Mapping[str, Any], alphas: list[float]
    ):
        self.function, self.options, self.alphas, self.takes_axis = function, options, alphas, False
        with contextlib.suppress(ValueError, TypeError):  # Some built-ins have no signature.
            self.takes_axis = "axis" in inspect.signature(function).parameters
        if self.takes_axis and "axis" in options:
            raise ValueError("a study sets a competitor's axis itself; leave that keyword out")

    def _call(self, batch: Batch, rows: Any, axis: int) -> Any:
        """The samples are copies, so that a function which changes them harms no other."""
        values, groups = batch.values[rows], batch.design.groups
        values = values[..., 0] if values.shape[-1] == 1 else values
        samples = [values.compress(groups == group, axis) for group in range(groups.max() + 1)]
        with np.errstate(all="ignore"):
            return self.function(
                *samples, **self.options, **({"axis": axis} if self.takes_axis else {})
            )

    def _all_at_once(self, batch: Batch) -> np.ndarray:
        """Return NaN wherever that does not work."""
        if self.takes_axis and batch.values.shape[2] == 1:
            with contextlib.suppress(Exception):
                return _as_pvalues(self._call(batch, slice(None), 1), len(batch.values))
        return np.full(len(batch.values), math.nan)

    def _alone(self, batch: Batch, row: int, record: Record) -> float:
        try:
            (pvalue,) = _as_pvalues(self._call(batch, row, 0), 1)
            if 0 <= pvalue <= 1 + ROUNDING:
                return pvalue
            returned = "NaN" if math.isnan(pvalue) else f"{pvalue:g}, which is no p-value"
            failure = f"it returned {returned}"
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
        record.n_failed += 1
        record.failure = record.failure or " ".join(failure.split())[:MAX_FAILURE_TEXT]
        return math.nan

    def pvalues(self, batch: Batch, record: Record) -> np.ndarray:
        pvalues = self._all_at_once(batch)
        # One bad data set can spoil a whole batch, so each doubtful one gets a call of its own.
        for row in np.flatnonzero(~((pvalues >= 0) & (pvalues <= 1 + ROUNDING))).tolist():
            pvalues[row] = self._alone(batch, row, record)
        record.methods.add("its own")
        return pvalues

    def rejections(self, batch: Batch, record: Record) -> np.ndarray:
        return self.pvalues(batch, record)[:, None, None] <= np.array(self.alphas) * LEVEL_SLACK
