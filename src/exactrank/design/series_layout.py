"""One response at known times, perhaps in seasons."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from ..cautions import Caution
from ..remedies import Option
from .cells import check_size
from .inputs import containers as reading
from .inputs.clocks import utc_offsets
from .inputs.frames import as_pandas
from .inputs.keywords import DataKeywords
from .inputs.labels import Labels, as_labels
from .inputs.rows import Rows
from .inputs.vectors import Vector, as_vector, plain_array
from .layouts import Samples
from .observations import Observations, check_ties

CALENDAR = {"month": 1, "quarter": 3}  # the months in a season
DATE_INDEXES = "datetime64", "datetime", "date", "period"  # These are the names that pandas has.
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def _seasons(given: Any, times: Vector | None, n: int) -> Labels:
    if isinstance(given, str):
        length = CALENDAR[checks.one_of("seasons", given, CALENDAR)]
        if times is None or times.clock != "date":
            raise ValueError(f"seasons={given!r} needs dates as the times")
        seconds = (times.values // 10**9).astype(np.int64).astype("M8[s]")
        codes = seconds.astype("M8[M]").astype(np.int64) % 12 // length
        return Labels(codes, MONTHS if length == 1 else ["Q1", "Q2", "Q3", "Q4"], True)
    if checks.is_number(given):
        if (period := checks.whole_number("seasons", given)) > max(n, 1):
            raise ValueError(f"seasons is {period:,}, which is more than the {n:,} values")
        return Labels(np.arange(n) % period, list(range(1, period + 1)), True)
    return as_labels(given, "seasons")


def _on_local_clock(given: Any, times: Vector) -> Vector:
    """Dates with a time zone are held in UTC, but their seasons are those of their own calendar."""
    items = plain_array(as_pandas(given), "times") if times.clock == "date" else np.zeros(0)
    if items.dtype != object or not (offsets := utc_offsets(items)).any():
        return times
    return times._replace(values=times.values + offsets)


def runs_backwards(dates: Any, seasons: Labels | None) -> bool:
    """Tell whether any date is earlier than the one before it in its season."""
    vector = as_vector(dates, "the dates")
    codes = np.zeros(len(dates), int) if seasons is None else seasons.codes
    order = np.argsort(codes, kind="stable")
    order = order[~vector.missing[order]]
    return bool(((np.diff(vector.values[order]) < 0) & (np.diff(codes[order]) == 0)).any())


def _dates_out_of_order(values: Any, seasons: Labels | None) -> tuple[Caution, ...]:
    """Return a caution for a Series whose index holds dates that do not ascend."""
    index = values.index if hasattr(values, "iloc") else ()
    has_dates = len(index) and getattr(index, "inferred_type", "") in DATE_INDEXES
    if not (has_dates and runs_backwards(index, seasons)):
        return ()
    text = (
        "The index holds dates that are out of order, and the values were taken as they stand. "
        "To go by the dates, give times=series.index."
    )
    return (Caution("time order", text),)


def series_rows(values: Any, times: Any = None, seasons: Any = None) -> Rows:
    """With no times, a value's time is its place among those of its season."""
    check_size(reading.n_items(values), 1, 1)
    vector = as_vector(as_pandas(values), "values")
    if vector.values.ndim != 1:
        raise ValueError(f"values must be one-dimensional; got shape {vector.values.shape}")
    n, clock = len(vector.values), None if times is None else as_vector(as_pandas(times), "times")
    if clock and clock.values.ndim != 1:
        raise ValueError(f"times must be one-dimensional; got shape {clock.values.shape}")
    local = clock and _on_local_clock(times, clock)
    blocks = None if seasons is None else _seasons(seasons, local, n)
    for name, given in [("times", clock and clock.values), ("seasons", blocks and blocks.codes)]:
        if given is not None:
            reading.check_length("values", n, name, given.size)
    unit = "step" if blocks is None else "cycle of seasons"
    if clock is None:
        codes, none = np.zeros(n, int) if blocks is None else blocks.codes, np.zeros(n, bool)
        order, places = np.argsort(codes, kind="stable"), np.empty(n, np.int64)
        places[order] = 1 + np.arange(n) - codes[order].searchsorted(codes[order])
        clock = Vector(places, none, none)
    else:
        unit = "unit of time" if (title := getattr(times, "name", None)) is None else str(title)
    if not (abs(clock.values[~(clock.missing | clock.masked)]) < checks.LARGEST).all():
        raise ValueError(f"the times must be finite, and below {checks.LARGEST:g}")
    sources = {"time_unit": unit, "time_clock": clock.clock, "time_levels": clock.categories}
    series = Labels(np.zeros(n, np.int64), ["series"], True)
    covariates = {"time": clock} | ({"local time": local} if local and local is not clock else {})
    cautions = _dates_out_of_order(values, blocks) if times is None else ()
    return Rows(vector, series, blocks, covariates, sources=sources, cautions=cautions)


class Series(Samples):
    title, is_series, has_groups = "series", True, False
    constant_cause = "The values or the times are all equal"

    def of_samples(self, samples: Sequence[Any], call: DataKeywords) -> Rows:
        if len(samples) > 1:
            return series_rows(*samples)
        return series_rows(samples[0], call.times, call.seasons)

    def roles(self, frame: Any, responses: list[Any], group: Any, block: Any) -> tuple[list, Any]:
        """The column of groups is that of the times."""
        if len(responses) != 1:
            raise ValueError(
                f"{self.name} takes one response; give its times as {Option('times', ...)}"
            )
        return responses, None if group == "group" and group not in list(frame.columns) else group

    def arranged(self, values: np.ndarray, sizes: np.ndarray) -> None:
        return None

    def design_data(self, design: Any, ties: Any = None) -> Observations:
        """A design is the length of the series, or of each season."""
        lengths = np.array(
            [checks.whole_number("a length", n, 1) for n in np.ravel(design).tolist()]
        )
        check_size(int(lengths.sum()), len(lengths), 1)
        runs = np.ones(lengths.sum(), np.int64) if ties is None else check_ties(ties, lengths)
        values, blocks = np.arange(len(runs)).repeat(runs), np.arange(len(lengths)).repeat(lengths)
        times = {"time": np.arange(len(values))}
        return Observations(
            values[:, None], 0 * values, blocks, lengths[:, None], ("series",), covariates=times
        )

    def design_options(self, tested: Any) -> dict[str, Any]:
        if tested.get("block_length") is not None:
            raise ValueError("the law of stretches depends on the values; use a result's null")
        return super().design_options(tested)

    def design_columns(self, counts: np.ndarray) -> dict[str, Any]:
        return {"design": ",".join(map(str, counts.sum(1).tolist())), "n": int(counts.sum())}


def as_groups(data: Observations, by_times: bool) -> Observations:
    """Return the distinct times as the groups, with the values ranked, or the other way round."""
    values = np.arange(len(data.runs)).repeat(data.runs)
    times = np.sort(data.covariates["time"]).searchsorted(data.covariates["time"])
    times = (np.bincount(times) > 0).cumsum()[times] - 1
    groups, ranked = (times, values) if by_times else (values, times)
    order, sizes = np.argsort(ranked, kind="stable"), np.bincount(groups)
    labels = tuple(range(len(sizes)))
    return Observations(ranked[order, None], groups[order], data.blocks, sizes[None], labels)
