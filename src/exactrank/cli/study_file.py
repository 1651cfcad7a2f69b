"""exactrank study: a study of power, from a TOML file."""

import importlib
import sys
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .. import checks
from ..studies.curves import plot_power
from ..studies.power_study import power_study
from .output import PrintedOutput
from .pictures import check_picture, save_picture
from .studies import Plot

FORMAT_VERSION = 1
PASSED_ON = "alpha", "n_simulations", "size_adjusted_by", "method", "n_resamples", "precision"
NEEDED = "tests", "designs", "scenarios"
KEYS = "format_version", *NEEDED, *PASSED_ON, "seed", "title"


@dataclass
class StudyOutput(PrintedOutput):
    """For a table of power, which is printed as in a paper unless it goes to a data file."""

    layout: Annotated[
        str | None, Option(help="study, as in a paper (default where the format allows), or list.")
    ] = None

    def __post_init__(self) -> None:
        checks.one_of("--layout", self.layout or "list", ("study", "list"))
        super().__post_init__()
        self.layout = self.layout or ("study" if self.can_lay_out else "list")


class StudyFile:
    """Its Python files are named from its own folder."""

    def __init__(self, path: Path):
        self.path, self.scripts = path, dict[Path, dict[str, Any]]()
        try:
            self.keys = tomllib.loads(path.read_text("utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise ValueError(f"{path} is not a TOML file in UTF-8: {error}") from None
        version = self.keys.get("format_version", FORMAT_VERSION)
        if checks.whole_number("format_version", version) > FORMAT_VERSION:
            raise ValueError(f"{path} is for a later exactrank; upgrade to run it")
        for key in self.keys:
            checks.one_of(f"key of {path}", key, KEYS)
        if missing := [key for key in NEEDED if key not in self.keys]:
            raise ValueError(f"{path} has no {' and no '.join(missing)}")

    def _script(self, path: Path) -> dict[str, Any]:
        """It is no module, so its functions travel whole to other processes."""
        if path not in self.scripts:
            self.scripts[path] = {"__name__": "__study__", "__file__": str(path)}
            exec(compile(path.read_bytes(), path, "exec"), self.scripts[path])
        return self.scripts[path]

    def function(self, name: Any) -> Any:
        """Find a function from "module:name", "module.name" or "file.py:name"."""
        home, _, attribute = str(name).rpartition(":" if ":" in str(name) else ".")
        try:
            if home.endswith(".py"):
                return self._script(self.path.parent / home)[attribute]
            return getattr(importlib.import_module(home), attribute)
        except (ImportError, AttributeError, KeyError, ValueError, SyntaxError) as error:
            raise ValueError(
                f"cannot find the function {name!r} ({type(error).__name__}: {error}); name it as "
                "in scipy.stats.f_oneway or mine.py:my_test"
            ) from None

    def test(self, given: Any) -> Any:
        """Find a test from a name, or from a table with the key `test` and its keywords."""
        options = dict(given) if isinstance(given, Mapping) else {"test": given}
        keys = [key for key in ("test", "function") if key in options]
        if len(keys) != 1 or not isinstance(name := options.pop(keys[0]), str):
            raise ValueError(
                "a test is a name, or a table such as {test = 'lepage', scores = 'mood'}; "
                f"got {given!r}"
            )
        is_function = keys == ["function"] or "." in name or ":" in name
        return self.function(name) if is_function else name, options

    def scenario(self, given: Any) -> Any:
        is_function = isinstance(given, Mapping) and given.keys() == {"function"}
        given = given["function"] if is_function else given
        return self.function(given) if isinstance(given, str) else given

    def arguments(self) -> dict[str, Any]:
        tests, scenarios = self.keys["tests"], self.keys["scenarios"]
        if isinstance(tests, Mapping):
            tests = {name: self.test(given) for name, given in tests.items()}
        else:
            tests = [self.test(given) for given in (tests if isinstance(tests, list) else [tests])]
        if isinstance(scenarios, Mapping):
            scenarios = {name: self.scenario(given) for name, given in scenarios.items()}
        passed = {key: self.keys[key] for key in PASSED_ON if key in self.keys}
        return {"tests": tests, "designs": self.keys["designs"], "scenarios": scenarios, **passed}


def study(
    file: Annotated[Path, Argument(metavar="FILE", help="The study, in TOML.")],
    out: StudyOutput,
    plot: Plot = None,
    seed: Annotated[int | None, Option(help="In place of the file's seed.")] = None,
    workers: Annotated[int | None, Option(help="Threads. Default: all usable cores.")] = None,
    progress: Annotated[
        bool | None,
        Option("--progress/--no-progress", help="A bar on long work. Default: on a terminal."),
    ] = None,
) -> None:
    check_picture(plot)
    read = StudyFile(file)
    arguments = read.arguments()
    out.check(*map(str, [file, *read.scripts]), plot=plot)
    frame = out.run(
        power_study,
        **arguments,
        rng=read.keys.get("seed") if seed is None else seed,
        workers=workers,
        progress=sys.stderr.isatty() if progress is None else progress,
    )
    if plot:
        save_picture(plot_power(frame, title=read.keys.get("title")), plot)
