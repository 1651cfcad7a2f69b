"""Runs a test on every feature: in compiled code, by shared laws, or by single calls."""

import contextlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ... import checks
from ...cautions import Caution
from ...design.inputs.rows import NAN_ADVICE
from ...design.inputs.vectors import is_missing
from ...design.observations import Observations
from ...engines.law import SMALLEST_P
from ...inference.distribution import NullDistribution
from ...inference.policy import COUNTING_SECONDS
from ...inference.settings import Settings
from ...system.executors import as_executor, sendable
from ...system.progress import reporting
from ...system.runtime import Runtime, ranges
from .. import run as steps
from ..dependence import dependence
from ..options import Call, own_options
from ..registry import Procedure
from ..results import cautions as cautions_about
from ..results.groups import mean_ranks
from ..results.result import Result
from ..scored import Scored
from . import adjust as adjusting
from .block_sums import BlockTest
from .found import BLANKS, Found, Keeper, bits_of, columns_of, highest_of
from .rank_sums import RankTest
from .results import Results, gathered
from .shared_laws import Shared, share_laws
from .tables import Features, Table
from .trends import of_untied_series

VALUES_AT_ONCE, BYTES_PER_VALUE = 400_000, 80
SHARED_AT_ONCE, SLOW_AT_ONCE = 5000, 200  # features: small ones that share laws, and the rest
LARGEST_SMALL = 40  # observations
PRECISE_SECONDS = 0.003  # Under `precision`, a count may take as long as sampling would.


def compiled_test(procedure: Procedure, k: int, call: Call) -> RankTest | BlockTest | None:
    if call.settings.method not in ("auto", "exact", "asymptotic") or call.order is not None:
        return None
    if call.equivalence:
        return None
    return RankTest.of(procedure, k, call.tested) or BlockTest.of(procedure, k, call.tested)


