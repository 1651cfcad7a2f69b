"""Completes the signatures and docstrings of the public functions, as SciPy does with its own.

A function declares its shared keywords as `**options: Unpack[SomeOptions]`, which type checkers
read. `public` spells those out for `help`, and gives each parameter its entry from the glossary.
"""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, TypeVar, cast, get_args, overload

from .glossary import DEFAULTS, GLOSSARY, names_of
from .references import REFERENCES

if TYPE_CHECKING:
    from .null.settings import MethodName
    from .procedures.features.results import Results
    from .procedures.options import Adjustment, NanPolicy, Side, TrendSide
    from .procedures.results.result import Result

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
SECTIONS = "Parameters", "Returns", "Notes", "References", "Examples"
HEADING = re.compile(rf"^({'|'.join(SECTIONS)})\n-+\n", re.MULTILINE)
KEYWORD = inspect.Parameter.KEYWORD_ONLY
RESULT = "Result\n    The statistic and the p-value, how they were found, and any estimate."
OF_BATCHES = {"axis": int | None, "adjust": str | None, "executor": Any}
OF_SAMPLES = {"strata": Any}


class TakesBatches(Protocol[Arguments]):
    """A test that gives a Result, or along an `axis` the Results of many features."""

    __name__: str

    @overload
    def __call__(  # type: ignore[overload-overlap]
        self,
        *samples: Any,
        axis: int,
        adjust: "Adjustment | None" = None,
        method: "MethodName" = "auto",
        alternative: "Side | TrendSide | None" = None,
        nan_policy: "NanPolicy" = "raise",
        **options: Any,
    ) -> "Results": ...
    @overload
    def __call__(
        self, *samples: Any, axis: None, method: "MethodName" = "auto", **options: Any
    ) -> "Result": ...
    @overload
    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> "Result": ...


def _spelled_out(function: Callable[..., Any], more: dict[str, Any]) -> inspect.Signature:
    signature = inspect.signature(function)
    if (
        not (last := list(signature.parameters.values())[-1:])
        or last[0].kind != last[0].VAR_KEYWORD
    ):
        return signature
    *parameters, packed = signature.parameters.values()
    shared = get_args(packed.annotation)[0].__annotations__ | more
    if "strata" not in more:  # It is for independent groups alone.
        shared.pop("strata", None)
    parameters += [
        inspect.Parameter(name, KEYWORD, default=DEFAULTS[name], annotation=shared[name])
        for name in DEFAULTS
        if name in shared and name not in signature.parameters
    ]
    if "test" in signature.parameters:  # Its own keywords depend on the test.
        parameters = [one for one in parameters if one.name != "tied_scores"]
        parameters.append(packed.replace(name="own", annotation=Any))
    return signature.replace(parameters=parameters)


def _parameters(signature: inspect.Signature, own: str) -> str:
    """In the order of the signature. One entry may serve several names."""
    entries: dict[str, str] = {}
    for entry in re.findall(r"^\S.*\n(?:    .*\n?)*", own + "\n", re.MULTILINE):
        entries |= dict.fromkeys(names_of(entry), entry.rstrip())
    names = (name for name in signature.parameters if name != "self")
    return "\n".join(dict.fromkeys(entries.get(name) or GLOSSARY[name] for name in names))


def _complete(function: Any, more: dict[str, Any]) -> Any:
    function.__signature__ = signature = _spelled_out(function, more)
    if function.__doc__ is None:  # Python was told to leave docstrings out.
        return function
    summary, *parts = HEADING.split(inspect.cleandoc(function.__doc__) + "\n")
    sections = dict(zip(parts[::2], map(str.rstrip, parts[1::2]), strict=True))
    sections["Parameters"] = _parameters(signature, sections.get("Parameters", ""))
    sections.setdefault(
        "Returns", RESULT + "\n    With `axis`, it gives `Results`." * ("axis" in more)
    )
    cited = REFERENCES.get(function.__name__, ())
    sections["References"] = "\n\n".join(textwrap.fill(one, 96) for one in cited)
    shown = [
        f"{name}\n{'-' * len(name)}\n{sections[name]}" for name in SECTIONS if sections.get(name)
    ]
    function.__doc__ = "\n\n".join([summary.rstrip(), *shown]) + "\n"
    return function


def public(function: Function) -> Function:
    return cast(Function, _complete(function, {}))


def public_strata(function: Function) -> Function:
    return cast(Function, _complete(function, OF_SAMPLES))


def public_batch(function: Callable[Arguments, "Result"]) -> TakesBatches[Arguments]:
    """For a test that also takes `axis`, `adjust` and `executor`."""
    return cast(TakesBatches[Arguments], _complete(function, OF_BATCHES))


def public_samples(function: Callable[Arguments, "Result"]) -> TakesBatches[Arguments]:
    """For a test of independent groups, which takes `strata` as well."""
    return cast(TakesBatches[Arguments], _complete(function, OF_BATCHES | OF_SAMPLES))
