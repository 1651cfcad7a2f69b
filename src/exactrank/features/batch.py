"""Runs a test on every feature: in compiled code where it can, and else by single calls."""

import itertools
import math
import pickle
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import checks
from ..errors import ExactRankWarning, warn
from ..executors import as_executor, sendable
from ..inputs.assembly import NAN_ADVICE, NAN_POLICIES
from ..inputs.vectors import is_missing
from ..null.distribution import NullDistribution
from ..null.settings import Settings
from ..procedures import run as steps
from ..procedures.registry import Procedure
from ..progress import reporting
from ..runtime import Runtime, ranges
from ..stored import Stored
from ..text import counted, listed
from . import adjust as adjusting
from . import rank_sums
from .tables import Features, Table

VALUES_AT_ONCE, BYTES_PER_VALUE = 400_000, 80
SLOW_AT_ONCE = 200  # features, where each needs a call of its own
MAX_KEPT_LAWS, LARGEST_KEPT = 2000, 40  # by number, and by observations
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
        if self.errors:
            frame["error"] = [self.errors.get(name, "") for name in names]
        return frame


class Job:
    """The test, for any stretch of features."""

    def __init__(self, procedure: Procedure, settings: Settings, options: dict[str, Any], k: int):
        self.procedure, self.settings, self.options = procedure, settings, options
        is_counted = settings.method in ("auto", "exact", "asymptotic")
        self.sign = rank_sums.sign_of(procedure.name, k, options) if is_counted else None
        self.laws: dict[bytes, NullDistribution] = {}

    def _together(
        self, values: np.ndarray, sizes: np.ndarray, columns: Columns, run: Runtime
    ) -> None:
        """Features with as many missing values in each group go together."""
        assert self.sign is not None
        is_limit, gives_u = self.settings.is_asymptotic, self.procedure.name == "mannwhitneyu"
        parts = [(np.arange(len(values)), values, sizes)]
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
            found = rank_sums.run_all(own, left, self.sign, gives_u, not is_limit, run)
            for name, column in zip(
                NUMBERS, [*found, *[found.pvalue] * 2 * (not is_limit)], strict=False
            ):
                columns[name][rows] = column
        columns["method"][~np.isnan(columns["pvalue"])] = "asymptotic" if is_limit else "exact"

    def _alone(self, samples: list[Any]) -> tuple[Any, ...]:
        procedure, options = self.procedure, dict(self.options)
        data = steps.observe_samples(procedure, samples, options)
        scored = steps.score(procedure, data, **options)
        null = steps.law_of(procedure, scored, self.settings)
        if len(data.values) <= LARGEST_KEPT and procedure.depends_on == "ties":
            key = pickle.dumps(scored.model)
            null = (
                self.laws.setdefault(key, null)
                if len(self.laws) < MAX_KEPT_LAWS
                else self.laws.get(key, null)
            )
        one = steps.report(procedure, data, scored, null)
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
        with self.settings.running() as run:
            if self.sign is not None and _are_plain(parts):
                sizes = np.array([part.shape[1] for part in parts])
                self._together(np.hstack(parts), sizes, columns, run)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ExactRankWarning)  # a constant feature is no surprise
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


def on_features(
    procedure: Procedure, samples: Sequence[Any], axis: Any, options: dict[str, Any]
) -> Results:
    adjust, executor = options.pop("adjust", None), as_executor(options.pop("executor", None))
    settings, features = steps.take_settings(options), Features.of(samples, axis)
    nan_policy = checks.one_of("nan_policy", options.get("nan_policy", "raise"), NAN_POLICIES)
    procedure.check_options(
        {
            name: 0
            for name in steps.own_options(options)
            if name not in ("nan_policy", "labels", "order")
        }
    )
    if not (n := math.prod(features.shape)) or not features.sizes.all():
        raise ValueError("a sample is empty" if n else "there are no features")
    sign = rank_sums.sign_of(procedure.name, len(samples), options)
    if adjust is not None:
        checks.one_of("adjust", adjust, adjusting.ADJUSTMENTS)
    is_plain = _are_plain([table.stretch(0, 1).dense() for table in features.tables])
    if adjust == "westfall_young" and (sign is None or not is_plain):
        raise ValueError(
            "adjust='westfall_young' takes mannwhitneyu or kruskal on numbers; use 'holm'"
        )
    own = replace(settings, progress=None, workers=settings.workers or (1 if executor else None))
    job = Job(procedure, own, options, len(samples))
    room = (
        min(VALUES_AT_ONCE, (settings.max_memory or math.inf) / BYTES_PER_VALUE)
        / features.sizes.sum()
    )
    stretches = ranges(0, n, min(room, SLOW_AT_ONCE) if job.sign is None else room)
    if nan_policy == "raise":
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
    adjusted = None
    if adjust == "westfall_young" and sign is not None:
        with own.running() as run:
            adjusted, how = adjusting.westfall_young(features, sign, own.n_resamples, own.seed, run)
        adjusted, adjust = np.maximum(adjusted, flat["pvalue"]), f"{adjust} ({how})"
    elif adjust:
        adjusted = adjusting.by_order(flat["pvalue"], adjust)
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
    )