class Job:
    """The test, for any stretch of features."""

    def __init__(
        self, procedure: Procedure, call: Call, k: int, cautions: tuple[Caution, ...] = ()
    ):
        self.cautions = cautions
        self.procedure, self.settings, self.options = procedure, call.settings, dict(call.tested)
        # It must pickle.
        self.call = replace(call, tested=self.options, executor=None, keeper=None)
        self.may_share = self.settings.method in ("auto", "exact", "asymptotic")
        self.compiled = compiled_test(procedure, k, call)

    def at_once(self, n_observations: int) -> float:
        """Return the length of a stretch, the unit of progress and of an executor's work."""
        is_small = n_observations <= LARGEST_SMALL
        if self.compiled and (is_small or self.settings.is_asymptotic or self.settings.precision):
            return math.inf
        return SHARED_AT_ONCE if self.may_share and is_small else SLOW_AT_ONCE

    def _law_for(self, scored: Scored) -> NullDistribution:
        return steps.law_of(self.procedure, scored, self.settings)

    def _together(self, values: np.ndarray, sizes: np.ndarray, run: Runtime) -> Found:
        """Features with as many missing values in each group go together."""
        assert self.compiled
        if not (is_missing := values != values).any():
            return self.compiled.run(values, sizes, self.settings, run)
        if self.procedure.needs.blocked and (sizes == sizes[0]).all():  # A block goes as a whole.
            is_missing = np.tile(is_missing.reshape(len(values), len(sizes), -1).any(1), len(sizes))
        counts = np.add.reduceat(~is_missing, np.cumsum(sizes) - sizes, axis=1, dtype=np.int64)
        kinds, which = np.unique(counts, axis=0, return_inverse=True)
        batch = Found.blank(len(values))
        for index, left in enumerate(kinds):
            if left.all() and ((sizes == sizes[0]).all() or not self.procedure.needs.blocked):
                rows = np.flatnonzero(which.ravel() == index)
                kept = values[rows][~is_missing[rows]].reshape(len(rows), -1)
                batch.enter(rows, **self.compiled.run(kept, left, self.settings, run))
        return batch

    def _of_pattern(self, shared: Shared, design: Observations) -> dict[str, Any]:
        model, size = shared.null.model, self.procedure.effect_size
        columns = {
            "statistic": shared.statistics,
            "pvalue": shared.pvalues,
            "pvalue_asymptotic": shared.asymptotic,
        }
        doubts = cautions_about.of_law(self.procedure, shared.example, shared.null)
        if shared.pvalues.min() == 1 or self.settings.is_asymptotic:
            tail = shared.null.tail(float(shared.statistics[0]))
            doubts += cautions_about.of_constant_statistic(
                self.procedure, shared.example, shared.null, tail
            )
        # An effect size reads only these of a result, and takes an array of statistics too.
        results = SimpleNamespace(
            statistic=shared.statistics,
            null=shared.null,
            df=model.limit.degrees_of_freedom,
            labels=design.labels,
            sizes=design.counts.sum(0).tolist(),
            n_blocks=len(design.counts),
        )
        if size and (effects := size.of(results)) is not None:
            columns["effect_size"] = np.broadcast_to(effects, shared.statistics.shape)
        return columns | {
            "cautions": bits_of(doubts),
            "method": "asymptotic" if self.settings.is_asymptotic else "exact",
            "n": len(design.counts) if self.procedure.needs.blocked else len(design.groups),
            "highest": highest_of(shared.rank_sums / design.counts.sum(0)),
        }

    def _by_pattern(self, values: np.ndarray, sizes: np.ndarray, batch: Found) -> None:
        procedure, options = self.procedure, self.options
        rows = batch.open_rows()
        if procedure.needs.covariates or self.call.equivalence or len(rows) < 2:
            return
        # The observations' places stand for the values. A lone sample is paired with the place 0.
        places = np.split(np.arange(1, sizes.sum() + 1), np.cumsum(sizes)[:-1])
        try:
            design = steps.observe_samples(procedure, places, self.call)
            if dependence(procedure, design, own_options(options)) == "values":
                return
        except ValueError:  # single calls say what is wrong
            return
        ordered = np.pad(values[rows], [(0, 0), (1, 0)])[:, design.values[:, 0].astype(np.int64)]
        if procedure.layout.is_series:
            with contextlib.suppress(ValueError):  # Single calls say what is wrong.
                batch.enter(
                    rows, **of_untied_series(procedure, design, ordered, options, self._law_for)
                )
            return
        seconds = PRECISE_SECONDS if self.settings.precision else COUNTING_SECONDS
        for shared in share_laws(procedure, design, ordered, options, self._law_for, seconds):
            batch.enter(rows[shared.rows], **self._of_pattern(shared, design))

    def alone(self, samples: list[Any], settings: Settings | None = None) -> Result:
        data = steps.observe_samples(self.procedure, samples, self.call)
        # A feature is never codes.
        kept = [caution for caution in data.cautions if caution.kind != "layout"]
        data = replace(data, cautions=(*self.cautions, *kept))
        return steps.find_result(
            self.procedure, data, replace(self.call, settings=settings or self.settings)
        )

    def _columns(self, result: Result) -> dict[str, Any]:
        assert result.data is not None
        columns = columns_of(result)
        if result.n_zeros is not None and result.score_sums is not None:
            columns["highest"] = highest_of(result.score_sums.T)[0]
        elif self.procedure.layout.has_groups:
            columns["highest"] = highest_of(mean_ranks(result.data).T)[0]
        return columns

    def _sparsely(self, tables: list[Table], sizes: np.ndarray, run: Runtime) -> Found | None:
        """Work from the stored values of sparse matrices alone."""
        test = self.compiled
        if not isinstance(test, RankTest) or not test.takes_rows(sizes, True):
            return None
        if not all(table.is_sparse for table in tables) or not _are_plain(
            [t.rows.data for t in tables]
        ):
            return None
        if any(np.isnan(table.rows.data).any() for table in tables):
            return None
        rows = []
        for parts in zip(*(table.stored() for table in tables), strict=True):
            rows.append(
                (np.concatenate(parts), np.repeat(np.arange(len(sizes)), list(map(len, parts))))
            )
        return test.by_rows(rows, sizes, self.settings, run)

    def _in_bulk(self, tables: list[Table]) -> Found:
        sizes = np.array([table.n_observations for table in tables])
        with self.settings.running() as run:
            if batch := self._sparsely(tables, sizes, run):
                return batch
            parts = [table.dense() for table in tables]
            if not (self.may_share and _are_plain(parts)):
                return Found.blank(len(parts[0]))
            values = np.hstack(parts)
            batch = (
                self._together(values, sizes, run) if self.compiled else Found.blank(len(values))
            )
        self._by_pattern(values, sizes, batch)
        return batch

    def _check_direction(self, tables: list[Table], batch: Found) -> None:
        """Mark the features in which the trend that was not asked for is significant."""
        least = 0 if self.procedure.takes_alternative else 1 - cautions_about.OPPOSITE_LEVEL
        if not len(rows := np.flatnonzero(batch["pvalue"] > least)):
            return
        call = replace(self.call, tested=self.options | {"alternative": "decreasing"})
        opposite = Job(self.procedure, call, len(tables))._in_bulk(
            [table.chosen(rows) for table in tables]
        )
        batch.caution("opposite", rows[opposite["pvalue"] < cautions_about.OPPOSITE_LEVEL])
        batch["pvalue"][rows[opposite.open_rows()]] = math.nan  # A single call decides.

    def together(self, tables: list[Table]) -> Found:
        """Return what is found without single calls."""
        batch = self._in_bulk(tables)
        if self.procedure.needs.trend and self.options.get("alternative") is None:
            self._check_direction(tables, batch)
        batch["log10_pvalue"] = np.log10(np.maximum(batch["pvalue"], SMALLEST_P))
        return batch

    def finish(self, tables: list[Table], batch: Found, index: int) -> None:
        """Make a single call if the feature is open. That knows the logarithm of an underflow."""
        if not batch["pvalue"][index] > SMALLEST_P:
            try:
                result = self.alone([table.feature(index) for table in tables])
                batch.enter(index, **self._columns(result))
            except ValueError as error:
                batch.enter(index, **BLANKS | {"error": str(error)})

    def __call__(self, tables: list[Table]) -> Found:
        batch = self.together(tables)
        for index in np.flatnonzero(~(batch["pvalue"] > SMALLEST_P)).tolist():
            self.finish(tables, batch, index)
        return batch


