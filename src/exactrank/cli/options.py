"""Groups of options that several commands share."""

import csv
import dataclasses
import functools
import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from ..inference.settings import METHOD_NAMES
from ..procedures.options import SIDE_OPTIONS
from ..procedures.registry import PROCEDURES, Flag, Procedure, find
from .help import OWN_HEADING

KEYWORD = inspect.Parameter.KEYWORD_ONLY
TestName = Annotated[str, Argument(metavar="TEST", help=", ".join(PROCEDURES))]


class OwnOptions(dict[str, Any]):
    """The keywords of particular tests that were given. The registry supplies their flags."""


def _flag_parameters() -> dict[str, tuple[Flag, inspect.Parameter]]:
    kinds: dict[str, Flag] = {}
    users: dict[str, dict[str, list[str]]] = {}  # by flag and by its help: the tests
    for procedure in PROCEDURES.values():
        for name, flag in procedure.all_flags().items():
            known = kinds.setdefault(name, flag)
            if known.kind != flag.kind and "numbers" in (known.kind, flag.kind):
                kinds[name] = known._replace(kind="numbers or text")
            users.setdefault(name, {}).setdefault(flag.help, []).append(procedure.name)
    by_name = {}
    for name, flag in kinds.items():
        parts = [f"{', '.join(tests)}: {text}".strip(": ") for text, tests in users[name].items()]
        kind: Any = {"words": list[str], "switch": bool}.get(flag.kind, str)
        names = [f"--{spelling}" for spelling in (flag.other_name, name)] if flag.other_name else []
        annotation = Annotated[kind | None, Option(*names, help="; ".join(parts) + ".")]
        by_name[name] = flag, inspect.Parameter(name, KEYWORD, default=None, annotation=annotation)
    return by_name


def _flag_value(name: str, flag: Flag, given: Any) -> Any:
    if flag.kind == "words":
        items = words(given) or []
        return items[0] if len(items) == 1 else items
    if flag.kind.endswith(" or text") and not given[:1].isalpha():
        flag = flag._replace(kind="numbers" if flag.kind == "numbers or text" else "number")
    if flag.kind not in ("number", "numbers"):
        return given
    values = numbers("--" + name.replace("_", "-"), given) or []
    return values[0] if flag.kind == "number" and len(values) == 1 else values


def with_options(command: Callable[..., None], headings: dict[str, str]) -> Callable[..., None]:
    """Spread a command's dataclasses into their fields, and add the tests' flags, for Typer."""
    spread: dict[str, inspect.Parameter] = {}
    groups, of_test = {}, None
    for name, parameter in inspect.signature(command).parameters.items():
        if parameter.annotation is OwnOptions:
            of_test = name
        elif dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            spread |= inspect.signature(parameter.annotation).parameters  # type: ignore[arg-type]
        else:
            spread[name] = parameter
    flags = {
        name: pair for name, pair in _flag_parameters().items() if of_test and name not in spread
    }
    spread |= {name: parameter for name, (_, parameter) in flags.items()}

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        for name, group in groups.items():
            fields = {field.name: given.pop(field.name) for field in dataclasses.fields(group)}
            given[name] = group(**fields)  # type: ignore[operator]
        if of_test:
            given[of_test] = OwnOptions(
                (name, _flag_value(name, flag, value))
                for name, (flag, _) in flags.items()
                if (value := given.pop(name)) is not None
            )
        command(**given)

    parameters = [parameter.replace(kind=KEYWORD) for parameter in spread.values()]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    gathered.headings = headings | dict.fromkeys(flags, OWN_HEADING)  # type: ignore[attr-defined]
    return gathered


def words(given: str | list[str] | None) -> list[str] | None:
    """Gather the items from repeated options and from commas. Double quotes protect a comma."""
    if not given:
        return None
    lines = [given] if isinstance(given, str) else given
    return [word.strip() for row in csv.reader(lines, skipinitialspace=True) for word in row]


def numbers(option: str, given: str | list[str] | None) -> list[float] | None:
    try:
        return [float(word) for word in words(given) or []] or None
    except ValueError:
        raise ValueError(f"{option} takes numbers separated by commas; got {given!r}") from None


def _bytes(text: str | None) -> int | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*(?:e\d\d?)?)\s*(?:([kmgt])(i?))?b?", text.strip().lower())
    if not match:
        raise ValueError(f"--max-memory takes a size such as 500MB or 8GB; got {text!r}")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))


@dataclass
class Tuning:
    """The keywords of every test."""

    method: Annotated[str, Option(help=", ".join(METHOD_NAMES))] = "auto"
    alternative: Annotated[
        str | None,
        Option(
            help="Trends: increasing, decreasing, two-sided. Two samples: two-sided, less, greater."
        ),
    ] = None
    two_sided: Annotated[
        str | None,
        Option(help="distance from the mean, the smaller tail doubled, or for tables probability."),
    ] = None
    continuity: Annotated[bool, Option("--continuity", help="Correct the asymptotic p-value.")] = (
        False
    )
    paired: Annotated[bool, Option("--paired", help="fisher_pitman: on pairs.")] = False
    precision: Annotated[
        float | None, Option(help="The relative half-width that is enough for p, such as 0.1.")
    ] = None
    n_resamples: Annotated[int | None, Option(help="Monte Carlo draws.")] = None
    seed: Annotated[int | None, Option("--seed", "--rng", help="Reproduces a random run.")] = None
    bound_width: Annotated[float | None, Option(help="Width wanted of bounded p-values.")] = None
    workers: Annotated[int | None, Option(help="Threads. Default: all usable cores.")] = None
    max_memory: Annotated[str | None, Option(help="Such as 500MB or 8GB.")] = None
    progress: Annotated[
        bool | None,
        Option("--progress/--no-progress", help="A bar on long work. Default: on a terminal."),
    ] = None

    def beside(self, of_test: OwnOptions) -> dict[str, Any]:
        """Return the keywords that say what is tested."""
        return of_test | {name: given for name in SIDE_OPTIONS if (given := getattr(self, name))}

    def procedure(self, name: str) -> Procedure:
        return find(name, {"paired": self.paired})

    def settings(self) -> dict[str, Any]:
        return {
            "method": self.method.replace("-", "_"),
            "precision": self.precision,
            "n_resamples": self.n_resamples,
            "rng": self.seed,
            "bound_width": self.bound_width,
            "workers": self.workers,
            "max_memory": _bytes(self.max_memory),
            "progress": sys.stderr.isatty() if self.progress is None else self.progress,
        }


@dataclass
class Comparing:
    """The keywords of the multiple comparisons. Any of them asks for those."""

    pairwise: Annotated[bool, Option("--pairwise", help="Compare pairs of groups.")] = False
    control: Annotated[
        str | None, Option(help="Only with this group. --alternative then applies to these pairs.")
    ] = None
    ranking: Annotated[str | None, Option(help="joint (default), or pairwise.")] = None
    step_down: Annotated[
        bool,
        Option(
            "--step-down", help="Adjust step by step. For a trend test, find the no-effect dose."
        ),
    ] = False
    protected: Annotated[
        bool, Option("--protected", help="Reject no pair unless the test rejects.")
    ] = False

    def split(self, tested: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the test's keywords, and those of the comparisons."""
        rules = {name: given for name, given in vars(self).items() if given and name != "pairwise"}
        if self.control and "alternative" in tested:
            rules["alternative"] = tested["alternative"]
        return {name: given for name, given in tested.items() if name not in rules}, rules
