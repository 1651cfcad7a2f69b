"""The one simulator: it draws a cell's data sets, and shows each batch of them to every test."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..design.layouts import Samples
from ..design.observations import Observations
from ..engines.law import LEVEL_SLACK
from ..system.runtime import ranges
from .alternatives import Alternative
from .journal import Rows

BATCH_VALUES = 200_000
# The slope of the power in the level is measured over this many standard errors of a size, on each
# side of the level.
SLOPE_REACH = 3


@dataclass
class Batch:
    """Simulated data sets. Tests that rank them alike share that work."""

    values: np.ndarray  # data sets × observations × responses
    design: Observations
    alternative: Alternative
    _ranked: dict[Any, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def untied(self, layout: Samples, mu: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return which data sets have no ties, and their arrangements."""
        if (key := (type(layout), layout.needs.block_keys, mu)) not in self._ranked:
            self._ranked[key] = layout.untied(self.design, self.values[..., 0], mu)
        return self._ranked[key]


@dataclass
class Record:
    """What became of one test in one cell."""

    rng: np.random.Generator  # It is the test's own, so that no test changes another's numbers.
    methods: set[str] = field(default_factory=set)
    n_failed: int = 0
    failure: str = ""  # This is the first.


class Judge(Protocol):
    """A test on one design."""

    kinds: tuple[str, ...]  # Each kind of rejection is a column of the table.

    def rejections(self, batch: Batch, record: Record) -> np.ndarray:
        """Return whether it rejects, as data sets × kinds × levels."""

    def pvalues(self, batch: Batch, record: Record) -> np.ndarray:
        """Return one for each data set, which is NaN where the test failed."""


class Thresholds(NamedTuple):
    """The p-values up to which a test rejects, so that its simulated size keeps each level."""

    pvalues: np.ndarray  # below, at and above × levels
    null_rejections: np.ndarray  # data sets × levels
    size_steps: np.ndarray  # These are the sizes above less those below.

    @classmethod
    def of(cls, pvalues: np.ndarray, alphas: list[float]) -> "Thresholds":
        levels, n = np.array(alphas), len(pvalues)
        reach = SLOPE_REACH * np.sqrt(levels * (1 - levels) / n)
        allowed = (levels + np.outer([-1, 0, 1], reach)) * n * LEVEL_SLACK
        # A failure never rejects. P-values that differ only by rounding are kept together.
        ordered = np.append(np.sort(np.nan_to_num(pvalues, nan=math.inf)), math.inf)
        first_kept = ordered[allowed.clip(0, n).astype(int)] / LEVEL_SLACK
        cuts = np.append(-1.0, ordered)[ordered.searchsorted(first_kept)] * LEVEL_SLACK
        rejected = pvalues[:, None, None] <= cuts
        return cls(cuts, rejected[:, 1], rejected[:, 2].mean(0) - rejected[:, 0].mean(0))


class Tally(NamedTuple):
    """A test's rejections in a cell, as shares of the data sets."""

    shares: np.ndarray  # kinds × levels
    disagreements: np.ndarray  # with the first test, at each level
    # Each null data set's effect on the power through the threshold, as data sets × levels.
    influence: np.ndarray
    record: Record


@dataclass
class Contest:
    """Tests on one design. They keep their laws and thresholds from one scenario to the next."""

    design: Observations
    judges: list[Judge]
    alphas: list[float]
    n_simulations: int
    seed: int  # The same errors serve every scenario and effect, which makes a curve smooth.
    null_scenario: Alternative | None = None  # If given, it sets the thresholds.
    _thresholds: list[Thresholds] = field(default_factory=list)

    def _batches(self, alternative: Alternative) -> Iterator[Batch]:
        design, rng = self.design, np.random.default_rng(self.seed)
        for first, stop in ranges(0, self.n_simulations, BATCH_VALUES / len(design.groups)):
            values = alternative.simulate(stop - first, design.groups, design.blocks, rng)
            yield Batch(values, design, alternative)

    def _records(self) -> list[Record]:
        return [Record(np.random.default_rng([self.seed, 1])) for _ in self.judges]

    def _find_thresholds(self, null_scenario: Alternative) -> list[Thresholds]:
        pairs = list(zip(self.judges, self._records(), strict=True))
        pvalues = [
            [judge.pvalues(batch, record) for judge, record in pairs]
            for batch in self._batches(null_scenario)
        ]
        return [Thresholds.of(of_test, self.alphas) for of_test in np.hstack(pvalues)]

    def _rejections(self, test: int, batch: Batch, record: Record) -> np.ndarray:
        """Under thresholds, the kinds are the rejections at them, below them and above them."""
        if not self._thresholds:
            return self.judges[test].rejections(batch, record)
        pvalues = self.judges[test].pvalues(batch, record)
        return pvalues[:, None, None] <= self._thresholds[test].pvalues[[1, 0, 2]]

    def _influence(self, test: int, shares: np.ndarray, alternative: Alternative) -> np.ndarray:
        """By the delta method, an error in the size moves the power by the slope between them."""
        if not self._thresholds or alternative is self.null_scenario:
            return np.zeros((1, len(self.alphas)))
        _, rejections, steps = self._thresholds[test]
        return rejections * (shares[2] - shares[1]) / np.where(steps > 0, steps, math.inf)

    def tallies(self, alternative: Alternative) -> list[Tally]:
        if self.null_scenario is not None and not self._thresholds:
            self._thresholds = self._find_thresholds(self.null_scenario)
        records, n = self._records(), self.n_simulations
        counts: list[Any] = [0] * len(records)
        disagreements = np.zeros((len(records), len(self.alphas)))
        for batch in self._batches(alternative):
            rejections = [self._rejections(test, batch, r) for test, r in enumerate(records)]
            for test, rejected in enumerate(rejections):
                counts[test] += np.count_nonzero(rejected, 0)
                disagreements[test] += np.count_nonzero(rejected[:, 0] != rejections[0][:, 0], 0)
        return [
            Tally(
                count / n,
                disagreements[test] / n,
                self._influence(test, count / n, alternative),
                records[test],
            )
            for test, count in enumerate(counts)
        ]

    def rows(self, alternative: Alternative, labels: Rows, is_compared: bool) -> Rows:
        """Return a row for each test and level. Each test's begin with its labels."""
        tallies, n, rows = self.tallies(alternative), self.n_simulations, []
        first = tallies[0]
        for test, (judge, tally) in enumerate(zip(self.judges, tallies, strict=True)):
            record = tally.record
            shares = tally.shares[: len(judge.kinds)] * (math.nan if record.n_failed == n else 1)
            power, gap = shares[0], shares[0] - first.shares[0]
            gap = gap * (math.nan if first.record.n_failed == n else 1)
            columns = dict(zip(judge.kinds, shares, strict=True))
            columns["standard_error"] = np.sqrt((power * (1 - power) + tally.influence.var(0)) / n)
            if is_compared:
                variance = tally.disagreements - gap**2 + (tally.influence - first.influence).var(0)
                columns |= {"difference": gap, "difference_error": np.sqrt(variance.clip(0) / n)}
            if self._thresholds:
                columns["pvalue_threshold"] = (
                    self._thresholds[test].pvalues[1] / LEVEL_SLACK
                ).clip(0)
            ending = {"method": " and ".join(sorted(record.methods)), "n_simulations": n}
            if is_compared:
                ending |= {"n_failed": record.n_failed, "failure": record.failure}
            rows += [
                labels[test]
                | {"alpha": alpha}
                | {name: float(column[level]) for name, column in columns.items()}
                | ending
                for level, alpha in enumerate(self.alphas)
            ]
        return rows
