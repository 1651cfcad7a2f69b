"""The one list of tests, through which studies and the command line find them."""

import inspect
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from .. import checks
from ..design.layouts import Needs, Samples
from ..design.observations import Observations
from ..errors import warn
from ..released import PROCEDURE_KEYWORDS
from ..statistics.base import Model
from ..statistics.scores import Score
from ..stored import cached
from . import strata
from .estimation.effect_sizes import EffectSize
from .estimation.estimands import Estimand
from .options import SHARED_OPTIONS
from .other_names import ADVICE, ALIASES
from .traits import Alternatives, Shortcuts, Wording, with_flat_keywords

# What a null law depends on: the design alone, also the pattern of ties, or the values themselves.
Dependence = Literal["design", "ties", "values"]

MAX_SHOWN = 50  # So many items of an option are shown.


class Flag(NamedTuple):
    """How the command line takes one of a test's own keywords."""

    kind: Literal[
        "text",
        "words",
        "number",
        "numbers",
        "number or text",
        "numbers or text",
        "switch",
        "column",
    ] = "text"
    help: str = ""
    other_name: str | None = None


@with_flat_keywords
@dataclass(frozen=True)
class Procedure:
    """A test: how its model is built, which data it takes, and what its report shows.

    Only the first three fields are needed. Any field of its four parts may be given as a keyword
    of its own, such as `blocked=True`, and read as an attribute. The comments beside the fields,
    here and in those parts, explain them.
    """

    name: str
    title: str
    build: Callable[..., Model]  # It takes Observations, and the test's own keywords.
    needs: Needs = Needs()
    alternatives: Alternatives = Alternatives()
    wording: Wording = Wording()
    shortcuts: Shortcuts = Shortcuts()
    flags: Mapping[str, Flag] = field(default_factory=dict, compare=False)
    scores: Callable[..., list[Score]] | None = None  # It takes the test's own keywords.
    depends_on: Dependence | None = None  # If it is None, dependence.py finds out.
    estimand: Estimand | None = None
    effect_size: EffectSize | None = None
    # These fields differ.
    in_strata: Mapping[str, Any] = field(default_factory=dict, compare=False)

    if TYPE_CHECKING:

        def __init__(self, *ordered: Any, **named: Any) -> None: ...

    def __reduce__(self) -> tuple[Any, ...]:
        if self.is_registered:
            return find, (self.name,)
        if (plain := PROCEDURES.get(self.name)) and vars(plain).get("stratified") is self:
            return getattr, (plain, "stratified")
        return Procedure, tuple(getattr(self, name) for name in PROCEDURE_KEYWORDS)

    @property
    def is_registered(self) -> bool:
        return PROCEDURES.get(self.name) is self

    @cached
    def layout(self) -> Samples:
        return self.needs.layout(self.name)

    @cached
    def _defaults(self) -> dict[str, Any]:
        keywords = list(inspect.signature(self.build).parameters.values())[1:]
        return {
            keyword.name: keyword.default for keyword in keywords if keyword.name != "alternative"
        }

    @property
    def default_side(self) -> str:
        usual = "increasing" if self.needs.trend else "two-sided"
        return self.alternatives.alternative or next(iter(self.alternatives.sides or [usual]))

    @cached
    def takes_alternative(self) -> bool:
        return "alternative" in inspect.signature(self.build).parameters

    @cached
    def stratified(self) -> "Procedure":
        """A test of independent groups, as a test of blocks."""
        changes: dict[str, Any] = {
            "title": f"{self.title} stratified",
            "blocked": True,
            "estimand": None,
            "effect_size": None,
            "in_tables": None,
        }
        changes |= {"caution": None, "at_once": None, "derive": strata.deriving(self.needs.derive)}
        if not self.needs.scores_strata:
            changes["build"] = strata.summing(self.build, self.needs.derive is not None)
        return replace(self, **changes | dict(self.in_strata))

    def for_data(self, data: Observations | None) -> "Procedure":
        return self.stratified if data and len(data.counts) > 1 and not self.needs.blocked else self

    @cached
    def options(self) -> list[str]:
        return list(self._defaults)

    @property
    def margin_keyword(self) -> str:
        """The name of its parameter's value under the null hypothesis, if it has one."""
        return next((name for name in ("margin", "mu") if name in self.options), "")

    def margin_of(self, options: Mapping[str, Any]) -> tuple[float, ...]:
        """Return the margin, unless it is the usual one of no effect."""
        usual = self._defaults.get(self.margin_keyword)
        margin = options.get(self.margin_keyword, usual)
        is_changed = checks.is_number(margin) and margin != usual
        return (float(margin),) if is_changed and self.estimand else ()

    @property
    def takes_covariates(self) -> bool:
        is_of_groups = self.layout.has_groups and not (self.needs.complete or self.layout.is_table)
        return is_of_groups and bool(self.scores or self.needs.scores_strata)

    def all_flags(self) -> dict[str, Flag]:
        """A keyword with no flag of its own gets one from the type of its default."""
        kinds: dict[type, Any] = {bool: "switch", int: "number", float: "number"}
        flags = {name: Flag(kinds.get(type(self._defaults[name]), "text")) for name in self.options}
        if self.takes_covariates:
            flags["covariates"] = Flag("words", "a column to adjust for", "covariate")
        if self.margin_keyword and self.estimand:
            flags["equivalence"] = Flag("numbers", "two margins, for two one-sided tests")
        columns = {name: Flag("column", "its column") for name in self.needs.covariates}
        return flags | columns | dict(self.flags)

    def describe(self, options: Mapping[str, Any]) -> str:
        """Return its own keywords that differ from their defaults, as text."""

        def shown(value: Any) -> str:
            if isinstance(value, list | tuple | range | np.ndarray):
                if len(value) > MAX_SHOWN:
                    return f"{shown(list(value[:3]))},...({len(value)})"
                return ",".join(map(shown, value))
            if checks.is_number(value) and abs(value) <= sys.float_info.max:
                return f"{value:.12g}"
            return getattr(value, "__name__", str(value))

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
    """Make a test known by its name, to `analyze`, the studies and the command line."""
    old = PROCEDURES.get(procedure.name)
    is_built_in = old and getattr(old.build, "__module__", "").startswith(__package__)
    if is_built_in and old is not procedure:
        warn(
            f"This replaces the built-in test {procedure.name!r} wherever it is asked for by name."
        )
    PROCEDURES[procedure.name] = procedure
    return procedure


