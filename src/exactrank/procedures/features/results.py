"""The results of one test on many features."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...bounds import with_bounds_marked
from ...cautions import clauses_of_kinds, warn_of
from ...errors import warn
from ...remedies import Option
from ...stored import Stored
from ...text import counted, listed
from .adjust import ADJUSTMENTS, by_order, with_bounds
from .found import BITS, NUMBERS, bits_of, kinds_of

# These kinds of caution are about the call, so what holds for one feature holds for all.
OF_THE_CALL = "order", "doses", "centred", "exchangeable", "stretches"


@dataclass(frozen=True, eq=False, repr=False)
class Results(Stored):
    """One test on many features. Each array has their shape, and NaN where a feature failed."""

    test: str
    statistic: np.ndarray
    pvalue: np.ndarray
    pvalue_asymptotic: np.ndarray
    pvalue_interval: tuple[np.ndarray, np.ndarray]
    method: np.ndarray
    is_upper_bound: np.ndarray
    errors: dict[Any, str]  # by the feature's name or flat index
    seed: int
    names: Sequence[Any] | None = None
    pvalue_adjusted: np.ndarray | None = None
    adjustment: str | None = None
    is_upper_bound_adjusted: np.ndarray | None = None
    direction: str | None = None  # what a one-sided test looks for, such as "treated > control"
    n: np.ndarray | None = None  # It counts the observations, pairs or blocks that were used.
    effect_size: np.ndarray | None = None  # It is NaN for a test that has none.
    effect_size_name: str | None = None
    highest: np.ndarray | None = None  # The label with the highest mean rank, or None in a tie.
    log10_pvalue: np.ndarray | None = None
    cautions: np.ndarray | None = None  # Each feature has a tuple of the kinds of its cautions.

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter((self.statistic, self.pvalue))

    def __repr__(self) -> str:
        return f"Results(test={self.test!r}, statistic={self.statistic!r}, pvalue={self.pvalue!r})"

    def with_adjusted(self, pvalues: np.ndarray, is_bound: np.ndarray, how: str) -> "Results":
        return replace(
            self,
            pvalue_adjusted=pvalues.reshape(self.pvalue.shape),
            is_upper_bound_adjusted=is_bound.reshape(self.pvalue.shape),
            adjustment=how,
        )

    def adjusted_by_order(self, how: str) -> "Results":
        return self.with_adjusted(
            *with_bounds(self.pvalue.ravel(), self.is_upper_bound.ravel(), how), how
        )

    def to_frame(self) -> Any:
        """Return a row for each feature."""
        import pandas as pd

        numbers = self.statistic, self.pvalue, self.pvalue_asymptotic, *self.pvalue_interval
        columns = dict(zip(NUMBERS, numbers, strict=True))
        columns |= {"method": self.method, "is_upper_bound": self.is_upper_bound}
        names = pd.Index(
            range(self.pvalue.size) if self.names is None else self.names, name="feature"
        )
        frame = pd.DataFrame({name: column.ravel() for name, column in columns.items()}, names)
        if self.pvalue_adjusted is not None:
            frame.insert(2, "pvalue_adjusted", self.pvalue_adjusted.ravel())
            frame["adjustment"] = self.adjustment
            low, high = (end.ravel() for end in self.pvalue_interval)
            if self.adjustment in ADJUSTMENTS and (low < high).any():
                frame["pvalue_adjusted_low"] = by_order(low, self.adjustment)
                frame["pvalue_adjusted_high"] = by_order(high, self.adjustment)
        if self.is_upper_bound_adjusted is not None:
            frame["is_upper_bound_adjusted"] = self.is_upper_bound_adjusted.ravel()
        for name in ("log10_pvalue", "n", "effect_size", "highest"):  # A stored one may lack them.
            is_absent = name == "effect_size" and not self.effect_size_name
            if (column := getattr(self, name)) is not None and not is_absent:
                frame[name] = column.ravel()
        if self.direction:
            frame["direction"] = self.direction
        if self.cautions is not None and any(self.cautions.flat):
            clauses = {kinds: clauses_of_kinds(kinds) for kinds in set(self.cautions.flat)}
            frame["caution"] = [clauses[kinds] for kinds in self.cautions.flat]
        if self.errors:
            frame["error"] = [self.errors.get(name, "") for name in names]
        return with_bounds_marked(frame)


def gathered(
    test: str,
    flat: Mapping[str, np.ndarray],
    shape: tuple[int, ...],
    names: Any,
    seed: int,
    example: Any,
) -> Results:
    """Join the columns of a `Found`, and warn once of each thing that needs it.

    `example` is a single call on one of the features, or None.
    """
    failed = np.flatnonzero(np.isnan(flat["pvalue"])).tolist()
    errors = {index if names is None else names[index]: flat["error"][index] for index in failed}
    if len(errors) == len(flat["pvalue"]) and len(set(errors.values())) == 1:
        raise ValueError(flat["error"][0])  # The fault is the call's.
    if errors:
        number, cause = counted(len(errors), "feature"), next(iter(errors.values()))
        warn(f"{number} could not be tested: {listed(errors)}. The first: {cause}")
    shared = (
        [caution for caution in example.cautions if caution.kind in OF_THE_CALL] if example else []
    )
    warn_of(shared)
    if n_opposite := np.count_nonzero(flat["cautions"] & BITS["opposite"]):
        warn(
            f"An increasing trend was tested, as is the default, but in {n_opposite:,} of "
            f"{len(flat['pvalue']):,} features a decreasing one has p < 0.05. To look for that, "
            f"give {Option('alternative', 'decreasing')} or 'two-sided'."
        )
    for kind in ("correlated", "few stretches"):
        if n := np.count_nonzero(flat["cautions"] & BITS[kind]):
            remedy = f" See {Option('block_length', ...)}." if test == "mann_kendall" else ""
            warn(f"In {n:,} of {len(flat['pvalue']):,} series, {clauses_of_kinds([kind])}.{remedy}")
    cautions = np.where(np.isnan(flat["pvalue"]), 0, flat["cautions"] | bits_of(shared))
    shaped = {name: column.reshape(shape) for name, column in flat.items()}
    return Results(
        test,
        shaped["statistic"],
        shaped["pvalue"],
        shaped["pvalue_asymptotic"],
        (shaped["pvalue_low"], shaped["pvalue_high"]),
        shaped["method"],
        shaped["is_upper_bound"],
        errors,
        seed,
        names,
        n=shaped["n"],
        effect_size=shaped["effect_size"],
        log10_pvalue=shaped["log10_pvalue"],
        cautions=kinds_of(cautions.reshape(shape)),
        direction=example and example.direction,
    )
