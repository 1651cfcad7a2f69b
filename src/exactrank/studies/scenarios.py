"""Where simulated data come from: `power`'s keywords, or the user's own generator."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .. import checks
from ..design.layouts import Samples
from ..errors import warn
from ..procedures.registry import Procedure
from .alternatives import Alternative, as_distribution, distribution_name, draw, effects
from .categories import categories

SHAPE_KEYWORDS = "location", "scale", "distribution", "distributions"
CORRELATIONS = "correlation", "response_correlation"
KEYWORDS = *SHAPE_KEYWORDS, *CORRELATIONS, "probabilities", "pilot", "effect"
BREAKS_TIES = (
    "The distribution is discrete, and this alternative moves a group off its values. That breaks "
    "every tie in one direction, so even a tiny shift shows high power, which real data of this "
    "kind would not have. Shift by whole steps of the response."
)


@dataclass(frozen=True)
class ByGroup(Alternative):
    """Its `errors` hold a distribution for each group, and not for each block."""

    def parameters(self) -> np.ndarray:
        kinds = np.unique([*map(distribution_name, self.errors)], return_inverse=True)[1]
        return np.column_stack([super().parameters(), kinds])

    def columns(self) -> dict[str, str]:
        return super().columns() | {"distribution": "/".join(map(distribution_name, self.errors))}

    def identity(self) -> list[Any]:
        return [*super().identity(), "by group"]

    def simulate(
        self, n: int, groups: np.ndarray, blocks: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        errors = np.empty((n, len(groups), self.n_responses))
        for group, distribution in enumerate(self.errors):
            is_in = groups == group
            errors[:, is_in] = draw(distribution, (n, int(is_in.sum()), self.n_responses), rng)
        return self.location[groups] + self.scale[groups] * errors


@dataclass(frozen=True, kw_only=True)
class Generated(Alternative):
    """The data sets come one by one from a function of a random generator and the design."""

    function: Callable[[np.random.Generator, Any], Any]
    counts: np.ndarray
    layout: Samples

    @classmethod
    def of(cls, function: Callable[..., Any], counts: np.ndarray, layout: Samples) -> Self:
        unknown = np.zeros((counts.shape[1], 1))
        generated = cls(unknown, unknown, [], function=function, counts=counts, layout=layout)
        n_responses = generated.data_set(np.random.default_rng(0)).shape[1]
        return replace(generated, location=np.zeros((counts.shape[1], n_responses)))

    @property
    def design(self) -> Any:
        """The number of pairs, the groups' sizes, or the cells of the blocks."""
        if self.layout.is_paired:
            return len(self.counts)
        return tuple(self.counts[0].tolist()) if len(self.counts) == 1 else self.counts.copy()

    def _samples(self, given: Any) -> list[np.ndarray]:
        shape = getattr(given, "shape", ())[:2]
        is_table = len(self.counts) > 1 and shape == self.counts.shape
        samples = [
            np.ma.filled(np.asanyarray(sample, float), np.nan)
            for sample in (np.asanyarray(given).swapaxes(0, 1) if is_table else given)
        ]
        if self.layout.takes_differences and samples and not samples[0].ndim:
            return [np.array(samples), np.zeros(len(samples))]
        if self.layout.takes_differences and len(samples) == 1:
            return [samples[0], np.zeros_like(samples[0])]
        return samples

    def data_set(self, rng: np.random.Generator) -> np.ndarray:
        """Return observations × responses, group after group."""
        given, sizes = self.function(rng, self.design), self.counts.sum(0).tolist()
        try:
            samples = self._samples(given)
            lengths, values = [*map(len, samples)], np.concatenate(samples)
        except (TypeError, ValueError):
            lengths, values = [], np.zeros(0)
        if lengths != sizes or values.ndim > 2:
            raise ValueError(
                f"a scenario's function must return a sample of numbers for each group, of sizes "
                f"{sizes}; got {f'sizes {lengths}' if lengths else f'{given!r:.60}'}"
            )
        if np.isnan(values).any():
            raise ValueError("a scenario's function returned a missing value")
        return values.reshape(len(values), -1)

    def times(self, effect: float) -> Self:
        return self

    def parameters(self) -> np.ndarray:
        raise ValueError(
            "pairwise needs to know which groups differ, which a scenario's function does not say"
        )

    def columns(self) -> dict[str, str]:
        name = getattr(self.function, "__name__", "")
        return {"distribution": name if name.isidentifier() else "own"}

    def identity(self) -> list[Any]:
        rng = np.random.default_rng(0)
        return [hashlib.sha256(self.data_set(rng).round(9).tobytes()).hexdigest() for _ in "ab"]

    def simulate(
        self, n: int, groups: np.ndarray, blocks: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        values = np.empty((n, len(groups), self.n_responses))
        values[:, groups.argsort(kind="stable")] = [self.data_set(rng) for _ in range(n)]
        return values


def _by_group(counts: np.ndarray, given: Mapping[str, Any]) -> Alternative:
    each, k = given["distributions"], counts.shape[1]
    if clashing := [name for name in ("distribution", *CORRELATIONS) if name in given]:
        raise ValueError(f"give distributions or {clashing[0]}, not both")
    if not isinstance(each, list | tuple) or len(each) != k:
        raise ValueError(f"distributions needs one for each of the {k} groups")
    errors = [*map(as_distribution, each)]
    if len({getattr(distribution, "dim", 1) for distribution in errors}) > 1:
        raise ValueError("the distributions differ in their number of responses")
    first = Alternative.check(counts, given.get("location"), given.get("scale"), errors[0])
    return ByGroup(first.location, first.scale, errors)


def _of_keywords(procedure: Procedure, counts: np.ndarray, given: Mapping[str, Any]) -> Alternative:
    if "probabilities" in given or "pilot" in given:
        if any(name in given for name in (*SHAPE_KEYWORDS, *CORRELATIONS)):
            raise ValueError(
                "probabilities and pilot each say the whole alternative; leave out location, "
                "scale, distribution and correlation"
            )
        return categories(procedure, counts, given.get("probabilities"), given.get("pilot"))
    if "distributions" in given:
        return _by_group(counts, given)
    is_one = procedure.layout.takes_differences and "correlation" not in given
    check = Alternative.for_pairs if is_one else Alternative.check
    alternative = check(
        counts, given.get("location"), given.get("scale"), given.get("distribution", "normal")
    )
    alternative = alternative.of_responses(given.get("response_correlation"))
    return alternative.dependent(counts, given.get("correlation"))


def read_scenario(
    procedure: Procedure, counts: np.ndarray, given: Any
) -> tuple[Alternative, list[float]]:
    """Return the alternative and its effects. The procedure says what kind of data these are."""
    if callable(given):
        return Generated.of(given, counts, procedure.layout), [1.0]
    if not isinstance(given, Mapping):
        raise ValueError(
            "a scenario is a dict of keywords such as location and scale, or a function of "
            f"(rng, design); got {given!r:.60}"
        )
    for name in given:
        checks.one_of("keyword of a scenario", name, KEYWORDS)
    given = {name: value for name, value in given.items() if value is not None}
    return _of_keywords(procedure, counts, given), effects(given.get("effect", 1.0))


def warn_of_broken_ties(alternative: Alternative, multipliers: list[float]) -> None:
    if any(alternative.times(multiplier).breaks_ties() for multiplier in multipliers):
        warn(BREAKS_TIES)
