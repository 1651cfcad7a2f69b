"""The kinds of data that tests take. Each owns its reading, its ties and its designs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .. import checks
from ..remedies import Option
from ..text import listed
from .cells import as_counts, check_size, describe
from .decimals import as_written, exact_decimals
from .inputs import containers as reading
from .inputs import habits
from .inputs.keywords import DataKeywords
from .inputs.rows import Rows
from .inputs.vectors import LabelsError
from .observations import Observations, check_ties, order_within, tie_runs, untied_ranks
from .ranked import Ranked, untied_arrangements
from .variables import as_groups


def _tally(runs: np.ndarray) -> tuple[int, int]:
    """Return how many runs of ties there are, and how many observations are in them."""
    tied = runs[runs > 1]
    return len(tied), int(tied.sum())


@dataclass(frozen=True)
class Needs:
    """What a test needs of its data, and what it ranks."""

    blocked: bool = False
    complete: bool = False  # It needs one observation in every cell.
    trend: bool = False  # Its groups have an order.
    multivariate: bool = False
    # Its `build` scores each stratum itself. Any other test adds up the strata's statistics.
    scores_strata: bool = False
    covariates: tuple[str, ...] = ()  # These keywords hold more data.
    # The data are two columns with a row for each subject, held as blocks of two: one response that
    # is measured twice, or two variables.
    pairing: Literal["differences", "variables"] | None = None
    layout_type: "type[Samples] | None" = None  # It serves data that the above do not describe.
    align: Callable[[Observations], Observations] | None = None  # It then ranks across blocks.
    # This gives what is ranked, from the data and the test's own keywords, if not the values.
    derive: Callable[..., Observations] | None = None
    # Where complete blocks are themselves ranked, this gives their keys, from tables with the
    # blocks in the next to last axis. A design's blocks then ascend in them.
    block_keys: Callable[..., np.ndarray] | None = None

    def layout(self, name: str) -> "Samples":
        """Return the layout of the test with this name."""
        kinds = {"differences": Pairs, "variables": Variables}
        usual = kinds[self.pairing] if self.pairing else Blocks if self.blocked else Samples
        return (self.layout_type or usual)(self, name)


class Samples:
    """Independent groups. The other layouts say how they differ from this one."""

    title = "one-way"
    is_paired = False  # The data are two columns with a row for each subject.
    has_groups = True  # The columns, or groups, are on one scale and can be described side by side.
    takes_differences = False
    is_series = False  # The data are one sample with its times.
    is_table = False  # The responses are categories, and the data are their counts.
    is_sized_by_table = False  # A design is then a table, which stands for its margins.
    sided_advice = (
        "two groups and one score; for ordered groups use a trend test such as jonckheere or page"
    )
    constant_cause: str | None = None  # This is why nothing can vary, if there is one plain reason.

    def __init__(self, needs: Needs, name: str):
        self.needs, self.name = needs, name

    def of_samples(self, samples: Sequence[Any], call: DataKeywords) -> Rows:
        """Read a sequence for each group."""
        try:
            rows = reading.of_samples(samples, call.labels, call.nan_policy, call.covariates)
        except LabelsError as error:
            if len(samples) == 2:
                advice = habits.GROUPED_CALL.format(test=self.name)
                raise ValueError(f"{error}. {advice}") from None
            raise
        return rows._replace(cautions=tuple(filter(None, [habits.coded_sample(self.name, rows)])))

    def ignores_order(self, n_samples: int) -> bool:
        """Tell whether the order within each sample means nothing, so that a set may serve."""
        is_independent = not (self.needs.blocked or self.is_series or self.is_table)
        return is_independent or (self.takes_differences and n_samples == 1)

    def roles(self, frame: Any, responses: list[Any], group: Any, block: Any) -> tuple[list, Any]:
        """Return the columns of a frame that are responses, and any that holds the groups."""
        return responses, group

    def of_frame(self, frame: Any, value: Any, group: Any, block: Any, count: Any) -> Rows:
        """Read one response, from the names of a frame's columns."""
        frame = frame if count is None else frame.iloc[reading.repeat_rows(frame[count], "counts")]
        return reading.of_columns(
            frame[value], frame[group], None if block is None else frame[block]
        )

    def prepared(self, rows: Rows) -> Rows:
        """Adjust the rows before they are validated."""
        return rows

    def finished(self, data: Observations) -> Observations:
        """Return the data with whatever the layout adds once they are assembled."""
        return data

    def usual_event(self, data: Observations, is_sorted: bool) -> Any:
        """Return the category that is counted if the call names none, unless that is the first."""
        return None

    def less_margin(self, data: Observations, mu: Any) -> Observations:
        """Return the data with mu taken from the first group, for a test against that shift."""
        if not checks.is_number(mu) or not abs(mu) < math.inf:
            raise ValueError(f"mu must be a finite number; got {mu!r}")
        if data.clock:
            raise ValueError("mu must be 0 for dates and durations; subtract it from x instead")
        data.require_numbers("mu")
        exact, shift = exact_decimals(data.values[:, 0]), as_written(mu)
        whole = exact.whole.astype(object) * shift.denominator
        whole[data.groups == 0] -= shift.numerator * exact.denominator
        places = np.unique(whole, return_inverse=True)[1]  # Only their order matters.
        order = order_within(places, data.blocks)
        covariates = {name: column[order] for name, column in data.covariates.items()}
        return replace(
            data, values=places[order, None], groups=data.groups[order], covariates=covariates
        )

    def with_event(self, data: Observations, event: Any) -> Observations:
        """Return a table with the category that is counted in its place."""
        raise NotImplementedError

    def counts_for_shares(self, design: Any) -> np.ndarray:
        """Return the cells of a design whose ties are yet to be found."""
        return self.design_data(design).counts

    def arranged(self, values: np.ndarray, sizes: np.ndarray) -> tuple[bytes, np.ndarray] | None:
        """Return a key for the ties of samples that lie end to end, and their arrangement."""
        if self.needs.derive or self.needs.align:
            return None
        ranked = Ranked.of(values[None])
        return ranked.ends.tobytes(), np.arange(len(sizes)).repeat(sizes)[ranked.order[0]]

    def count_ties(self, ranked: Observations) -> tuple[int, int]:
        is_aligned = self.needs.align is not None
        if not is_aligned and ranked.values.shape[1] == 1:
            return _tally(ranked.runs)
        blocks = 0 * ranked.blocks if is_aligned else ranked.blocks
        others = [
            tie_runs(column[order_within(column, blocks)], blocks)
            for column in ranked.values.T[not is_aligned :]
        ]
        return _tally(np.concatenate(others if is_aligned else [ranked.runs, *others]))

    def design_data(self, design: Any, ties: Any = None) -> Observations:
        """Return data that stand for a design, for laws and studies without observations."""
        return Observations.of_design(design, ties)

    def simulated_data(self, design: Any) -> Observations:
        """Return the same, for a study of power, which draws a value for each observation."""
        if self.is_table or self.is_series:
            other = (
                "kendall with a correlation" if self.is_series else "a rank test with probabilities"
            )
            raise ValueError(f"the power of {self.name} is not simulated; use {other}")
        return self.design_data(design)

    def design_options(self, tested: Any) -> dict[str, Any]:
        """A design stands for the values less mu."""
        return {name: value for name, value in tested.items() if name != "mu"}

    def design_columns(self, counts: np.ndarray) -> dict[str, Any]:
        return {"design": describe(counts), "n": int(counts.sum())}

    def patterns(self, ties: Any) -> list[Any] | None:
        """Return the ties of a design as they were given, if its data would not show them so."""
        return None

    def untied(
        self, design: Observations, values: np.ndarray, mu: Any = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return which simulated data sets have no ties, and the arrangements of those."""
        values = values - mu * (design.groups == 0) if mu else values
        return untied_arrangements(values, design.groups, design.counts)


def _as_tables(design: Observations, values: np.ndarray) -> np.ndarray:
    tables = np.empty((len(values), *design.counts.shape))
    tables[:, design.blocks, design.groups] = values
    return tables


class Blocks(Samples):
    """Treatments that are permuted within blocks."""

    title = "blocks"

    def of_samples(self, samples: Sequence[Any], call: DataKeywords) -> Rows:
        if len(samples) > 2:
            return reading.of_treatments(samples, call.labels)
        x, y = [*samples, None][:2]
        return reading.of_pairs(
            x, y, call.labels, call.nan_policy, habits.unpaired_advice(self.name)
        )

    def roles(self, frame: Any, responses: list[Any], group: Any, block: Any) -> tuple[list, Any]:
        if block is None:
            raise ValueError(f"{self.name} needs the column of blocks: give {Option('block', ...)}")
        return responses, group

    def arranged(self, values: np.ndarray, sizes: np.ndarray) -> tuple[bytes, np.ndarray] | None:
        needs = self.needs
        if needs.derive or needs.align or needs.block_keys or (sizes != sizes[0]).any():
            return None
        ranked = Ranked.of(values.reshape(len(sizes), -1).T)
        return ranked.ends.tobytes(), ranked.order.ravel()

    def design_data(self, design: Any, ties: Any = None) -> Observations:
        data = Observations.of_design(design, ties)
        if self.needs.complete and len(data.counts) == 1 and (data.counts != 1).any():
            raise ValueError(
                f"{self.name} needs a block design, such as complete_blocks(treatments=4, "
                "blocks=10), or 4x10 on the command line"
            )
        if self.needs.block_keys and (data.counts == 1).all():  # Each gets a range of its own.
            table = data.side_by_side() - data.side_by_side().min(1, keepdims=True)
            ranges = np.arange(1, len(table) + 1)[:, None] + table.shape[1]
            return Observations.of_table(
                np.where(table == table.max(1, keepdims=True), ranges * (table > 0), table)
            )
        return data

    def untied(
        self, design: Observations, values: np.ndarray, mu: Any = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        if not (self.needs.block_keys or self.is_paired):
            return super().untied(design, values, mu)
        tables = _as_tables(design, values)
        tables[..., 0] -= mu
        untied = ~np.isnan(untied_ranks(tables[..., None])).any((1, 2, 3))
        if self.needs.block_keys:
            keys = self.needs.block_keys(tables)
            untied &= ~np.isnan(untied_ranks(keys[..., None])).any((1, 2))
            tables = np.take_along_axis(tables, keys.argsort(1)[..., None], 1)
        return untied, tables[untied].argsort(2).reshape(-1, values.shape[1])


def _ranks(n: int, ties: Any) -> np.ndarray:
    runs = np.ones(n, np.int64) if ties is None else check_ties(ties, np.array([n]))
    return np.repeat(np.arange(1, len(runs) + 1), runs)


class Pairs(Blocks):
    """One response that is measured twice on each subject, or once against zero."""

    title, is_paired, takes_differences = "pairs", True, True
    constant_cause = "Every difference is zero"

    def roles(self, frame: Any, responses: list[Any], group: Any, block: Any) -> tuple[list, Any]:
        if block is not None:
            return responses, group
        if len(responses) == 1 and group in frame.columns:
            raise ValueError(
                f"{self.name} needs pairs: name the subjects' column with {Option('block', ...)}, "
                f"or two columns of values{habits.unpaired_advice(self.name)}"
            )
        return self._in_columns(frame, responses, group, 1)

    def _in_columns(self, frame: Any, responses: list, group: Any, fewest: int) -> tuple[list, Any]:
        """With no column of subjects, each row is one."""
        if len(responses) == 1 and group not in (None, "group"):
            raise ValueError(
                f"there is no column {group!r}; the columns are {listed(frame.columns, 50)}"
            )
        if not fewest <= len(responses) <= 2:
            raise ValueError(f"{self.name} needs two columns of values; got {listed(responses)}")
        return responses, None

    def count_ties(self, ranked: Observations) -> tuple[int, int]:
        """Count them among the sizes of the differences that are not zero."""
        sizes = np.sort(ranked.values[1::2, 0])
        return _tally(tie_runs(sizes[sizes > 0]) if sizes.any() else sizes[:0])

    def n_subjects(self, design: Any) -> int:
        if (
            np.ndim(design) == 2
            and (counts := as_counts(design)).shape[1] == 2
            and (counts == 1).all()
        ):
            return len(counts)
        if np.size(design) != 1:
            raise ValueError(
                f"the design of {self.name} is one number, that of the pairs; got {design!r}"
            )
        n = checks.whole_number("the number of pairs", np.ravel(design).tolist()[0])
        check_size(2 * n, n, 2)
        return n

    def design_data(self, design: Any, ties: Any = None) -> Observations:
        sizes = _ranks(self.n_subjects(design), ties)
        return Observations.of_table(np.column_stack([sizes, 0 * sizes]))

    def less_margin(self, data: Observations, mu: Any) -> Observations:
        """Each test of pairs takes mu from the differences itself."""
        return data

    def design_columns(self, counts: np.ndarray) -> dict[str, Any]:
        return {"design": str(len(counts)), "n": len(counts)}

    def patterns(self, ties: Any) -> list[Any] | None:
        return [] if ties is None else [ties]


class Variables(Pairs):
    """Two variables of each subject, each on a scale of its own."""

    has_groups, takes_differences, constant_cause = False, False, "A variable is constant"

    def of_samples(self, samples: Sequence[Any], call: DataKeywords) -> Rows:
        x, y = [*samples, None][:2]
        return reading.of_variables(x, y, call.labels, call.nan_policy)

    def roles(self, frame: Any, responses: list[Any], group: Any, block: Any) -> tuple[list, Any]:
        if block is not None and len(responses) > 1:
            raise ValueError(f"{self.name} takes two columns, and no blocks")
        if block is not None:
            return responses, group
        if len(responses) == 1 and group in frame.columns:
            return [group, *responses], None
        return self._in_columns(frame, responses, group, 2)

    def arranged(self, values: np.ndarray, sizes: np.ndarray) -> tuple[bytes, np.ndarray] | None:
        """Let the variable with fewer distinct values give the groups, as in `as_groups`."""
        if self.needs.derive is not as_groups or len(sizes) != 2 or sizes[0] != sizes[1]:
            return None
        ranked = Ranked.of(values.reshape(2, -1))
        codes = ranked.in_place(ranked.ends.cumsum(1) - ranked.ends)
        fewer = int(codes[1].max() < codes[0].max())
        return ranked.ends.tobytes(), codes[fewer][ranked.order[1 - fewer]]

    def count_ties(self, ranked: Observations) -> tuple[int, int]:
        return _tally(np.concatenate([ranked.counts[0], ranked.runs]))

    def design_data(self, design: Any, ties: Any = None) -> Observations:
        n = self.n_subjects(design)
        patterns = [None, None] if ties is None else list(ties) if np.iterable(ties) else []
        if len(patterns) != 2 or any(map(checks.is_number, patterns)):
            raise ValueError(f"the ties of {self.name} are two patterns, one for each variable")
        return Observations.of_table(np.column_stack([_ranks(n, pattern) for pattern in patterns]))

    def design_columns(self, counts: np.ndarray) -> dict[str, Any]:
        n = len(counts) if len(counts) > 1 else int(counts.sum())
        return {"design": str(n), "n": n}

    def patterns(self, ties: Any) -> list[Any] | None:
        return [] if ties is None else ties

    def untied(
        self, design: Observations, values: np.ndarray, mu: Any = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        untied = ~np.isnan(ranks := untied_ranks(_as_tables(design, values))).any((1, 2))
        x, y = ranks[untied].astype(np.int64).transpose(2, 0, 1)
        return untied, np.take_along_axis(x, y.argsort(1), 1)
