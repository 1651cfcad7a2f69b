"""Tables of counts as a kind of data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..cautions import warn_of
from ..remedies import Option
from ..text import listed
from .cells import as_counts
from .counts import MAX_TOTAL, Counts, central_table
from .inputs import counts as reading
from .inputs.keywords import DataKeywords
from .inputs.labels import position_of
from .inputs.rows import Rows
from .layouts import Samples
from .observations import Observations, check_ties

MOST_CELLS = 5_000_000
LARGEST_ARM = 20_000  # An interval then takes some ten seconds, and its time grows with the size.
YES_AND_NO = {"0": "1", "false": "true", "no": "yes", "n": "y"}


def _against_the_rest(tables: np.ndarray, column: int) -> np.ndarray:
    return np.stack([tables[..., column], tables.sum(-1) - tables[..., column]], -1)


class Tables(Samples):
    """A row for each group and a column for each category, in one stratum or several."""

    title, is_table, is_sized_by_table = "counts", True, True
    constant_cause = "The counts lie in one row or in one column"
    sided_advice = "fisher_exact on a table of 2 × 2; for ordered groups use cochran_armitage"

    def of_samples(self, samples: Sequence[Any], call: DataKeywords) -> Rows:
        if len(samples) != 1:
            raise ValueError(f"{self.name} takes one table of counts; got {len(samples)} samples")
        tables, cautions = reading.strata_first(samples[0], call.strata_axis)
        rows = self._read(tables).rows(call.labels)
        return rows._replace(cautions=(*cautions, *rows.cautions))

    def _read(self, given: Any) -> reading.CrossTable:
        table = reading.cross_table(given, self.needs.blocked or self.needs.scores_strata)
        if len(table.cells) > 1:
            self._check_takes_strata()
        return table

    def _check_takes_strata(self) -> None:
        if not (self.needs.blocked or self.needs.scores_strata):
            raise ValueError(f"{self.name} takes one table and no strata; use mantel_haenszel")

    def with_event(self, data: Observations, event: Any) -> Counts:
        """The event's column comes first, or for a trend last. Any others are joined."""
        assert isinstance(data, Counts) and data.categories
        at = position_of(event, data.categories, "event", "category")
        rest = [name for place, name in enumerate(data.categories) if place != at]
        names = [data.categories[at], rest[0] if len(rest) == 1 else f"not {data.categories[at]}"]
        tables, notes = _against_the_rest(data.tables, at), data.notes
        if len(rest) > 1:
            notes = *notes, f"Joined the categories that are not the event: {listed(rest)}."
        step = -1 if self.needs.trend else 1
        described = {"block_labels": data.block_labels, "notes": notes}
        return Counts.of_tables(tables[..., ::step], data.labels, names[::step], **described)

    def roles(self, frame: Any, responses: list[Any], group: Any, block: Any) -> tuple[list, Any]:
        if block is not None:
            self._check_takes_strata()
        if block is None and self.needs.blocked:
            raise ValueError(f"{self.name} needs the column of strata: give {Option('block', ...)}")
        if len(responses) == 2 and group not in list(frame.columns):
            return responses[1:], responses[0]
        if len(responses) != 1:
            raise ValueError(f"{self.name} takes one column of categories; got {listed(responses)}")
        return responses, group

    def of_frame(self, frame: Any, value: Any, group: Any, block: Any, count: Any) -> Rows:
        strata, counts = (None if name is None else frame[name] for name in (block, count))
        return reading.of_labels(frame[group], frame[value], strata, counts)

    def finished(self, data: Observations) -> Counts:
        """Make the table from a row for each cell, or for each subject."""
        shape = *data.counts.shape, len(data.categories or ())
        if np.prod(shape) > MOST_CELLS:
            raise ValueError(
                f"a table of {shape[1]:,} groups and {shape[2]:,} categories is past the limit of "
                f"{MOST_CELLS:,} cells; measurements need a rank test"
            )
        tables = np.zeros(shape, np.int64)
        np.add.at(tables, (data.blocks, data.groups, data.values[:, 0]), data.covariates["count"])
        if not 0 < tables.sum() <= MAX_TOTAL:
            raise ValueError(f"the counts must add up to between 1 and {MAX_TOTAL:,}")
        names = [list(data.block_labels or [1]), list(data.labels), list(data.categories or ())]
        return self._trimmed(tables, names, data.notes)

    def _trimmed(self, tables: np.ndarray, names: list[list[Any]], notes: Sequence[str]) -> Counts:
        """Empty rows and columns go, while two are left. A trend's rows keep their doses."""
        for axis, noun in enumerate(["stratum", "row", "column"]):
            is_kept = np.moveaxis(tables, axis, 0).sum((1, 2)) > 0
            if axis == 1 and self.needs.trend:
                continue
            n_lacking = max(0, 2 - int(is_kept.sum())) * bool(axis)
            is_kept[np.flatnonzero(~is_kept)[:n_lacking]] = True
            if not is_kept.all():
                gone = [name for name, stays in zip(names[axis], is_kept, strict=True) if not stays]
                notes = [*notes, f"Left out each empty {noun}: {listed(gone)}."]
                names[axis] = [name for name in names[axis] if name not in gone]
                tables = tables.compress(is_kept, axis)
        described = {"block_labels": tuple(names[0]), "notes": tuple(notes)}
        return Counts.of_tables(tables, names[1], names[2], **described)

    def arranged(self, values: np.ndarray, sizes: np.ndarray) -> None:
        return None

    def count_ties(self, ranked: Observations) -> tuple[int, int]:
        return super().count_ties(ranked) if ranked.clusters else (0, 0)

    def design_data(self, design: Any, ties: Any = None) -> Observations:
        """A table stands for its margins. So do group sizes, with the categories' as `ties`."""
        if ties is not None:
            counts = as_counts(design)
            runs = check_ties(ties, counts.sum(1))
            if len(runs) % len(counts):
                raise ValueError("each stratum needs a total for every category")
            cells = central_table(counts, runs).reshape(len(counts), -1, counts.shape[1])
            design = cells.transpose(0, 2, 1)
        elif np.ndim(design) < 2:
            raise ValueError(
                f"the design of {self.name} is a table, or the sizes of the groups with the "
                f"categories' totals as {Option('ties', ...)}"
            )
        warn_of((table := self._read(design)).cautions)
        names = [list(range(1, n + 1)) for n in table.cells.shape]
        names[1:] = table.groups or names[1], table.categories or names[2]
        return self._trimmed(table.cells, names, ())

    def counts_for_shares(self, design: Any) -> np.ndarray:
        return as_counts(design)


