"""Survival times with their events: what they were taken to mean, and each group's median."""

import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...cautions import Caution
from ...design.observations import Observations, tie_runs
from ...remedies import Option
from ...text import listed, shown_time
from .groups import Group, as_float, mean_ranks, members

SOUNDS_CENSORED = re.compile(r"cnsr|cens|alive|surviv(ed|or)", re.IGNORECASE)
NEAR_HALF = 1e-9  # far more than the rounding of a product of ten million factors
FEWEST_CODES = 4  # In a smaller sample, times of 1 and 2 are no surprise.


def events_of(data: Observations) -> np.ndarray:
    """Return 1 for an event, and 0 for a censored time."""
    given = [name for name in ("events", "censored") if name in data.covariates]
    if not given:
        return np.ones(len(data.values), np.int64)
    if len(given) > 1:
        raise ValueError("give events or censored, not both: each is 1 less the other")
    codes = data.covariates[name := given[0]]
    if not (is_valid := (codes == 0) | (codes == 1)).all():
        row, meanings = is_valid.argmin(), ["an event", "a censored time"]
        one, zero = meanings if name == "events" else meanings[::-1]
        raise ValueError(
            f"{name} must be 1 for {one} and 0 for {zero}; group "
            f"{data.labels[data.groups[row]]!r} has {codes[row]}"
        )
    return (codes == (name == "events")).astype(np.int64)


def meaning(data: Observations, **_: Any) -> dict[str, str]:
    """Return the report's line on how the events were read."""
    events = events_of(data)
    counts = f"{events.sum():,} of {len(events):,} times"
    if (words := data.sources.get("event words")) is not None:
        return {"events": f"{counts}; {listed(words) or 'no word'} means an event"}
    for name, noun in [("events", "an event"), ("censored", "a censored time")]:
        if name in data.covariates:
            source = data.sources.get(name)
            return {"events": f"{counts}; 1 in {name if source is None else source!r} means {noun}"}
    return {"events": f"{counts}; none was marked as censored"}


def _looks_coded(values: np.ndarray) -> bool:
    codes = set(np.unique(values)[:3].tolist())
    return codes <= {0, 1} or (codes == {1, 2} and len(values) >= FEWEST_CODES)


def doubts(data: Observations, **_: Any) -> Caution | None:
    source = "" if "event words" in data.sources else data.sources.get("events") or ""
    if SOUNDS_CENSORED.search(str(source)):
        return Caution(
            "event",
            f"1 in {source!r} was taken as an event. If it marks a censored time, as the name "
            f"suggests, give the column as {Option('censored', ...)} in place of "
            f"{Option('events', ...)}.",
        )
    if data.covariates or data.clock or data.categories:
        return None
    samples = [data.values[rows, 0] for rows in members(data)]
    is_coded = list(map(_looks_coded, samples))
    sizes = {len(sample) for sample, coded in zip(samples, is_coded, strict=True) if not coded}
    coded = [
        label
        for label, sample, coded in zip(data.labels, samples, is_coded, strict=True)
        if coded and len(sample) in sizes
    ]
    if not coded:
        return None
    return Caution(
        "layout",
        f"Sample {listed(coded)} looks like events, but was tested as a group of times. Give the "
        "events as logrank(times_a, times_b, events=[events_a, events_b]).",
    )


class Curve(NamedTuple):
    """Kaplan and Meier's estimate, at each distinct time of a group."""

    times: np.ndarray
    at_risk: np.ndarray
    n_events: np.ndarray
    survival: np.ndarray  # just after the time

    @classmethod
    def of(cls, times: np.ndarray, events: np.ndarray) -> "Curve":
        order = np.argsort(times, kind="stable")
        runs = tie_runs(times[order])
        starts = np.cumsum(runs) - runs
        at_risk, n_events = len(times) - starts, np.add.reduceat(events[order], starts)
        return cls(times[order][starts], at_risk, n_events, np.cumprod(1 - n_events / at_risk))

    def middle(self) -> list[Any]:
        """Return the time at which it passes ½, or the two between which it rests, or none."""
        steps = np.flatnonzero((self.n_events > 0) & (self.survival < 0.5 + NEAR_HALF))[:2]
        if len(steps) and self.survival[steps[0]] > 0.5 - NEAR_HALF:
            at_risk, n_events = (end[: steps[0] + 1].tolist() for end in self[1:3])
            exact = math.prod(1 - Fraction(*pair) for pair in zip(n_events, at_risk, strict=True))
            if exact == Fraction(1, 2):  # It rests there until the next event, or the last time.
                return [self.times[steps[0]], self.times[steps[1] if len(steps) > 1 else -1]]
            steps = steps[1:] if exact > Fraction(1, 2) else steps
        return list(self.times[steps[:1]])


def _median(curve: Curve, data: Observations) -> float | str:
    if not (middle := curve.middle()):
        return math.inf
    if data.categories:
        return "/".join(str(data.categories[int(code)]) for code in dict.fromkeys(middle))
    median = sum(as_float(time) / len(middle) for time in middle)
    return shown_time(median, data.clock) if data.clock else median


def _hazards(data: Observations) -> np.ndarray:
    pooled = Curve.of(times := data.values[:, 0], events_of(data))
    return np.cumsum(pooled.n_events / pooled.at_risk)[pooled.times.searchsorted(times)]


def describe_survival(data: Observations) -> list[Group]:
    events = events_of(data)
    hazards = np.concatenate(list(map(_hazards, data.strata())))
    return [
        Group(
            label,
            len(rows),
            (_median(Curve.of(data.values[rows, 0], events[rows]), data),),
            tuple(ranks.tolist()),
            events=int(events[rows].sum()),
            expected_events=float(hazards[rows].sum()),
        )
        for label, rows, ranks in zip(data.labels, members(data), mean_ranks(data), strict=True)
    ]
