"""Options that a message recommends, as data that each front end puts in its own words."""

import contextlib
import shlex
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

FLAG_NAMES = {"times": "time", "seasons": "season"}  # These flags differ from their keywords.
_command = ""  # One process has one front end, whatever its threads. In Python it has no command.


@contextlib.contextmanager
def worded_as_flags(arguments: Sequence[str] = ()) -> Iterator[None]:
    global _command
    before, _command = _command, shlex.join(["exactrank", *arguments])
    try:
        yield
    finally:
        _command = before


def command() -> str:
    """Return the command that is running, if any."""
    return _command


def _spans(numbers: list[int]) -> list[str]:
    """Three or more numbers in a row are written as 7-9."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return [f"{run[0]}-{run[-1]}" if len(run) > 2 else ",".join(map(str, run)) for run in runs]


class Option(NamedTuple):
    """A keyword and its value. With `...` for the value, only the option is named."""

    keyword: str
    value: Any = True

    def flag(self) -> str:
        name, value = FLAG_NAMES.get(self.keyword, self.keyword).replace("_", "-"), self.value
        if isinstance(value, bool) or value is ...:
            return f"--{name}" if value else f"--no-{name}"
        if isinstance(value, list):
            value = ",".join(_spans(value) if self.keyword == "skip_rows" else map(str, value))
        return f"--{name} {shlex.quote(str(value))}"

    def argument(self) -> str:
        value = self.value
        if value is ...:
            return f"{self.keyword}="
        if self.keyword == "skip_rows" and len(value) > 3 and len(_spans(value)) == 1:
            value = range(value[0], value[-1] + 1)
        return f"{self.keyword}={value!r}"

    def __str__(self) -> str:
        return self.flag() if _command else self.argument()


def options(**given: Any) -> str:
    """Return one or several options that are to be given together."""
    return (" " if _command else ", ").join(str(Option(*pair)) for pair in given.items())


def either(command_line: str, python: str) -> str:
    """Return advice that is more than an option."""
    return command_line if _command else python
