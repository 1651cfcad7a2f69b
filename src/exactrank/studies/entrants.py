"""The tests that one study compares, each under a name of its own."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .. import checks
from ..procedures.registry import Procedure, find

OF_WHOLE_STUDY = "rng", "progress", "executor", "checkpoint"


class Entrant(NamedTuple):
    name: str
    test: Procedure | Callable[..., Any]  # A function of the samples is a competitor.
    options: dict[str, Any]


def _is_pair(given: Any) -> bool:
    return isinstance(given, list | tuple) and len(given) == 2 and isinstance(given[1], Mapping)


def is_listed(tests: Any) -> bool:
    """Tell whether these are several tests, or one with its keywords."""
    return isinstance(tests, list | tuple | set | frozenset | Mapping)


def _is_ours(test: Any) -> bool:
    """SciPy's functions have the names of ours, so the name cannot tell."""
    home = str(getattr(test, "__module__", "")).partition(".")[0]
    is_attached = isinstance(getattr(test, "procedure", None), Procedure)
    return not callable(test) or is_attached or home == __name__.partition(".")[0]


def _entrant(given: Any) -> Entrant:
    test, options = (given[0], dict(given[1])) if _is_pair(given) else (given, {})
    if isinstance(test, functools.partial) and not test.args:
        options, test = test.keywords | options, test.func
    if not _is_ours(test):
        name = getattr(test, "__name__", type(test).__name__)
        return Entrant(name if name.isidentifier() else "function", test, options)
    if shared := [name for name in OF_WHOLE_STUDY if name in options]:
        raise ValueError(f"{shared[0]} is a keyword of the whole study, and not of one test")
    procedure = find(test, options)
    options.pop("paired", None)
    return Entrant(procedure.name, procedure, options)


def _with_keywords(entrant: Entrant) -> str:
    keywords = (
        f"{name}={getattr(value, '__name__', value)!s:.30}"
        for name, value in entrant.options.items()
    )
    return " ".join([entrant.name, *keywords])


def _named_apart(entrants: list[Entrant]) -> list[str]:
    """Tests with one name get their keywords after it, and then a number if they need one."""
    counts = Counter(entrant.name for entrant in entrants)
    names: list[str] = []
    for entrant in entrants:
        name = _with_keywords(entrant) if counts[entrant.name] > 1 else entrant.name
        choices = itertools.chain([name], (f"{name} ({n})" for n in itertools.count(2)))
        names.append(next(choice for choice in choices if choice not in names))
    return names


def list_entrants(tests: Any) -> list[Entrant]:
    """Take one test, a list of them, or a dict by name."""
    checks.in_order("tests", tests)
    if isinstance(tests, Mapping):
        entrants, names = [*map(_entrant, tests.values())], [*map(str, tests)]
    else:
        entrants = [*map(_entrant, tests if is_listed(tests) and not _is_pair(tests) else [tests])]
        names = _named_apart(entrants)
    if not entrants:
        raise ValueError("there are no tests")
    if len(set(names)) < len(names):
        raise ValueError(f"two tests have one name, among {', '.join(names)}")
    return [entrant._replace(name=name) for entrant, name in zip(entrants, names, strict=True)]
