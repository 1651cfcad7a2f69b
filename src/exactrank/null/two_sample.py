"""The one-dimensional lattice for two samples: subset sums of each half of the scores."""

import math
from collections.abc import Callable

import numpy as np

from ..errors import TooLargeError
from ..kernels import line
from ..model.score_model import ScoreModel
from ..runtime import Runtime
from .law import Model, Plan
from .line import SECONDS_PER_ADD, LineLaw, Part, Totals

SECONDS_PER_ROW = 15e-9


class SubsetSums:
    """The law of the sum of `size` of the ascending integer `values`."""

    def __init__(self, values: np.ndarray, size: int, split: bool = True):
        self.size, self.lowest = size, int(values[0])
        self.unit = int(np.gcd.reduce(values - values[0])) or 1
        steps = (values - values[0]) // self.unit
        middle = len(values) // 2 if split else len(values)
        self.halves = []
        self.seconds = self.memory = 0.0
        for part in (steps[:middle], steps[middle:]):
            n = len(part)
            prefix = np.concatenate([[0], np.cumsum(part)])
            taken = np.arange(min(size, n) + 1)
            widths = prefix[n] - prefix[n - taken] - prefix[taken] + 1
            fewest = max(0, size - (len(values) - n))
            # A row below `fewest` stops growing once the rest cannot fill it up.
            last = np.minimum(n, n - fewest + taken)
            stored = prefix[last] - prefix[last - taken] - prefix[taken] + 1
            running = np.concatenate([[0], np.cumsum(prefix, dtype=float)])
            adds = (
                running[last + 1]
                - running[taken]
                - running[last - taken + 1]
                - (last - taken + 1) * (prefix[taken] - 1.0)
            )
            self.seconds += (
                adds.sum() * SECONDS_PER_ADD + float((last - taken).sum()) * SECONDS_PER_ROW
            )
            self.memory += 8 * stored.sum(dtype=float) + 100 * n
            self.halves.append((prefix, fewest, np.where(taken < fewest, stored, widths)))
        if self.memory > 30e6:  # past the caches
            self.seconds *= 2.5

    def parts(self, run: Runtime) -> list[Part]:
        def count(prefix: np.ndarray, fewest: int, widths: np.ndarray) -> tuple:
            starts = np.concatenate([[0], np.cumsum(widths)])
            cells = np.zeros(starts[-1])
            exponents = line.subset_sums(run.isa, prefix, fewest, starts, cells, run.check)
            return np.split(cells, starts[1:-1]), exponents.tolist(), prefix.tolist()

        run.expect(self.seconds)
        (a, a_scales, a_least), (b, b_scales, b_least) = run.map(count, self.halves, self.seconds)
        shares = range(self.halves[0][1], len(a))
        top = max(a_scales[c] + b_scales[self.size - c] for c in shares)
        return [
            Part(
                a_least[c] + b_least[self.size - c],
                a[c],
                b[self.size - c],
                math.ldexp(1, a_scales[c] + b_scales[self.size - c] - top),
            )
            for c in shares
        ]

    def totals(self, run: Runtime, origin: int = 0, unit: int = 1) -> Totals:
        """For `origin + unit` times the sum."""
        return Totals(self.parts(run), origin + unit * self.size * self.lowest, unit * self.unit)


def as_subset(model: Model) -> tuple[np.ndarray, int, int] | None:
    """(values, size, origin) if the model's total is origin plus the sum of a subset of values."""
    if not isinstance(model, ScoreModel) or model.form.coefficients is None:
        return None
    counts, coefficients = model.counts, model.form.coefficients
    if len(counts) > 1 or np.count_nonzero(counts) != 2:
        return None
    smaller, larger = sorted(np.flatnonzero(counts[0]), key=lambda group: counts[0, group])
    values = model.scores.values[:, 0]
    return (
        np.sort(values * (coefficients[smaller] - coefficients[larger])),
        int(counts[0, smaller]),
        int(coefficients[larger]) * int(values.sum()),
    )


def _whole(values: np.ndarray, size: int, origin: int) -> Callable[[Runtime], Totals]:
    def build(run: Runtime) -> Totals:
        sums = SubsetSums(values, size, split=False)
        if not run.fits(sums.memory):
            raise TooLargeError(
                f"listing the support needs about {sums.memory / 1e9:.2g} GB. "
                "pvalue, sf, cdf and critical_value do not need it"
            )
        return sums.totals(run, origin)

    return build


def plan(model: Model) -> Plan | None:
    if (subset := as_subset(model)) is None:
        return None
    values, size, origin = subset
    sums = SubsetSums(values, size)
    return Plan(
        "lattice",
        sums.seconds + 2e-4 + 6e-6 * size,
        sums.memory + 600 * size,
        lambda run: LineLaw(model, sums.totals(run, origin), _whole(*subset)),
    )