def _are_plain(parts: list[Any]) -> bool:
    """Tell whether they can be ranked as one array."""
    if not all(type(part) is np.ndarray and part.dtype.kind in "biuf" for part in parts):
        return False
    return len({part.dtype for part in parts}) == 1 or all(
        part.dtype == np.float64 or (part.dtype.kind != "f" and abs(part).max(initial=0) < 2**53)
        for part in parts
    )


def _refuse_missing(features: Features, stretches: list[tuple[int, int]]) -> None:
    """Refuse missing values before any work is done."""
    for (first, stop), table in itertools.product(stretches, features.tables):
        if table.is_sparse and not np.isnan(table.rows[first:stop].data).any():
            continue
        part = table.stretch(first, stop).dense()
        if isinstance(part, list):
            flags = np.array([column.hasnans for column in part])
        else:
            gaps = np.vectorize(is_missing, [bool])(part) if part.dtype == object else part != part
            flags = np.asarray(np.ma.filled(gaps, False).any(1))
        if np.any(flags):
            index = first + int(np.argmax(flags))
            name = index if features.names is None else features.names[index]
            raise ValueError(f"feature {name!r} has a missing value (NaN){NAN_ADVICE}")


def _run(job: Job, features: Features, stretches: list[tuple[int, int]], call: Call) -> list[Found]:
    """Run the stretches here or on an executor, but for the features that the keeper has."""
    keeper: Keeper | None = call.keeper
    executor, batches = as_executor(call.executor), []

    def tables_of(first: int, stop: int) -> list[Table]:
        return [table.stretch(first, stop) for table in features.tables]

    new = [span for span in stretches if not (keeper and all(map(keeper.get, range(*span))))]
    tasks = itertools.starmap(tables_of, new)
    answers = (
        iter(executor.map(sendable(job), list(tasks))) if executor else map(job.together, tasks)
    )
    with reporting(call.settings.progress, "Features") as report:
        for first, stop in stretches:
            batch = next(answers) if (first, stop) in new else Found.blank(stop - first)
            tables, is_open = tables_of(first, stop), ~(batch["pvalue"] > SMALLEST_P)
            for at in range(stop - first) if keeper else np.flatnonzero(is_open).tolist():
                if keeper and (columns := keeper.get(first + at)):
                    batch.enter(at, **columns)
                    continue
                if not executor:
                    job.finish(tables, batch, at)
                if keeper:
                    name = first + at if features.names is None else features.names[first + at]
                    keeper.put(first + at, name, batch.row(at))
                if report and is_open[at]:
                    report(first + at, stretches[-1][1])
            batches.append(batch)
            if report:
                report(stop, stretches[-1][1])
    return batches


