"""Alternatives in which each group draws from its own probabilities, or from a pilot sample."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..design.inputs.containers import of_samples
from ..procedures.registry import Procedure
from .alternatives import Alternative
from .tie_shares import SUM_SLACK

ROUNDING = 1e-12  # A probability this far below 0 is rounding.


@dataclass(frozen=True, kw_only=True)
class Categories(Alternative):
    """`location` and `scale` only tell which groups have the same distribution."""

    values: np.ndarray
    chances: np.ndarray  # groups × values
    title: str

    @classmethod
    def of(cls, values: np.ndarray, chances: np.ndarray, title: str) -> Self:
        kinds = np.unique(chances.round(12), axis=0, return_inverse=True)[1].reshape(-1, 1) + 1.0
        return cls(kinds, kinds, [], values=values, chances=chances, title=title)

    def times(self, effect: float) -> Self:
        """Effect 0 gives every group the mean of the distributions."""
        chances = (pooled := self.chances.mean(0)) + effect * (self.chances - pooled)
        if chances.min() < -ROUNDING:
            raise ValueError(f"an effect of {effect:g} would make a probability negative")
        return self.of(self.values, chances.clip(0), self.title)

    def breaks_ties(self) -> bool:
        return False

    def columns(self) -> dict[str, str]:
        return {"distribution": self.title}

    def identity(self) -> list[Any]:
        return [self.values, self.chances]

    def simulate(
        self, n: int, groups: np.ndarray, blocks: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        uniform, drawn = rng.random((n, len(groups))), np.empty((n, len(groups), 1))
        for group, chances in enumerate(self.chances):
            is_in = groups == group
            drawn[:, is_in, 0] = self.values[
                chances.cumsum()[:-1].searchsorted(uniform[:, is_in], "right")
            ]
        return drawn


@dataclass(frozen=True, kw_only=True)
class PilotBlocks(Categories):
    """Pairs or blocks are drawn whole, with their dependence. Each is a row of `values`."""

    effect: float = 1.0

    def times(self, effect: float) -> Self:
        """Let this share of the blocks keep their order, and shuffle the others."""
        if not 0 <= effect <= 1:
            raise ValueError(
                f"the effect of a pilot in blocks lies between 0 and 1; got {effect:g}"
            )
        kinds = self.location if effect else np.ones_like(self.location)
        return replace(self, effect=effect, location=kinds, scale=kinds)

    def simulate(
        self, n: int, groups: np.ndarray, blocks: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        shape = n, blocks[-1] + 1
        rows = self.values[rng.integers(len(self.values), size=shape)]
        rows = np.where(rng.random((*shape, 1)) < self.effect, rows, rng.permuted(rows, axis=2))
        return rows[:, blocks, groups, None]


def _of_probabilities(given: Any, k: int) -> Categories:
    try:
        chances = np.array(given, float)
    except (TypeError, ValueError):
        chances = np.zeros(0)
    if chances.ndim != 2 or len(chances) != k:
        raise ValueError(f"probabilities needs a row of equal length for each of the {k} groups")
    if not (chances.min() >= 0 and (abs(chances.sum(1) - 1) <= SUM_SLACK).all()):
        sums = ", ".join(f"{x:g}" for x in chances.sum(1))
        raise ValueError(
            f"probabilities must be positive, and each row add up to 1; they give {sums}"
        )
    title = "/".join(",".join(f"{x:.4g}" for x in row) for row in chances)
    values = np.arange(1.0, chances.shape[1] + 1)
    return Categories.of(values, chances / chances.sum(1, keepdims=True), f"categories {title}")


def pilot_samples(procedure: Procedure, given: Any) -> list[Any]:
    """A frame has one in each column. A test of pairs also takes their differences alone."""
    if hasattr(given, "items"):
        return [
            column.dropna() if hasattr(column, "dropna") else column for _, column in given.items()
        ]
    samples = list(given) if np.iterable(given) else [given]
    if procedure.layout.takes_differences and len(samples) and not np.ndim(samples[0]):
        samples = [samples]
    if procedure.layout.takes_differences and len(samples) == 1:
        samples.append(np.zeros(len(samples[0])))
    return samples


def _of_pilot(procedure: Procedure, given: Any, counts: np.ndarray) -> Categories:
    k, is_matched = counts.shape[1], procedure.layout.is_paired or procedure.needs.complete
    has_rows = is_matched and hasattr(given, "columns")
    samples = pilot_samples(procedure, given.dropna() if has_rows else given)
    if len(samples) != k or not all(map(np.ndim, samples)):
        raise ValueError(f"pilot needs a sample for each of the {k} groups")
    rows = of_samples(samples, None, "raise", {})
    values, groups = np.asarray(rows.values.values, float).ravel(), rows.groups.codes
    sizes = np.bincount(groups, minlength=k)
    if not sizes.all():
        raise ValueError("a pilot sample is empty")
    title = f"pilot of {','.join(map(str, sizes))}"
    distinct, which = np.unique(values, return_inverse=True)
    chances = np.zeros((k, len(distinct)))
    np.add.at(chances, (groups, which), 1 / sizes[groups])
    if not is_matched:
        return Categories.of(distinct, chances, title)
    if np.ptp(sizes):
        raise ValueError(f"the pilot samples of {procedure.name} are matched, so need one length")
    return PilotBlocks.of(values.reshape(k, -1).T, chances, title)


def categories(
    procedure: Procedure, counts: np.ndarray, probabilities: Any, pilot: Any
) -> Categories:
    if probabilities is not None and pilot is not None:
        raise ValueError("give probabilities or pilot, not both")
    if pilot is not None:
        return _of_pilot(procedure, pilot, counts)
    if procedure.layout.is_paired and not procedure.layout.takes_differences:
        raise ValueError("probabilities cannot say how two variables are related; give a pilot")
    return _of_probabilities(probabilities, counts.shape[1])
