"""Any test whose law depends on the ties alone, with one law for each pattern that recurs.

Invariant. The data sets of a pattern, with their blocks in its order, have one model, and differ
only in the groups of its observations. A data set that is passed over is left to a single call.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...design.observations import Observations
from ...engines import planner
from ...engines.law import SMALLEST_P
from ...inference.distribution import NullDistribution
from ...statistics.base import LARGEST
from ...statistics.forms import EPSILON
from ...statistics.score_sums import Scores
from ..registry import Procedure
from ..scored import Scored, score

ROUNDINGS = 64  # of the largest value: ample for a difference of two, and their decimals


class Shared(NamedTuple):
    """The data sets of one pattern."""

    rows: np.ndarray
    null: NullDistribution
    example: Observations  # This is one of them, as the test ranks it.
    statistics: np.ndarray  # These and the p-values have an entry for each row.
    pvalues: np.ndarray
    asymptotic: np.ndarray
    rank_sums: np.ndarray  # These are rows × groups, of what the test ranks.


class Patterns(NamedTuple):
    """For each data set."""

    is_sure: np.ndarray  # that floats show its ties as exact arithmetic would
    codes: np.ndarray
    values: np.ndarray  # block by block, in rank order
    groups: np.ndarray

    @classmethod
    def of(
        cls, procedure: Procedure, values: np.ndarray, counts: np.ndarray, mu: Any
    ) -> "Patterns":
        """`values` is data sets × blocks × observations, which lie group by group."""
        groups, tables = np.repeat(np.arange(counts.shape[1]), counts[0]), values
        block_keys = procedure.needs.block_keys
        if does_arithmetic := bool(block_keys or mu):
            tables = values - float(mu) * (groups == 0)
        order = tables.argsort(2)
        ordered = np.take_along_axis(tables, order, 2)
        ties, is_sure = ordered[..., 1:] == ordered[..., :-1], (values == values).all((1, 2))
        keys = block_keys(tables) if block_keys else np.zeros(ties.shape[:2])
        blocks = np.lexsort([*np.packbits(ties, axis=2).transpose(2, 0, 1), keys])
        key_gaps = np.diff(np.take_along_axis(keys, blocks, 1))
        if does_arithmetic:
            largest = abs(values.astype(float)).max((1, 2)) + abs(float(mu))
            eps = float(np.finfo(values.dtype if values.dtype.kind == "f" else float).eps)
            noise = ROUNDINGS * max(eps, EPSILON) * largest
            is_whole = (values % 1 == 0).all((1, 2)) & (noise < 1) & (mu % 1 == 0)
            gaps = np.diff(ordered).min((1, 2))
            if block_keys:
                gaps = np.minimum(gaps, key_gaps.min(1, initial=np.inf))
            is_sure &= is_whole | (gaps > noise)

        def by_block(table: np.ndarray) -> np.ndarray:
            return np.take_along_axis(table, blocks[..., None], 1).reshape(len(table), -1)

        codes = np.packbits(np.hstack([by_block(ties), key_gaps == 0]), axis=1)
        ranked = by_block(np.take_along_axis(values, order, 2))
        return cls(is_sure, codes, ranked, by_block(groups[order]))

    def recurring(self) -> list[np.ndarray]:
        """Return the data sets of each pattern that has several."""
        rows = np.flatnonzero(self.is_sure)
        rows = rows[np.lexsort(self.codes[rows].T)]
        starts = np.flatnonzero((self.codes[rows[1:]] != self.codes[rows[:-1]]).any(1)) + 1
        return [members for members in np.split(rows, starts) if len(members) > 1]


def approximated(null: NullDistribution, groups: np.ndarray) -> np.ndarray:
    """Return each arrangement's own asymptotic p-value."""
    law = null.for_limit()
    statistics, which = np.unique(law.model.statistic(groups), return_inverse=True)
    return np.array([law.pvalue_asymptotic(t) for t in statistics.tolist()])[which]


def counted(null: NullDistribution, statistics: np.ndarray, seconds: float) -> np.ndarray | None:
    """Return the p-values by a count that takes up to `seconds`, or None."""
    statistics, which = np.unique(statistics, return_inverse=True)
    with null.settings.running() as run:
        plans = planner.exact_plans(null.model, run)
        if not (plans and planner.is_possible(plans[0], run, seconds)):
            return None
    # Exact keys take each data set's own sums.
    if null.model.exact_keys(float(statistics[-1])) or null.method != "exact":
        return None
    pvalues = null.pvalue(statistics)
    return pvalues[which] if null.method == "exact" else None  # `auto` drops a count that overruns


def share_laws(
    procedure: Procedure,
    design: Observations,
    values: np.ndarray,
    options: dict[str, Any],
    law_for: Callable[[Scored], NullDistribution],
    seconds_each: float,
) -> Iterator[Shared]:
    """`values` is data sets × the observations of `design`. A count may take `seconds_each` for
    each data set that shares it."""
    counts, mu = design.counts, options.get("mu", 0)
    wide = np.float64 if values.dtype.kind == "f" else np.int64  # as Observations hold them
    is_alike = (len(counts) == 1 or procedure.needs.complete) and procedure.layout.has_groups
    is_alike = is_alike and (procedure.layout.takes_differences or bool(np.all(mu == 0)))
    if not (is_alike and len(values) and np.can_cast(values.dtype, wide) and checks.is_number(mu)):
        return
    tables = values[:, np.lexsort((design.groups, design.blocks))]
    with np.errstate(invalid="ignore", over="ignore"):  # what is not finite is not sure
        patterns = Patterns.of(procedure, tables.reshape(len(values), len(counts), -1), counts, mu)
    for rows in patterns.recurring():
        example = Observations.arrange(
            patterns.values[rows[0], :, None].astype(wide),
            patterns.groups[rows[0]],
            design.blocks,
            design.labels,
            block_labels=design.block_labels,
        )
        try:
            scored = score(procedure, example, **options)
            null, groups = law_for(scored), patterns.groups[rows]
            if null.centred() is not null:  # These statistics would lose digits to their offset.
                continue
            statistics, asymptotic = null.model.statistic(groups), approximated(null, groups)
            pvalues: np.ndarray | None = asymptotic
            if not null.settings.is_asymptotic:
                pvalues = counted(null, statistics, seconds_each * len(rows))
        except ValueError:  # single calls say what is wrong, each for its own data
            continue
        if pvalues is not None and pvalues.min() > SMALLEST_P:
            ranks = Scores(counts, example.doubled_midranks(), True)
            if procedure.layout.takes_differences:
                ranks = getattr(null.model, "scores", ranks)
            shown = np.where(abs(statistics) < LARGEST, statistics, np.copysign(np.inf, statistics))
            yield Shared(
                rows, null, scored.data, shown, pvalues, asymptotic, ranks.sums(groups)[..., 0]
            )
