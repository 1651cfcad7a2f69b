"""A law held as a list of weighted outcomes."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..model.exact_value import ExactQuadratic
from ..model.forms import Shape
from ..model.score_model import ScoreModel
from ..runtime import Runtime, ranges
from .law import Law, Model, Tail, merge_atoms

BYTES_PER_OUTCOME = 72  # values, masses, and the working copies of a sort


def settle_band(
    model: Model,
    t: float,
    observed: np.ndarray | None,
    list_band: Callable[[], tuple[np.ndarray, np.ndarray]],
) -> tuple[float, float]:
    """The masses within the tolerance of t that lie, exactly, below it and above it.

    `list_band` gives those outcomes' score sums and masses. It is called only if the statistic is
    rational and its values can lie that close.
    """
    if (
        observed is None
        or not isinstance(model, ScoreModel)
        or model.shape != Shape.SQUARES
        or not model.scores.rational
    ):
        return 0.0, 0.0
    if model.form.left.shape == (model.counts.size,) * 2 and model.form.right.shape == (1, 1):
        # A multiple of the sum of S² / n, whose steps are known without exact arithmetic.
        sizes = model.counts[0].tolist()
        if model.form.right[0, 0] ** 2 / math.lcm(*sizes) > 4 * model.tolerance(t):
            return 0.0, 0.0
    exact = ExactQuadratic(model.scores)
    if exact.resolution > Fraction(4 * model.tolerance(t)):
        return 0.0, 0.0
    sums, masses = list_band()
    distinct, which = np.unique(sums, axis=0, return_inverse=True)
    gaps = (exact.keys(distinct) - exact.keys(observed[None])[0])[which.ravel()]
    return float(masses[gaps < 0].sum()), float(masses[gaps > 0].sum())


class CloudLaw(Law):
    tabulated = True

    def __init__(
        self, model: Model, values: np.ndarray, masses: np.ndarray, sums: np.ndarray | None = None
    ):
        self.model, self.values, self.masses, self.sums = model, values, masses, sums
        self._table: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of_sums(
        cls,
        model: ScoreModel,
        sums: np.ndarray,
        masses: np.ndarray,
        unit: int = 1,
        origin: np.ndarray | None = None,
    ) -> "CloudLaw":
        """Outcomes whose k × p score sums are ``origin + unit * sums``."""
        law = cls(model, np.empty(len(sums)), masses, sums)
        law._unit, law._origin = unit, 0 if origin is None else origin
        for first, stop in ranges(0, len(sums), 2**18 / model.form.left.size + 64):
            law.values[first:stop] = model.of_sums(law._sums_at(slice(first, stop)))
        return law

    _unit = 1
    _origin: np.ndarray | int = 0

    def _sums_at(self, rows: slice | np.ndarray) -> np.ndarray:
        assert self.sums is not None
        return self.sums[rows].astype(np.int64) * self._unit + self._origin

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        slack = self.model.tolerance(t)
        below, above = self.values < t - slack, self.values > t + slack
        band = np.flatnonzero(~(below | above))
        lower = higher = 0.0
        if len(band) > 1 and self.sums is not None:
            lower, higher = settle_band(
                self.model, t, observed, lambda: (self._sums_at(band), self.masses[band])
            )
        return Tail.counted(
            self.masses[below].sum() + lower,
            self.masses[band].sum() - lower - higher,
            self.masses[above].sum() + higher,
            self.model.countable,
        )

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        if self._table is None:
            self._table = merge_atoms(self.values, self.masses, self.model)
        return self._table
