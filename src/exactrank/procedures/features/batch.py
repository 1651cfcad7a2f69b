"""Runs a test on every feature: in compiled code, by shared laws, or by single calls."""

import contextlib
import itertools
import math
import pickle
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import checks
from ...errors import ExactRankWarning, warn
from ...inputs.assembly import NAN_ADVICE
from ...inputs.vectors import is_missing
from ...null.distribution import NullDistribution
from ...null.methods import AUTO_SECONDS
from ...null.settings import Settings
from ...provenance import remember
from ...stored import Stored
from ...system.executors import as_executor, sendable
from ...system.progress import reporting
from ...system.runtime import Runtime, ranges
from ...text import counted, listed
from .. import run as steps
from ..dependence import dependence
from ..options import Call, own_options
from ..registry import Procedure
from ..scored import Scored
from . import adjust as adjusting
from .rank_sums import RankTest
from .shared_laws import share_laws
from .tables import Features, Table

VALUES_AT_ONCE, BYTES_PER_VALUE = 400_000, 80
SHARED_AT_ONCE, SLOW_AT_ONCE = 5000, 200  # features: small ones that share laws, and the rest
MAX_KEPT_LAWS, LARGEST_SMALL = 2000, 40  # the second in observations
NUMBERS = "statistic", "pvalue", "pvalue_asymptotic", "pvalue_low", "pvalue_high"
Columns = dict[str, np.ndarray]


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

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter((self.statistic, self.pvalue))

    def __repr__(self) -> str:
        return f"Results(test={self.test!r}, statistic={self.statistic!r}, pvalue={self.pvalue!r})"

    def to_frame(self) -> Any:
        """A row for each feature."""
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
        if self.is_upper_bound_adjusted is not None:
            frame["is_upper_bound_adjusted"] = self.is_upper_bound_adjusted.ravel()
        if self.direction:
            frame["direction"] = self.direction
        if self.errors:
            frame["error"] = [self.errors.get(name, "") for name in names]
        return remember(frame)


