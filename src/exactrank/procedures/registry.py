"""The one list of tests, through which studies and the command line find them."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import checks
from ..model.base import Model
from ..model.observations import Observations
from ..model.scores import Score
from ..null.settings import MethodOptions
from ..stored import cached
from .effect_sizes import EffectSize
from .estimands import Estimand
from .groups import Group
from .other_names import ADVICE, ALIASES

# What a null law depends on: the design alone, also the pattern of ties, or the values themselves.
Dependence = Literal["design", "ties", "values"]
SIDE_OPTIONS = "alternative", "two_sided", "continuity"
SHARED_OPTIONS = *MethodOptions.__annotations__, *SIDE_OPTIONS, "nan_policy", "order", "labels"

MAX_SHOWN = 50  # items of an option


class Flag(NamedTuple):
    """How the command line takes one of a test's own keywords."""

    kind: Literal["text", "words", "number", "numbers", "switch", "column"] = "text"
    help: str = ""
    other_name: str | None = None


@dataclass(frozen=True)
class Procedure:
    name: str
    title: str
    build: Callable[..., Model]  # from Observations and the test's own keywords
    blocked: bool = False
    complete: bool = False  # needs one observation in every cell
    trend: bool = False
    multivariate: bool = False
    align: Callable[[Observations], Observations] | None = None  # ranks across blocks
    scores: Callable[..., list[Score]] | None = None  # from the same keywords, for efficiencies
    caution: Callable[[Observations, Any], str | None] | None = None  # about the limit law
    depends_on: Dependence | None = None  # for one response. If None, dependence.py finds out
    covariates: tuple[str, ...] = ()  # keywords that hold more data, for `Observations.covariates`
    flags: Mapping[str, Flag] = field(default_factory=dict, compare=False)
    estimand: Estimand | None = None
    # The scores of untied tables, for many at once: data sets × blocks × treatments × responses.
    batch_scores: Callable[..., np.ndarray] | None = None
    effect_size: EffectSize | None = None
    # Two columns with a row for each subject, held as blocks of two: one response measured twice,
    # or two variables.
    pairing: Literal["differences", "variables"] | None = None
    # What is ranked, from the data and the test's own keywords, if that is not the values.
    derive: Callable[..., Observations] | None = None
    # Where complete blocks are themselves ranked: their keys, from tables with the blocks in the
    # next to last axis, and the test's own keywords. A design's blocks then ascend in them.
    block_keys: Callable[..., np.ndarray] | None = None
    # With its default keywords, features/rank_sums.py can run it on many features: as the quadratic
    # form of one score, as Mann and Whitney's U, or as Jonckheere's J.
    in_tables: Literal["scores", "u", "jonckheere"] | None = None
    # From the data and the test's own keywords: a warning if the call may not mean what it says,
    # and named values that the report shows.
    doubts: Callable[..., str | None] | None = None
    details: Callable[..., dict[str, str]] | None = None
    # Each group's line of the report, if that is not its median and mean rank.
    groups: Callable[[Observations], list[Group]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return find, (self.name,)

    @cached
    def _defaults(self) -> dict[str, Any]:
        keywords = list(inspect.signature(self.build).parameters.values())[1:]
        return {keyword.name: keyword.default for keyword in keywords}

    @cached
    def options(self) -> list[str]:
        return list(self._defaults)

    def all_flags(self) -> dict[str, Flag]:
        """A keyword with no flag of its own gets one from the type of its default."""
        kinds: dict[type, Any] = {bool: "switch", int: "number", float: "number"}
        found = {name: Flag(kinds.get(type(self._defaults[name]), "text")) for name in self.options}
        return (
            found
            | {name: Flag("column", "its column") for name in self.covariates}
            | dict(self.flags)
        )

    def describe(self, options: Mapping[str, Any]) -> str:
        """Its own keywords that differ from their defaults, as text."""

        def shown(value: Any) -> str:
            if isinstance(value, list | tuple | range | np.ndarray):
                if len(value) > MAX_SHOWN:
                    return f"{shown(list(value[:3]))},...({len(value)})"
                return ",".join(map(shown, value))
            return (
                f"{value:.12g}"
                if checks.is_number(value)
                else getattr(value, "__name__", str(value))
            )

        texts = {name: shown(options[name]) for name in self.options if name in options}
        return " ".join(
            f"{name}={text}"
            for name, text in texts.items()
            if text != shown(self._defaults[name]) or callable(options[name])
        )

    def check_options(self, options: dict[str, Any]) -> None:
        checks.keywords(self.name, options, self.options, SHARED_OPTIONS)


PROCEDURES: dict[str, Procedure] = {}


def register(procedure: Procedure) -> Procedure:
    PROCEDURES[procedure.name] = procedure
    return procedure


def find(test: Any, options: dict[str, Any] | None = None) -> Procedure:
    """By name, in any case and with hyphens, spaces or underscores, or by its function.

    `paired` is taken out of the options, and picks the test of that name for pairs.
    """
    name = getattr(test, "__name__", test)
    if isinstance(name, str) and name not in PROCEDURES:
        name = re.sub(r"[-–\s]", "_", name.lower())
        name = name if name in PROCEDURES else ALIASES.get(name, name)
        advice = ADVICE.get(name.replace("'", "").removesuffix("_test")) or ADVICE.get(name)
        if advice and name not in PROCEDURES:
            raise ValueError(f"unknown test {test!r}; {advice}")
    procedure = PROCEDURES[checks.one_of("test", name, PROCEDURES)]
    if options and options.pop("paired", False) and not procedure.pairing:
        if f"{name}_paired" not in PROCEDURES:
            raise ValueError(f"{name} has no paired form; use wilcoxon, sign_test or fisher_pitman")
        return PROCEDURES[f"{name}_paired"]
    return procedure


def available_tests() -> dict[str, str]:
    """The name and title of every test."""
    return {name: procedure.title for name, procedure in PROCEDURES.items()}