def _example(job: Job, features: Features, pvalues: np.ndarray) -> Result | None:
    """Return a single call on the first feature that was tested, for its labels and its words."""
    samples = [table.feature(int(np.argmax(~np.isnan(pvalues)))) for table in features.tables]
    for quick in (Settings("asymptotic"), Settings("monte_carlo", n_resamples=1)):
        with contextlib.suppress(ValueError):
            return job.alone(samples, quick)
    return None


def on_features(
    procedure: Procedure, samples: Sequence[Any], call: Call, cautions: tuple[Caution, ...] = ()
) -> Results:
    """`cautions` are those of a design that has been checked already."""
    adjust, executor, settings = call.adjust, call.executor, call.settings
    features = Features.of(samples, call.axis)
    if not (n := math.prod(features.shape)) or not features.sizes.all():
        raise ValueError("a sample is empty" if n else "there are no features")
    test = RankTest.of(procedure, len(samples), call.tested)
    test = None if call.order is not None or call.equivalence else test
    if adjust is not None:
        checks.one_of("adjust", adjust, adjusting.ADJUSTMENTS)
    is_plain = _are_plain([table.stretch(0, 1).dense() for table in features.tables])
    if adjust == "westfall_young" and not (test and test.sums_ranks and is_plain):
        raise ValueError(
            "adjust='westfall_young' takes mannwhitneyu or kruskal on numbers; use 'holm'"
        )
    per_task = replace(
        settings, progress=False, workers=settings.workers or (1 if executor else None)
    )
    job = Job(procedure, replace(call, settings=per_task), len(samples), cautions)
    n_values = min(VALUES_AT_ONCE, (settings.max_memory or math.inf) / BYTES_PER_VALUE)
    room = n_values / features.sizes.sum()
    stretches = ranges(0, n, min(room, job.at_once(features.sizes.sum())))
    if call.nan_policy == "raise":
        _refuse_missing(features, stretches)

    batches = _run(job, features, stretches, call)
    flat = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    example = _example(job, features, flat["pvalue"])
    results = gathered(procedure.name, flat, features.shape, features.names, settings.seed, example)
    if adjust == "westfall_young" and test:
        with per_task.running() as run:
            adjusted, how, is_bound = adjusting.westfall_young(
                features, test.sign, per_task.n_resamples, per_task.seed, run
            )
        is_bound = np.where(adjusted > flat["pvalue"], is_bound, flat["is_upper_bound"])
        results = results.with_adjusted(
            np.maximum(adjusted, flat["pvalue"]), is_bound, f"{adjust} ({how})"
        )
    elif adjust:
        results = results.adjusted_by_order(adjust)
    labels = np.full(len(samples) + 2, None)
    for index, label in enumerate(example.labels if example else ()):
        labels[index] = label
    highest = labels[flat["highest"].reshape(features.shape)]
    return replace(
        results,
        effect_size_name=example.effect_size_name if example else None,
        highest=highest if procedure.layout.has_groups else None,
    )