class Job:
    """The test, for any stretch of features."""

    def __init__(self, procedure: Procedure, call: Call, k: int):
        self.procedure, self.settings, self.options = procedure, call.settings, dict(call.tested)
        self.call = replace(call, tested=self.options, executor=None)  # It must pickle.
        self.may_share = self.settings.method in ("auto", "exact", "asymptotic")
        is_usual = self.may_share and call.order is None
        self.compiled = RankTest.of(procedure, k, self.options) if is_usual else None
        self.laws: dict[bytes, NullDistribution] = {}

    def at_once(self, n_observations: int) -> float:
        """The features in a stretch, which is the unit of progress and of an executor's work."""
        is_small = n_observations <= LARGEST_SMALL
        if self.compiled and (is_small or self.settings.is_asymptotic):
            return math.inf
        return SHARED_AT_ONCE if self.may_share and is_small else SLOW_AT_ONCE

    def _law_for(self, scored: Scored) -> NullDistribution:
        """Small laws are kept from one stretch to the next."""
        null = steps.law_of(self.procedure, scored, self.settings)
        if scored.model.counts.sum() > LARGEST_SMALL or self.procedure.depends_on != "ties":
            return null
        key, has_room = pickle.dumps(scored.model), len(self.laws) < MAX_KEPT_LAWS
        return self.laws.setdefault(key, null) if has_room else self.laws.get(key, null)

    def _enter(self, columns: Columns, rows: np.ndarray, found: Sequence[np.ndarray]) -> None:
        """A statistic, a p-value that is counted or asked of the limit law, and that law's."""
        is_limit = self.settings.is_asymptotic
        for name, column in zip(NUMBERS, [*found, *[found[1]] * 2 * (not is_limit)], strict=False):
            columns[name][rows] = column
        columns["method"][rows[~np.isnan(found[1])]] = "asymptotic" if is_limit else "exact"

    def _together(
        self, values: np.ndarray, sizes: np.ndarray, columns: Columns, run: Runtime
    ) -> None:
        """Features with as many missing values in each group go together."""
        assert self.compiled
        parts = [(np.arange(len(values)), values, sizes)]
        is_counted = not self.settings.is_asymptotic
        if (is_missing := values != values).any():
            counts = np.add.reduceat(~is_missing, np.cumsum(sizes) - sizes, axis=1, dtype=np.int64)
            kinds, which = np.unique(counts, axis=0, return_inverse=True)
            members = [np.flatnonzero(which.ravel() == index) for index in range(len(kinds))]
            parts = [
                (rows, values[rows][~is_missing[rows]].reshape(len(rows), -1), left)
                for rows, left in zip(members, kinds, strict=True)
                if left.all()
            ]
        for rows, own, left in parts:
            self._enter(columns, rows, self.compiled.run(own, left, is_counted, run))

    def _by_pattern(self, values: np.ndarray, sizes: np.ndarray, columns: Columns) -> None:
        procedure, options = self.procedure, self.options
        if procedure.covariates or (rows := np.flatnonzero(np.isnan(columns["pvalue"]))).size < 2:
            return
        # The observations' places stand for the values. A lone sample is paired with the place 0.
        places = np.split(np.arange(1, sizes.sum() + 1), np.cumsum(sizes)[:-1])
        try:
            design = steps.observe_samples(procedure, places, self.call)
            if dependence(procedure, design, own_options(options)) == "values":
                return
        except ValueError:  # single calls say what is wrong
            return
        own = np.pad(values[rows], [(0, 0), (1, 0)])[:, design.values[:, 0].astype(np.int64)]
        for one in share_laws(procedure, design, own, options, self._law_for, AUTO_SECONDS):
            limits = np.array([one.null.pvalue_asymptotic(t) for t in one.statistics.tolist()])
            found = [column[one.which] for column in (one.statistics, one.pvalues, limits)]
            self._enter(columns, rows[one.rows], found)

    def _alone(self, samples: list[Any]) -> tuple[Any, ...]:
        procedure, data = self.procedure, steps.observe_samples(self.procedure, samples, self.call)
        scored = steps.score(procedure, data, **self.options)
        one = steps.report(procedure, data, scored, self._law_for(scored))
        ends = one.pvalue_interval or (math.nan, math.nan)
        return (
            one.statistic,
            one.pvalue,
            one.pvalue_asymptotic,
            *ends,
            one.method,
            one.is_upper_bound,
        )

    def __call__(self, tables: list[Table]) -> Columns:
        parts = [table.dense() for table in tables]
        n = len(parts[0])
        columns = {name: np.full(n, math.nan) for name in NUMBERS}
        columns |= {"method": np.full(n, "", object), "is_upper_bound": np.zeros(n, bool)}
        errors = np.full(n, "", object)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ExactRankWarning)  # a constant feature is no surprise
            if self.may_share and _are_plain(parts):
                values, sizes = np.hstack(parts), np.array([part.shape[1] for part in parts])
                if self.compiled:
                    with self.settings.running() as run:
                        self._together(values, sizes, columns, run)
                self._by_pattern(values, sizes, columns)
            for index in np.flatnonzero(np.isnan(columns["pvalue"])).tolist():
                try:
                    found = self._alone([part[index] for part in parts])
                except ValueError as error:
                    found, errors[index] = (math.nan,) * len(NUMBERS), str(error)
                for column, value in zip(columns.values(), found, strict=False):
                    column[index] = value
        return columns | {"error": errors}


def _are_plain(parts: list[Any]) -> bool:
    """Whether they can be ranked as one array."""
    if not all(type(part) is np.ndarray and part.dtype.kind in "biuf" for part in parts):
        return False
    return len({part.dtype for part in parts}) == 1 or all(
        part.dtype == np.float64 or (part.dtype.kind != "f" and abs(part).max(initial=0) < 2**53)
        for part in parts
    )


def _refuse_missing(features: Features, stretches: list[tuple[int, int]]) -> None:
    """Before any work is done."""
    for (first, stop), table in itertools.product(stretches, features.tables):
        part = table.stretch(first, stop).dense()
        if isinstance(part, list):
            flags = np.array([one.hasnans for one in part])
        else:
            gaps = np.vectorize(is_missing, [bool])(part) if part.dtype == object else part != part
            flags = np.asarray(np.ma.filled(gaps, False).any(1))
        if np.any(flags):
            index = first + int(np.argmax(flags))
            name = index if features.names is None else features.names[index]
            raise ValueError(f"feature {name!r} has a missing value (NaN){NAN_ADVICE}")


