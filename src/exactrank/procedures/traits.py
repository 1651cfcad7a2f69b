"""The parts of a test's definition, each of which one step of the route reads."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from operator import attrgetter
from typing import Any, Literal, TypeVar

import numpy as np

from ..cautions import Caution
from ..design.observations import Observations
from ..released import PROCEDURE_KEYWORDS
from .results.groups import Group

Record = TypeVar("Record")
Compiled = Literal["scores", "u", "jonckheere", "signed ranks", "signs", "block ranks", "fisher"]


@dataclass(frozen=True)
class Alternatives:
    """A `build` that has the keyword `alternative` is told which one was asked for."""

    alternative: str | None = None  # This is its default, if that is not the usual one.
    two_sided: str = "distance"  # This is its default rule.
    # These are the significant sides under its alternatives, if they are not the usual ones.
    sides: Mapping[str, str] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Wording:
    """What a test's report says besides its numbers."""

    # These take the data and the test's own keywords. The first warns if the call may not mean what
    # it says, and the second gives named values to show.
    doubts: Callable[..., Caution | list[Caution] | str | None] | None = None
    details: Callable[..., dict[str, str]] | None = None
    caution: Callable[[Observations, Any], str | None] | None = None  # It is about the limit law.
    note: Caution | str | None = None  # Every report of it says this.
    # This gives each group's line, if that is not its median and mean rank.
    groups: Callable[[Observations], list[Group]] | None = None
    # This says what a one-sided test looks for, from the result and "<" or ">".
    direction: Callable[[Any, str], str] | None = None
    # Where custom reports another statistic than the one whose law is found, these give the first
    # and name the second.
    shown: Callable[[Any], float | None] | None = None
    variable: str = ""

    def cautions(self, data: Observations, keywords: Mapping[str, Any]) -> list[Caution]:
        doubts = self.doubts and self.doubts(data, **keywords)
        if isinstance(doubts, str) and doubts:  # A registered test may give mere text.
            doubts = Caution("layout", doubts)
        given = self.note, *(doubts if isinstance(doubts, list) else [doubts])
        return [caution for caution in given if isinstance(caution, Caution)]


@dataclass(frozen=True)
class Shortcuts:
    """Quicker ways to a test's statistic, which its batches and studies take."""

    in_tables: Compiled | None = None  # With default keywords, it is this statistic of features/.
    # This gives a plain call's statistic and exact p-value, from its ranked data and alternative.
    at_once: Callable[[Observations, str], tuple[float, float] | None] | None = None
    # This scores many untied tables at once: data sets × blocks × treatments × responses.
    batch_scores: Callable[..., np.ndarray] | None = None


def with_flat_keywords(record: type[Record]) -> type[Record]:
    """Let a record take each field of its parts as a keyword, and show it as an attribute."""
    known, grouped = dict(inspect.signature(record).parameters), record.__init__
    parts = {name: given.default for name, given in known.items() if is_dataclass(given.default)}
    owners = {inner: name for name, part in parts.items() for inner in vars(part)}
    for part in parts.values():
        known |= inspect.signature(type(part)).parameters
    whole_parts = [known[name].replace(kind=inspect.Parameter.KEYWORD_ONLY) for name in parts]
    signature = inspect.Signature([*map(known.__getitem__, PROCEDURE_KEYWORDS), *whole_parts])

    def initialize(self: Any, *ordered: Any, **named: Any) -> None:
        given = signature.bind(*ordered, **named).arguments
        for inner in given.keys() & owners:
            part = given.get(owners[inner], parts[owners[inner]])
            given[owners[inner]] = replace(part, **{inner: given.pop(inner)})
        grouped(self, **given)

    members = {inner: property(attrgetter(f"{name}.{inner}")) for inner, name in owners.items()}
    for name, member in {**members, "__init__": initialize, "__signature__": signature}.items():
        setattr(record, name, member)
    return record
