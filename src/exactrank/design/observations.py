"""Validated data, sorted by block and then by the first response."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import checks
from ..cautions import Caution
from ..stored import Stored, cached
from .cells import as_counts, check_size, first_arrangement
from .decimals import Decimals, as_written, exact_decimals

NEAR_TIE = 1e-9  # simulated values this close may be equal but for the rounding of a mean
BASELINE = "covariate"  # The key of a covariate to adjust for is this word, and then its name.
MANY_VALUES = 10_000  # with fewer, one sort of them all is quick


def is_finite(values: np.ndarray) -> np.ndarray:
    """Tell which floats, or exact Python numbers, are finite."""
    return (values != math.inf) & (values != -math.inf)


def run_lengths(opens_run: np.ndarray) -> np.ndarray:
    edges = np.concatenate([opens_run, [True]]).nonzero()[0]
    return edges[1:] - edges[:-1]


def tie_runs(values: np.ndarray, blocks: np.ndarray | None = None) -> np.ndarray:
    """Return the lengths of the runs of equal values in a sorted vector, never across blocks."""
    opens = np.ones(len(values), bool)
    opens[1:] = values[1:] != values[:-1]
    if blocks is not None:
        opens[1:] |= blocks[1:] != blocks[:-1]
    return run_lengths(opens)


def inverse(order: np.ndarray) -> np.ndarray:
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def order_within(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    if len(values) > MANY_VALUES and blocks[-1] and len(values) % (blocks[-1] + 1) == 0:
        table = blocks.reshape(blocks[-1] + 1, -1)
        if (table == np.arange(len(table))[:, None]).all():  # equal blocks, one after another
            starts = np.arange(0, len(values), table.shape[1])
            return (values.reshape(table.shape).argsort(1) + starts[:, None]).ravel()
    order = values.argsort()
    return order[np.argsort(blocks[order], kind="stable")] if blocks.any() else order


def untied_ranks(tables: np.ndarray) -> np.ndarray:
    """Return ranks from 0 along the next to last axis, or NaN for a column with a near tie."""
    tied = (np.diff(np.sort(tables, axis=-2), axis=-2) <= NEAR_TIE).any(-2, keepdims=True)
    return np.where(tied, np.nan, tables.argsort(-2).argsort(-2))


@dataclass(frozen=True)
class DetectionLimit(Stored):
    """What an infinite value stands for."""

    sign: str  # "<", "≤", ">" or "≥"
    value: float  # NaN if the data do not state it

    def text(self, value: float | None = None) -> str:
        value = self.value if value is None else value
        return f"{self.sign}{value:.6g}" if math.isfinite(value) else f"{self.sign}limit"


@dataclass(frozen=True)
class Clusters(Stored):
    """Each value sums up a cluster of rows."""

    n_rows: tuple[int, ...]  # of each group
    summary: str  # "mean" or "median"


@dataclass(frozen=True, eq=False)
class Observations(Stored):
    values: np.ndarray  # N × responses; integers, floats, or exact Python numbers
    groups: np.ndarray
    blocks: np.ndarray
    counts: np.ndarray  # blocks × groups
    labels: tuple[Any, ...]
    block_labels: Any = None  # indexable by block
    notes: tuple[str, ...] = ()  # what was left out
    # More about each observation, such as an event or a second variable. It moves with the value.
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    categories: tuple[Any, ...] | None = None  # if the values are positions on an ordered scale
    clock: str | None = None  # if they are nanoseconds, of a "date" or a "duration"
    sources: dict[str, Any] = field(default_factory=dict)  # the name of each covariate's column
    # The lower and the upper detection limit of the first response, then those of the next.
    limits: tuple[DetectionLimit | None, ...] = ()
    is_stratified: bool = False  # Independent groups lie in strata, each scored by itself.
    clusters: Clusters | None = None
    cautions: tuple[Caution, ...] = ()  # They are about how the data were given.

    @classmethod
    def arrange(
        cls,
        values: np.ndarray,
        groups: np.ndarray,
        blocks: np.ndarray,
        labels: tuple[Any, ...],
        covariates: dict[str, np.ndarray] | None = None,
        **described: Any,
    ) -> "Observations":
        """Sort and count. `groups` and `blocks` are codes from 0; `described` are other fields."""
        shape = int(blocks.max()) + 1, len(labels)
        check_size(len(values), *shape, values.shape[1])
        order = order_within(values[:, 0], blocks)
        counts = np.bincount(blocks * shape[1] + groups, minlength=shape[0] * shape[1])
        return cls(
            values[order],
            groups[order],
            blocks[order],
            counts.reshape(shape),
            labels,
            covariates={name: column[order] for name, column in (covariates or {}).items()},
            **described,
        )

    @classmethod
    def of_design(cls, design: Any, ties: Any = None) -> "Observations":
        """Return one arrangement of a design, with the given tie runs."""
        counts = as_counts(design)
        n_blocks, k = counts.shape
        sizes = counts.sum(1)
        runs = np.ones(sizes.sum(), np.int64) if ties is None else check_ties(ties, sizes)
        values = np.repeat(np.arange(len(runs)), runs)[:, None]
        return cls(
            values,
            first_arrangement(counts),
            np.repeat(np.arange(n_blocks), sizes),
            counts,
            tuple(range(1, k + 1)),
            range(1, n_blocks + 1),
        )

    @classmethod
    def of_table(cls, table: np.ndarray) -> "Observations":
        """Make complete blocks from blocks × treatments."""
        n, k = table.shape
        blocks, groups = np.divmod(np.arange(n * k), k)
        labels = tuple(range(1, k + 1))
        return cls.arrange(
            table.reshape(-1, 1), groups, blocks, labels, block_labels=range(1, n + 1)
        )

    @cached
    def runs(self) -> np.ndarray:
        """The tie runs of the first response."""
        return tie_runs(self.values[:, 0], self.blocks)

    @property
    def baselines(self) -> dict[str, np.ndarray]:
        """The covariates that a test is adjusted for, by their own names."""
        named = ((name.partition(" "), column) for name, column in self.covariates.items())
        return {name: column for (kind, _, name), column in named if kind == BASELINE}

    def limits_of(self, response: int) -> tuple[DetectionLimit | None, DetectionLimit | None]:
        low, high = self.limits[2 * response : 2 * response + 2] or (None, None)
        return low, high

    def of_groups(self, chosen: Sequence[int]) -> "Observations":
        """Return these groups alone, in this order."""
        codes = np.full(len(self.labels), -1)
        codes[list(chosen)] = np.arange(len(chosen))
        kept, counts = codes[self.groups] >= 0, self.counts[:, list(chosen)]
        stays = counts.sum(1) > 0  # A stratum may hold none of them.
        names = self.block_labels and [*itertools.compress(self.block_labels, stays)]
        return replace(
            self,
            values=self.values[kept],
            groups=codes[self.groups[kept]],
            blocks=(stays.cumsum() - 1)[self.blocks[kept]],
            counts=counts[stays],
            block_labels=names,
            clusters=self.clusters
            and replace(
                self.clusters, n_rows=tuple(self.clusters.n_rows[group] for group in chosen)
            ),
            labels=tuple(self.labels[group] for group in chosen),
            covariates={name: column[kept] for name, column in self.covariates.items()},
        )

    def by_cell(self, n_strata: int) -> "Observations":
        """Return the first strata as one block, with a group for each cell that is not empty."""
        kept, counts = self.blocks < n_strata, self.counts[:n_strata].ravel()
        codes = ((counts > 0).cumsum() - 1)[(self.blocks * len(self.labels) + self.groups)[kept]]
        order = np.flatnonzero(kept)[ascending := self.values[kept, 0].argsort(kind="stable")]
        return replace(
            self,
            values=self.values[order],
            groups=codes[ascending],
            blocks=0 * codes,
            counts=counts[None, counts > 0],
            labels=tuple(itertools.compress(self.labels * n_strata, counts)),
            covariates={name: column[order] for name, column in self.covariates.items()},
        )

    def strata(self) -> "list[Observations]":
        """Return each block alone."""
        if len(self.counts) == 1:
            return [self]
        ends = self.counts.sum(1).cumsum().tolist()
        return [
            replace(
                self,
                values=self.values[rows],
                groups=self.groups[rows],
                blocks=np.zeros(rows.stop - rows.start, np.int64),
                counts=self.counts[block : block + 1],
                covariates={name: column[rows] for name, column in self.covariates.items()},
                is_stratified=False,
            )
            for block, rows in enumerate(map(slice, [0, *ends], ends))
        ]

    def require_numbers(self, user: str) -> None:
        """Refuse a first response on which no arithmetic can be done."""
        if self.categories:
            raise ValueError(f"{user} needs numbers, and these are ordered categories")
        if not is_finite(self.values[:, 0]).all():
            raise ValueError(
                f"{user} needs finite numbers, and a value is infinite or past a detection limit"
            )

    def side_by_side(self) -> np.ndarray:
        """Return the first response of complete blocks, as blocks × treatments."""
        table = np.empty(self.counts.shape, self.values.dtype)
        table[self.blocks, self.groups] = self.values[:, 0]
        return table

    def differences(self, less: Any = 0) -> Decimals:
        """Return the first treatment less the second and a number, exactly, in blocks of two."""
        pairs, shift = exact_decimals(self.side_by_side()), as_written(less)
        whole = pairs.whole[:, 0] - pairs.whole[:, 1]
        if not shift:
            return Decimals(whole, pairs.denominator)
        denominator = math.lcm(pairs.denominator, shift.denominator)
        whole = whole.astype(object) * (denominator // pairs.denominator) - int(shift * denominator)
        return Decimals(whole.astype(np.int64) if abs(whole).max() < 2**62 else whole, denominator)

    def doubled_midranks(self) -> np.ndarray:
        """Return twice the distance of each within-block midrank from its block's mean rank."""
        sizes = self.counts.sum(1)
        centres = (2 * np.cumsum(sizes) - sizes)[self.blocks]
        ranks = np.empty(self.values.shape, np.int64)
        for column, values in enumerate(self.values.T):
            order = order_within(values, self.blocks) if column else slice(None)
            runs = tie_runs(values[order], self.blocks)
            ranks[order, column] = np.repeat(2 * np.cumsum(runs) - runs, runs) - centres
        return ranks


def check_ties(ties: Any, sizes: np.ndarray) -> np.ndarray:
    checks.in_order("ties", ties)
    try:
        ties = list(ties)
        if ties and all(np.ndim(item) == 0 and item is not None for item in ties):
            ties = [ties] * len(sizes)  # one pattern for every block
        patterns = [None if pattern is None else np.array(pattern, float) for pattern in ties]
    except (TypeError, ValueError):
        raise ValueError(f"ties must be lengths of tie runs; got {ties!r}") from None
    if len(patterns) != len(sizes):
        raise ValueError(f"ties has {len(patterns)} patterns for {len(sizes)} blocks")
    runs = []
    for block, (pattern, size) in enumerate(zip(patterns, sizes, strict=True), 1):
        pattern = np.ones(size) if pattern is None else pattern
        where = f" of block {block}" if len(sizes) > 1 else ""
        if pattern.ndim != 1 or not ((pattern >= 1) & (pattern == np.round(pattern))).all():
            raise ValueError(f"the ties{where} must be positive whole numbers")
        if pattern.sum() != size:
            raise ValueError(
                f"the ties{where} add up to {pattern.sum():g}, but there are {size} observations"
            )
        runs.append(pattern)
    return np.concatenate(runs).astype(np.int64)
