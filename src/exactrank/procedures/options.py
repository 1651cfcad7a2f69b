"""The keywords that tests share: their types, and the record that a call is parsed into, once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from ..design.inputs.keywords import DataKeywords
from ..glossary import UNSET
from ..inference.settings import MethodOptions, Settings, WorkOptions

Side = Literal["two-sided", "less", "greater"]
TrendSide = Literal["increasing", "decreasing", "two-sided"]
TwoSidedRule = Literal["distance", "doubled", "probability"]
NanPolicy = Literal["raise", "omit"]
TiedScores = Literal["average", "midrank"]
Adjustment = Literal["bonferroni", "holm", "fdr_bh", "westfall_young"]


class Unasked(str):
    """A default as a signature shows it. A call can still tell that nobody asked for it."""


INCREASING: Any = Unasked("increasing")


class DataOptions(TypedDict, total=False):
    nan_policy: NanPolicy
    order: Sequence[Any] | None
    labels: Sequence[Any] | None


class Conventions(TypedDict, total=False):
    two_sided: TwoSidedRule
    continuity: bool


class PlainOptions(MethodOptions, DataOptions, total=False):
    """Those of a test that has no sides, or that names its alternative itself."""

    strata: Sequence[Any] | None  # Only tests of independent groups take these two.
    covariates: Sequence[Any] | None


class Options(PlainOptions, Conventions, total=False):
    alternative: Side | None


class MarginOptions(Options, total=False):
    equivalence: tuple[float, float] | None


class TrendOptions(PlainOptions, Conventions, total=False):
    alternative: TrendSide | None


class ScoreOptions(Options, total=False):
    tied_scores: TiedScores


class TrendScoreOptions(TrendOptions, total=False):
    tied_scores: TiedScores


class LookOptions(TypedDict, total=False):
    title: str | None
    xlabel: str | None
    ylabel: str | None
    labels: Sequence[Any] | None
    log: bool


class BatchOptions(TypedDict, total=False):
    axis: int | None
    adjust: Adjustment | None
    executor: Any


class SeriesOptions(MethodOptions, Conventions, total=False):
    nan_policy: NanPolicy


class TableOptions(MethodOptions, total=False):
    labels: Sequence[Any] | None
    order: Sequence[Any] | None
    continuity: bool
    event: Any
    strata_axis: int | None


class ManyTableOptions(TableOptions, total=False):
    adjust: Adjustment | None
    executor: Any


class StrataOptions(MethodOptions, total=False):
    labels: Sequence[Any] | None
    order: Sequence[Any] | None
    event: Any
    strata_axis: int | None


class RiskOptions(TypedDict, total=False):
    equivalence: tuple[float, float] | None
    method: Literal["auto", "exact", "asymptotic"]
    labels: Sequence[Any] | None
    order: Sequence[Any] | None
    event: Any
    adjust: Adjustment | None
    executor: Any
    progress: Any


class OwnOptions(TypedDict, total=False):
    """The keywords of particular tests, for the functions that take any test by its name."""

    scores: Any
    tied_scores: TiedScores
    combine: Literal["quadratic", "max"]
    at_median: Literal["average", "below", "above"]
    paired: bool
    mu: Any
    zero_method: Literal["wilcoxon", "wilcox", "pratt"]
    weights: Any
    spacings: Any
    pairs: Literal["all", "adjacent"]
    doses: Any
    peak: Any
    weighting: Literal["standardized", "none"]
    events: Any
    censored: Any
    midrank: bool
    event: Any
    lambda_: Literal["pearson", "log-likelihood"]
    block_length: int | Literal["year", "auto"] | None
    margin: float
    ordering: Literal["score", "fisher"]
    equivalence: tuple[float, float] | None


class QuestionOptions(Conventions, OwnOptions, total=False):
    alternative: Side | TrendSide | None


class DesignOptions(WorkOptions, QuestionOptions, total=False):
    pass


class FrameOptions(MethodOptions, QuestionOptions, total=False):
    nan_policy: NanPolicy
    order: Sequence[Any] | None


class StepOptions(FrameOptions, total=False):
    labels: Sequence[Any] | None
    strata: Sequence[Any] | None
    covariates: Sequence[Any] | None
    cluster: Any


SIDE_OPTIONS = "alternative", "two_sided", "continuity"
SETTINGS = tuple(MethodOptions.__annotations__)
SHARED_OPTIONS = *SETTINGS, *SIDE_OPTIONS, *DataOptions.__annotations__


def split(
    keywords: Mapping[str, Any], names: Iterable[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the keywords with these names, and the rest."""
    named = {name: keywords[name] for name in names if name in keywords}
    return named, {name: value for name, value in keywords.items() if name not in named}


def own_options(tested: Mapping[str, Any]) -> dict[str, Any]:
    """Return a test's keywords as its `build` takes them."""
    return split(tested, SIDE_OPTIONS)[1]


@dataclass(frozen=True)
class Call(DataKeywords):
    """What was asked of a test."""

    settings: Settings
    tested: Mapping[str, Any]  # These are the test's own keywords, and those about its sides.
    equivalence: tuple[float, float] | None = None  # These are the margins of two one-sided tests.
    axis: Any = UNSET
    adjust: str | None = None
    executor: Any = None
    keeper: Any = None  # This is a batch's `Keeper`.