def _run(
    job: Job, features: Features, stretches: list[tuple[int, int]], executor: Any, progress: Any
) -> list[Columns]:
    tasks = ([table.stretch(*one) for table in features.tables] for one in stretches)
    found = []
    with reporting(progress, "Features") as report:
        for (_, stop), columns in zip(
            stretches,
            executor.map(sendable(job), tasks) if executor else map(job, tasks),
            strict=True,
        ):
            found.append(columns)
            if report:
                report(stop, stretches[-1][1])
    return found


def _direction(
    procedure: Procedure, features: Features, call: Call, pvalues: np.ndarray
) -> str | None:
    """As a single call on the first feature that could be tested words it."""
    side = call.tested.get("alternative") or procedure.alternative
    if side == "two-sided" or not (side or procedure.trend):
        return None
    first = int(np.argmax(~np.isnan(pvalues)))
    samples = [table.stretch(first, first + 1).dense()[0] for table in features.tables]
    with warnings.catch_warnings(), contextlib.suppress(ValueError):
        warnings.simplefilter("ignore", ExactRankWarning)
        quick = replace(call, settings=Settings("monte_carlo", n_resamples=1))
        return steps.run_test(
            procedure, steps.observe_samples(procedure, samples, call), quick
        ).direction
    return None


def on_features(procedure: Procedure, samples: Sequence[Any], call: Call) -> Results:
    adjust, executor, settings = call.adjust, as_executor(call.executor), call.settings
    features = Features.of(samples, call.axis)
    if not (n := math.prod(features.shape)) or not features.sizes.all():
        raise ValueError("a sample is empty" if n else "there are no features")
    test = RankTest.of(procedure, len(samples), call.tested) if call.order is None else None
    if adjust is not None:
        checks.one_of("adjust", adjust, adjusting.ADJUSTMENTS)
    is_plain = _are_plain([table.stretch(0, 1).dense() for table in features.tables])
    if adjust == "westfall_young" and not (test and test.sums_ranks and is_plain):
        raise ValueError(
            "adjust='westfall_young' takes mannwhitneyu or kruskal on numbers; use 'holm'"
        )
    own = replace(settings, progress=None, workers=settings.workers or (1 if executor else None))
    job = Job(procedure, replace(call, settings=own), len(samples))
    room = (
        min(VALUES_AT_ONCE, (settings.max_memory or math.inf) / BYTES_PER_VALUE)
        / features.sizes.sum()
    )
    stretches = ranges(0, n, min(room, job.at_once(features.sizes.sum())))
    if call.nan_policy == "raise":
        _refuse_missing(features, stretches)

    found = _run(job, features, stretches, executor, settings.progress)
    flat = {name: np.concatenate([one[name] for one in found]) for name in found[0]}
    names = range(n) if features.names is None else features.names
    errors = {
        names[index]: flat["error"][index]
        for index in np.flatnonzero(np.isnan(flat["pvalue"])).tolist()
    }
    if len(errors) == n and len(set(errors.values())) == 1:  # the fault is the call's
        raise ValueError(flat["error"][0])
    if errors:
        failed, cause = counted(len(errors), "feature"), next(iter(errors.values()))
        warn(f"{failed} could not be tested: {listed(errors)}. The first: {cause}")
    adjusted = is_bound = None
    if adjust == "westfall_young" and test:
        with own.running() as run:
            adjusted, how, is_bound = adjusting.westfall_young(
                features, test.sign, own.n_resamples, own.seed, run
            )
        is_bound = np.where(adjusted > flat["pvalue"], is_bound, flat["is_upper_bound"])
        adjusted, adjust = np.maximum(adjusted, flat["pvalue"]), f"{adjust} ({how})"
    elif adjust:
        adjusted = adjusting.by_order(flat["pvalue"], adjust)
        # An adjusted value is a bound if it would be smaller with the bounds at their least.
        least = np.where(flat["is_upper_bound"], 0, flat["pvalue"])
        is_bound = adjusting.by_order(least, adjust) < adjusted
    shaped = {name: column.reshape(features.shape) for name, column in flat.items()}
    return Results(
        procedure.name,
        shaped["statistic"],
        shaped["pvalue"],
        shaped["pvalue_asymptotic"],
        (shaped["pvalue_low"], shaped["pvalue_high"]),
        shaped["method"],
        shaped["is_upper_bound"],
        errors,
        settings.seed,
        features.names,
        None if adjusted is None else adjusted.reshape(features.shape),
        adjust,
        None if is_bound is None else is_bound.reshape(features.shape),
        _direction(procedure, features, call, flat["pvalue"]),
    )
