"""One response at known times, perhaps in seasons."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...inputs import rows as reading
from ...inputs.assembly import Rows
from ...inputs.frames import as_pandas
from ...inputs.labels import Labels, as_labels
from ...inputs.vectors import Vector, as_vector
from ...model.design import check_size
from ...model.observations import Observations, check_ties
from ...remedies import Option
from ..layouts import Samples
from ..options import Call

CALENDAR = {"month": 1, "quarter": 3}  # the months in a season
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
        period = checks.whole_number("seasons", given)
        return Labels(np.arange(n) % period, list(range(1, period + 1)), True)
    return as_labels(given, "seasons")


def series_rows(values: Any, times: Any = None, seasons: Any = None) -> Rows:
    """With no times, a value's time is its place among those of its season."""
    vector = as_vector(as_pandas(values), "values")
    if vector.values.ndim != 1:
        raise ValueError(f"values must be one-dimensional; got shape {vector.values.shape}")
    n, clock = len(vector.values), None if times is None else as_vector(as_pandas(times), "times")
    blocks = None if seasons is None else _seasons(seasons, clock, n)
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
    if not np.isfinite(clock.values.astype(float)).all():
        raise ValueError("the times must be finite")
    sources = {"time_unit": unit, "time_clock": clock.clock, "time_levels": clock.categories}
    series = Labels(np.zeros(n, np.int64), ["series"], True)
    return Rows(vector, series, blocks, {"time": clock}, sources=sources)


class Series(Samples):
    title, is_series, has_groups = "series", True, False
    constant_cause = "The values or the times are all equal"

    def of_samples(self, samples: Sequence[Any], call: Call) -> Rows:
        return series_rows(*samples)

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

    def design_columns(self, counts: np.ndarray) -> dict[str, Any]:
        return {"design": ",".join(map(str, counts.sum(1).tolist())), "n": int(counts.sum())}


def as_groups(data: Observations, by_times: bool) -> Observations:
    """The distinct times as the groups, with the values ranked, or the other way round."""
    values = np.arange(len(data.runs)).repeat(data.runs)
    times = np.sort(data.covariates["time"]).searchsorted(data.covariates["time"])
    times = (np.bincount(times) > 0).cumsum()[times] - 1
    groups, ranked = (times, values) if by_times else (values, times)
    order, sizes = np.argsort(ranked, kind="stable"), np.bincount(groups)
    labels = tuple(range(len(sizes)))
    return Observations(ranked[order, None], groups[order], data.blocks, sizes[None], labels)
