"""Completes the signatures and docstrings of the public functions, as SciPy does with its own.

A function declares its shared keywords as `**options: Unpack[SomeOptions]`, which type checkers
read. `public` spells those out for `help`, and gives each parameter its entry from the glossary.
"""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar, cast, get_args

from .glossary import DEFAULTS, GLOSSARY, names_of
from .references import REFERENCES

Function = TypeVar("Function", bound=Callable[..., Any])
SECTIONS = "Parameters", "Returns", "Notes", "References", "Examples"
HEADING = re.compile(rf"^({'|'.join(SECTIONS)})\n-+\n", re.MULTILINE)
KEYWORD = inspect.Parameter.KEYWORD_ONLY
RESULT = "Result\n    The statistic and the p-value, how they were found, and any estimate."


def _spelled_out(function: Callable[..., Any], more: dict[str, Any]) -> inspect.Signature:
    signature = inspect.signature(function)
    last = list(signature.parameters.values())[-1:]
    if not last or last[0].kind != last[0].VAR_KEYWORD:
        return signature
    *parameters, packed = signature.parameters.values()
    shared = get_args(packed.annotation)[0].__annotations__ | more
    if "strata" not in more:  # These are for independent groups alone.
        shared = {
            name: kind for name, kind in shared.items() if name not in ("strata", "covariates")
        }
    parameters += [
        inspect.Parameter(name, KEYWORD, default=DEFAULTS[name], annotation=shared[name])
        for name in DEFAULTS
        if name in shared and name not in signature.parameters
    ]
    if "test" in signature.parameters:  # Its own keywords depend on the test.
        parameters = [p for p in parameters if p.name not in ("tied_scores", "equivalence")]
        parameters.append(packed.replace(name="own", annotation=Any))
    return signature.replace(parameters=parameters)


def _parameters(signature: inspect.Signature, written: str) -> str:
    """List them in the order of the signature. One entry may serve several names."""
    entries: dict[str, str] = {}
    for entry in re.findall(r"^\S.*\n(?:    .*\n?)*", written + "\n", re.MULTILINE):
        entries |= dict.fromkeys(names_of(entry), entry.rstrip())
    names = (name for name in signature.parameters if name != "self")
    return "\n".join(dict.fromkeys(entries.get(name) or GLOSSARY[name] for name in names))


def completed(function: Any, more: dict[str, Any]) -> Any:
    function.__signature__ = signature = _spelled_out(function, more)
    if function.__doc__ is None:  # Python was told to leave docstrings out.
        return function
    summary, *parts = HEADING.split(inspect.cleandoc(function.__doc__) + "\n")
    sections = dict(zip(parts[::2], map(str.rstrip, parts[1::2]), strict=True))
    sections["Parameters"] = _parameters(signature, sections.get("Parameters", ""))
    sections.setdefault(
        "Returns", RESULT + ("\n    With `axis`, it gives `Results`." if "axis" in more else "")
    )
    cited = REFERENCES.get(function.__name__, ())
    sections["References"] = "\n\n".join(textwrap.fill(key, 96) for key in cited)
    shown = [
        f"{name}\n{'-' * len(name)}\n{sections[name]}" for name in SECTIONS if sections.get(name)
    ]
    function.__doc__ = "\n\n".join([summary.rstrip(), *shown]) + "\n"
    return function


def public(function: Function) -> Function:
    return cast(Function, completed(function, {}))
