"""The keywords that every test shares, validated once."""

import math
import secrets
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, get_args

import numpy as np

from .. import checks
from ..errors import warn
from ..remedies import Option
from ..stored import Stored
from ..system.progress import Progress, check_progress
from ..system.runtime import Runtime, running

MAX_WORKERS = 1024


MethodName = Literal[
    "auto",
    "exact",
    "spectral",
    "bounded",
    "series",
    "crossed",
    "monte_carlo",
    "multilevel",
    "asymptotic",
]
METHOD_NAMES: tuple[str, ...] = get_args(MethodName)
USED_BY = {  # The spectral method declines where so many draws would be closer.
    "n_resamples": ("auto", "monte_carlo", "spectral"),
    "bound_width": ("auto", "bounded"),
    "precision": tuple(name for name in METHOD_NAMES if name != "asymptotic"),
}


class WorkOptions(TypedDict, total=False):
    n_resamples: int | None
    rng: Any
    workers: int | None
    max_memory: int | None
    progress: Progress
    bound_width: float | None
    precision: float | None


class MethodOptions(WorkOptions, total=False):
    method: MethodName


def as_seed(rng: Any) -> int:
    """An integer is the seed. A generator gives one. None gets a fresh one that JSON can hold."""
    if rng is None:
        return secrets.randbits(53)
    if checks.is_number(rng):
        return checks.whole_number("rng", rng, 0) if not isinstance(rng, int) or rng < 0 else rng
    try:
        generator = rng if isinstance(rng, np.random.RandomState) else np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(f"rng must be a seed or a NumPy generator; got {rng!r}") from None
    return int.from_bytes(generator.bytes(8), "little") >> 11


@dataclass(frozen=True)
class Settings(Stored):
    method: str = "auto"
    n_resamples: int | None = None
    seed: int = 0
    workers: int | None = None
    max_memory: int | None = None
    bound_width: float | None = None
    progress: Progress = None
    precision: float | None = None

    transient = ("progress",)

    @classmethod
    def check(
        cls,
        method: str = "auto",
        n_resamples: int | None = None,
        rng: Any = None,
        workers: int | None = None,
        max_memory: int | None = None,
        progress: Progress = None,
        bound_width: float | None = None,
        precision: float | None = None,
    ) -> "Settings":
        def optional(name: str, value: Any) -> int | None:
            return None if value is None else checks.whole_number(name, value)

        check_progress(progress)
        if checks.is_number(n_resamples) and n_resamples == math.inf:  # SciPy asks for a count so.
            if method not in ("auto", "exact"):
                raise ValueError(
                    f"n_resamples=inf asks for a count, and method={method!r} does not"
                )
            method, n_resamples = "exact", None
        if precision is not None and n_resamples is not None:
            raise ValueError("precision and n_resamples both say how many draws to make; give one")
        threads = None if workers == -1 else optional("workers", workers)
        return cls(
            checks.one_of("method", method, METHOD_NAMES),
            optional("n_resamples", n_resamples),
            as_seed(rng),
            threads and min(threads, MAX_WORKERS),
            optional("max_memory", max_memory),
            None if bound_width is None else checks.probability("bound_width", bound_width),
            progress,
            None if precision is None else checks.probability("precision", precision),
        )

    def warn_of_unused(self) -> None:
        """Warn of each setting that the chosen method has no use for."""
        for name, methods in USED_BY.items():
            if getattr(self, name) is not None and self.method not in methods:
                method = Option("method", self.method)
                warn(f"{Option(name, ...)} has no effect on a p-value by {method}.")

    @property
    def is_asymptotic(self) -> bool:
        return self.method == "asymptotic"

    def running(self) -> AbstractContextManager[Runtime]:
        return running(self.workers, self.max_memory, self.progress)
