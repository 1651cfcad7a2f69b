"""The signatures of tests that also take strata, or many features along an axis."""

from collections.abc import Callable
from typing import Any, ParamSpec, Protocol, cast, overload

from ..docstrings import Function, completed
from ..inference.settings import MethodName
from .features.results import Results
from .options import Adjustment, NanPolicy, Side, TrendSide
from .results.result import Result

Arguments = ParamSpec("Arguments")
OF_BATCHES = {"axis": int | None, "adjust": str | None, "executor": Any}
OF_SAMPLES = {"strata": Any, "covariates": Any}


class TakesBatches(Protocol[Arguments]):
    """A test that gives a Result, or along an `axis` the Results of many features."""

    __name__: str

    @overload
    def __call__(  # type: ignore[overload-overlap]
        self,
        *samples: Any,
        axis: int,
        adjust: Adjustment | None = None,
        method: MethodName = "auto",
        alternative: Side | TrendSide | None = None,
        nan_policy: NanPolicy = "raise",
        **options: Any,
    ) -> Results: ...
    @overload
    def __call__(
        self, *samples: Any, axis: None, method: MethodName = "auto", **options: Any
    ) -> Result: ...
    @overload
    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result: ...


def public_strata(function: Function) -> Function:
    return cast(Function, completed(function, OF_SAMPLES))


def public_batch(function: Callable[Arguments, Result]) -> TakesBatches[Arguments]:
    """Complete a test that also takes `axis`, `adjust` and `executor`."""
    return cast(TakesBatches[Arguments], completed(function, OF_BATCHES))


def public_samples(function: Callable[Arguments, Result]) -> TakesBatches[Arguments]:
    """Complete a test of independent groups, which takes `strata` as well."""
    return cast(TakesBatches[Arguments], completed(function, OF_BATCHES | OF_SAMPLES))
