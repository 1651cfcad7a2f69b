"""The one list of tests, through which studies and the command line find them."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..model.observations import Observations
from ..model.scores import Score
from ..null.law import Model
from ..stored import cached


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
    scores: Callable[..., list[Score]] | None = None  # from the same keywords
    caution: Callable[[Observations, Any], str | None] | None = None  # about the limit law

    def __reduce__(self) -> tuple[Any, ...]:
        return find, (self.name,)

    @cached
    def options(self) -> list[str]:
        return list(inspect.signature(self.build).parameters)[1:]

    def check_options(self, options: dict[str, Any]) -> None:
        for name in options:
            if name not in self.options:
                own = f"; its own options are {', '.join(self.options)}" if self.options else ""
                raise UnknownOptionError(f"{self.name} has no option {name!r}{own}")


class UnknownOptionError(TypeError, ValueError):
    """A keyword that the test does not have."""


PROCEDURES: dict[str, Procedure] = {}


def register(procedure: Procedure) -> Procedure:
    PROCEDURES[procedure.name] = procedure
    return procedure


def find(test: Any) -> Procedure:
    """By name, in any case and with hyphens or underscores, or by its function."""
    name = getattr(test, "__name__", test)
    name = name.lower().replace("-", "_") if isinstance(name, str) else name
    return PROCEDURES[checks.one_of("test", name, PROCEDURES)]


def available_tests() -> dict[str, str]:
    """The name and title of every test."""
    return {name: procedure.title for name, procedure in PROCEDURES.items()}