class TwoArms(Tables):
    """Two groups of fixed sizes, each with its number of events, which are the first category."""

    is_sized_by_table = False

    def usual_event(self, data: Observations, is_sorted: bool) -> Any:
        """Of 0 and 1, or no and yes, the second is the event."""
        words = [str(name).lower().removesuffix(".0") for name in data.categories or ()]
        if len(words) != 2:
            raise ValueError(
                f"{self.name} needs two categories; got {listed(data.categories or ())}. Name the "
                f"one that is counted with {Option('event', ...)}"
            )
        is_pair = is_sorted and YES_AND_NO.get(words[0]) == words[1]
        return (data.categories or ())[1] if is_pair else None

    def _trimmed(self, tables: np.ndarray, names: list[list[Any]], notes: Sequence[str]) -> Counts:
        sizes = tables[0].sum(1)
        if len(sizes) != 2:
            raise ValueError(f"{self.name} compares two groups; got {listed(names[1])}")
        if not sizes.all():
            raise ValueError(f"group {names[1][sizes.argmin()]!r} is empty, so it has no risk")
        if sizes.max() > LARGEST_ARM:
            raise ValueError(
                f"a group of {sizes.max():,} is past the limit of {LARGEST_ARM:,} for {self.name}; "
                "use fisher_exact"
            )
        if tables.shape[2] == 1:  # Nobody has the other outcome.
            (name,), word = names[2], str(names[2][0]).lower().removesuffix(".0")
            is_code = word in ("0", "1", "false", "true") and not isinstance(name, str)
            pair = (0, 1) if is_code else next((p for p in YES_AND_NO.items() if word in p), None)
            place = int(name) if is_code else pair.index(word) if pair else 0
            names[2] = list(pair or [name, f"not {name}"])
            names[2][place], tables = name, np.pad(tables, [(0, 0), (0, 0), (place, 1 - place)])
        return super()._trimmed(tables, names, notes)

    def design_data(self, design: Any, ties: Any = None) -> Observations:
        sizes = as_counts(design)
        if sizes.shape != (1, 2) or ties is not None:
            raise ValueError(f"the design of {self.name} is the sizes of its two groups alone")
        tables = np.stack([sizes // 2, sizes - sizes // 2], -1)
        return self._trimmed(tables, [[1], [1, 2], [1, 2]], ())

    def patterns(self, ties: Any) -> list[Any] | None:
        return []

    def simulated_data(self, design: Any) -> Observations:
        raise ValueError(f"the power of {self.name} is summed, and not simulated; use power")


class SquareTables(Tables):
    """Each subject is classed twice: the rows are the first time, and the columns the second."""

    constant_cause = "No pair is discordant"
    sided_advice = "two categories"

    def _read(self, given: Any) -> reading.CrossTable:
        """Only labels can tell which category a table that is not square lacks."""
        table = super()._read(given)
        _, n_rows, n_columns = table.cells.shape
        is_numbered = table.groups is None or (
            table.groups == list(range(n_rows)) and getattr(given.index, "name", "") is None
        )
        if n_rows != n_columns and is_numbered:
            raise ValueError(
                f"{self.name} needs a square table, with the same categories both times; got "
                f"{n_rows} × {n_columns}"
            )
        return table

    def with_event(self, data: Observations, event: Any) -> Counts:
        """The rows are rearranged as the columns are."""
        assert data.categories
        at = position_of(event, data.categories, "event", "category")
        data = super().with_event(data, event)
        tables = _against_the_rest(data.tables.swapaxes(1, 2), at).swapaxes(1, 2)
        return Counts.of_tables(tables, data.categories, data.categories, notes=data.notes)

    def roles(self, frame: Any, responses: list[Any], group: Any, block: Any) -> tuple[list, Any]:
        return super().roles(frame, responses, group, None)

    def of_frame(self, frame: Any, value: Any, group: Any, block: Any, count: Any) -> Rows:
        if block is None:
            return super().of_frame(frame, value, group, None, count)
        times = reading.as_labels(frame[group], "the groups").names
        if len(times) != 2 or count is not None or frame.duplicated([block, group]).any():
            raise ValueError(f"{self.name} needs one row for each subject at each of two times")
        first, second = (frame[frame[group] == time].set_index(block)[value] for time in times)
        return reading.of_labels(*first.align(second))

    def prepared(self, rows: Rows) -> Rows:
        """Both times get the same categories in the same order, matched by their names."""
        first, second = rows.groups.names, list(rows.values.categories or ())
        if set(map(str, first)).isdisjoint(map(str, second)):
            if len(first) != len(second) or len(rows.groups.codes) != len(first) ** 2:
                raise ValueError(
                    f"{self.name} needs the same categories both times; got {listed(first)} and "
                    f"{listed(second)}"
                )
            return rows
        names = list({str(name): name for name in [*second, *first]}.values())
        places = {str(name): at for at, name in enumerate(names)}
        recode = np.array([*(places[str(name)] for name in first), -1])
        groups = rows.groups._replace(codes=recode[rows.groups.codes], names=names, ordered=True)
        return _with_every_group(
            rows._replace(groups=groups, values=rows.values._replace(categories=tuple(names)))
        )

    def _trimmed(self, tables: np.ndarray, names: list[list[Any]], notes: Sequence[str]) -> Counts:
        if tables.shape[1] != tables.shape[2]:
            raise ValueError(f"{self.name} needs a square table; got {tables.shape[1:]}")
        return Counts.of_tables(tables, names[1], names[2], notes=tuple(notes))

    def design_columns(self, counts: np.ndarray) -> dict[str, Any]:
        return {"design": f"{len(counts)} discordant", "n": len(counts)}


def _with_every_group(rows: Rows) -> Rows:
    """Add a count of 0 for each, so that a category seen only the second time keeps its row."""
    k, count = len(rows.groups.names), rows.covariates["count"]

    def padded(vector: Any) -> Any:
        arrays = (np.append(array, np.zeros(k, array.dtype)) for array in vector.arrays())
        return vector._replace(**dict(zip(("values", "missing", "masked"), arrays, strict=True)))

    groups = rows.groups._replace(codes=np.append(rows.groups.codes, np.arange(k)))
    return rows._replace(
        values=padded(rows.values), groups=groups, blocks=None, covariates={"count": padded(count)}
    )