def find(test: Any, options: Mapping[str, Any] | None = None) -> Procedure:
    """Find a test by its function, or by its name in any case and with any separators.

    The option `paired` picks the test of that name for pairs.
    """
    if isinstance(attached := getattr(test, "procedure", test), Procedure):
        return attached
    name = getattr(test, "__name__", test)
    if isinstance(name, str) and name not in PROCEDURES:
        name = re.sub(r"[-–\s]", "_", name.lower())
        name = name if name in PROCEDURES else ALIASES.get(name, name)
        advice = ADVICE.get(name.replace("'", "").removesuffix("_test")) or ADVICE.get(name)
        if advice and name not in PROCEDURES:
            raise ValueError(f"unknown test {test!r}; {advice}")
    procedure = PROCEDURES[checks.one_of("test", name, PROCEDURES)]
    if options and options.get("paired") and not procedure.layout.is_paired:
        if f"{name}_paired" not in PROCEDURES:
            raise ValueError(f"{name} has no paired form; use wilcoxon, sign_test or fisher_pitman")
        return PROCEDURES[f"{name}_paired"]
    return procedure


def available_tests() -> dict[str, str]:
    """List the tests.

    Returns
    -------
    dict
        The title of every test, by its name.

    Examples
    --------
    >>> available_tests()["kruskal"]
    'Kruskal-Wallis'
    """
    return {name: procedure.title for name, procedure in PROCEDURES.items()}
