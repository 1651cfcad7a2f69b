"""The null distribution that users hold."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, Unpack

import numpy as np

from .. import checks
from ..design import cells
from ..engines.exact.unconditional import NO_ONE_LAW
from ..engines.law import LEVEL_SLACK, Cut, Source, Tail, from_table, running_sums
from ..engines.laws.asymptotic import AsymptoticLaw
from ..engines.sampling.monte_carlo import Draws
from ..errors import DeclinedError, TooLargeError, warn
from ..statistics.base import Model
from ..statistics.forms import Shape
from ..statistics.moments import exact_moments
from ..stored import Stored, added, cached
from .critical_value import CriticalValue, joined
from .doubling import doubled
from .judging import judged
from .methods import METHODS, Request
from .picture import drawn
from .settings import MethodName, MethodOptions, Settings, WorkOptions, as_seed
from .settling import settled
from .solver import Solver

T = TypeVar("T")
SMALL_LEVEL = 1e-5  # Below it, 1 - q would lose digits. Its cube covers that rounding.
FEW_POINTS = 8  # up to this many, single tails are quicker than a table
MANY_POINTS = 2000  # From this many, even a table that must be counted anew is quicker.
FEW_ARRANGEMENTS = 6.6e7  # up to this many, any engine can list the support


@dataclass(frozen=True, eq=False, repr=False)
class NullDistribution(Stored):
    """The distribution of a statistic under the null hypothesis, given the ties.

    It computes on demand and keeps what it has built. Get one from `null_distribution` or from
    a result's `null`.
    """

    model: Model
    side: str  # which values are significant: "upper", "lower" or "both"
    settings: Settings
    title: str = ""
    is_doubled: bool = added(False)  # two-sided by twice the smaller tail, and not by distance
    # Where a result shows another statistic than this law's: what the law is of, and that value.
    variable: str = added("")
    other_statistic: float | None = added(None)
    _solvers: dict[str, Solver] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        sizes, variable = cells.describe(self.model.counts), self.variable and f": {self.variable}"
        return f"<NullDistribution of {self.title}, design {sizes:.60}{variable}>"

    def described(self, variable: str, shown: float, observed: float) -> "NullDistribution":
        """Return the same law, for a result that shows another statistic than `observed`."""
        law = replace(self, variable=variable, other_statistic=None if shown == observed else shown)
        object.__setattr__(law, "_solvers", self._solvers)
        return law

    def for_limit(self) -> "NullDistribution":
        """Return the law of the statistic that the approximation is applied to."""
        model = self.model.for_limit()
        return self if model is self.model else replace(self, model=model)

    def _check_scale(self, t: Any) -> None:
        if self.other_statistic is not None and np.ndim(t) == 0 and t == self.other_statistic:
            warn(
                f"This is the law of {self.variable}. Its observed value is result.null_statistic."
            )

    def _solver(self, side: str) -> Solver:
        if side not in self._solvers:
            model = self.model
            turned = model
            if side != "upper":
                turned = model.negated() if side == "lower" else model.folded()
            variance = model.known_variance if model.shape == Shape.SIGNED else None
            self._solvers.setdefault(side, Solver(Request(turned, side, self.settings, variance)))
        return self._solvers[side]

    @property
    def _is_limit(self) -> bool:
        return self.settings.is_asymptotic

    def one_sided(self, side: str) -> "NullDistribution":
        """Return its "upper" or "lower" tail, which shares what it has built."""
        law = replace(self, side=side, is_doubled=False)
        object.__setattr__(law, "_solvers", self._solvers)
        return law

    def _doubled(self, t: float, tail_of: Callable[["NullDistribution"], Tail]) -> Tail:
        sides = ["upper", "lower"] if t >= self.model.centre else ["lower", "upper"]
        first = tail_of(self.one_sided(sides[0]))
        # The two tails of a permutation law add up to 1 or more.
        needs_both = first.high > 0.5 or self.model.own_methods
        return doubled(first, tail_of(self.one_sided(sides[1])) if needs_both else None)

    @property
    def _limit_centre(self) -> float:
        centre = self.model.limit.centre
        return self.model.centre if centre is None else centre

    def turn(self, t: Any, of_limit: bool | None = None) -> Any:
        """Map statistics so that large values are the significant ones."""
        if self.side == "both":
            of_limit = self._is_limit if of_limit is None else of_limit
            return abs(t - self._limit_centre) if of_limit else self.model.fold(t)
        return t if self.side == "upper" else -t

    def using(self, method: MethodName, **options: Unpack[WorkOptions]) -> "NullDistribution":
        """Return the same distribution, computed by another method."""
        checks.keywords("a method", options, MethodOptions.__annotations__)
        kept: dict[str, Any] = {
            name: getattr(self.settings, name)
            for name in ("n_resamples", "workers", "max_memory", "progress", "bound_width")
        }
        kept["precision"] = None if options.get("n_resamples") else self.settings.precision
        kept["n_resamples"] = None if options.get("precision") else kept["n_resamples"]
        settings = Settings.check(
            **{**kept, "rng": self.settings.seed, **options, "method": method}
        )
        return replace(self, settings=settings)

    @property
    def law_key(self) -> Any:
        """What the cache knows its counted law by, once that is built."""
        return self._solver(self.side).first.key

    @property
    def _source(self) -> Source:
        solver = self._solver("upper" if self.is_doubled else self.side)
        if not solver.first.law:
            solver.ask(lambda law, run: None)
        return solver.first.source

    @property
    def method(self) -> str:
        """The method that answers first. Under `auto`, later ones take what it cannot resolve."""
        return self._source.method

    @property
    def engine(self) -> str:
        return self._source.engine

    @property
    def n_resamples(self) -> int | None:
        return self._source.n_draws

    @property
    def seed(self) -> int | None:
        """The one that repeats its answers, if they depend on one."""
        return self.seed_of(self._source)

    def seed_of(self, source: Source) -> int | None:
        return self.settings.seed if METHODS[source.method].is_sampled else None

    def by_one_method(self, questions: Callable[[], T]) -> T:
        """Ask again whenever `auto` moved on to a later method between the questions."""
        while True:
            method, answers = self.method, questions()
            if self.method == method:
                return answers

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of observations in each group."""
        return tuple(self.model.counts.sum(0).tolist())

    @cached
    def n_arrangements(self) -> int:
        return cells.n_arrangements(self.model.counts)

    @cached
    def asymptotic(self) -> Any:
        """The approximation, as a frozen SciPy distribution on the scale of the statistic."""
        return self.model.limit.frozen()

    def tail(self, t: float, observed: np.ndarray | None = None) -> Tail:
        """Return all that is known about t's p-value: its range, source, mid-p and fraction."""
        return self.tails([t])[0] if observed is None else self.reported_tail(t, observed)

    def tails(self, values: Sequence[float], floor: float = 0) -> list[Tail]:
        """Return the tail at each value.

        One that is known to be at most `floor` is left unresolved.
        """
        if self.is_doubled:
            return [self._doubled(t, lambda law, t=t: law.tails([t], floor / 2)[0]) for t in values]  # type: ignore[misc]
        return self._solver(self.side).tails([self.turn(t) for t in values], floor)

    def reported_tail(self, t: float, observed: np.ndarray | None) -> Tail:
        """Return the p-value of a result, whose score sums are `observed`."""
        if self.is_doubled:
            return self._doubled(t, lambda law: law.reported_tail(t, observed))
        return self._solver(self.side).reported_tail(self.turn(t), observed)

    def centred(self) -> "NullDistribution":
        """Return the law of the statistic less its offset, if the offset would cost digits."""
        return self._centred or self

    @cached
    def _centred(self) -> "NullDistribution | None":
        model = self.model.centred()
        return None if model is self.model else replace(self, model=model)

    def observed_tail(self, t: float, groups: np.ndarray, sums: np.ndarray | None) -> Tail:
        """Return the p-value of an arrangement, whose statistic and score sums these are."""
        if self.is_doubled:
            return self._doubled(t, lambda law: law.observed_tail(t, groups, sums))
        if self.model.calls_back and self.model.sd and not self._is_limit:
            tail = judged(self._solver(self.side), self.turn(t), groups)
            self._solver(self.side).remember(self.turn(t), tail)
            return tail
        near = self.centred()
        tail = near.reported_tail(t if near is self else float(near.model.statistic(groups)), sums)
        tail = settled(tail, near._solver(self.side).request, groups)
        self._solver(self.side).remember(self.turn(t), tail)
        return tail

    @property
    def _has_lopsided_limit(self) -> bool:
        return self.is_doubled and self.model.limit.exists and self.model.limit.centre is None

    def pvalue_asymptotic(self, t: float) -> float:
        """Return the p-value by the chi-square or normal approximation."""
        if self._has_lopsided_limit:
            tails = (self.one_sided(side).pvalue_asymptotic(t) for side in ("upper", "lower"))
            return min(1.0, 2 * min(tails))
        return AsymptoticLaw(self.model.limit, self.side).tail(self.turn(t, True)).at_least

    def _listed(self, solver: Solver, may_count: bool) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the support and its probabilities, if the law has them or the design is small."""
        is_small = cells.log_arrangements(self.model.counts) < math.log(FEW_ARRANGEMENTS)
        if not (self._is_limit or self.model.own_methods) and (
            solver.ask(lambda law, run: law.tabulated) or (may_count and is_small)
        ):
            with contextlib.suppress(TooLargeError):
                return solver.ask(lambda law, run: law.table(run), math.inf)
        return None

    def _each(self, side: str, t: Any, answer: str) -> Any:
        try:
            points = np.asarray(t, float)
        except (TypeError, ValueError):
            raise ValueError(f"t must be a number or an array of numbers; got {t!r}") from None
        if np.isnan(points).any():
            raise ValueError("t contains NaN")
        if answer != "at_least" and self.model.own_methods == ("exact",):
            raise DeclinedError(NO_ONE_LAW)
        self._check_scale(t)
        points = points if side == "upper" else self.turn(points)
        solver = self._solver(side)
        if points.size > FEW_POINTS and (table := self._listed(solver, points.size > MANY_POINTS)):
            chances = from_table(*table, points, answer, solver.model)
        else:
            tails = solver.tails(points.ravel().tolist(), floor=answer == "at_most")
            chances = np.reshape([getattr(tail, answer) for tail in tails], points.shape)
        return chances if chances.ndim else float(chances)

    def pvalue(self, t: Any) -> Any:
        """Return P(T >= t), or the p-value of a lower-tail or two-sided alternative.

        Parameters
        ----------
        t : float or array_like
            Values of the statistic.

        Returns
        -------
        float or numpy.ndarray
        """
        if self.is_doubled:
            smaller = np.minimum(*(self.one_sided(side).pvalue(t) for side in ("upper", "lower")))
            return np.minimum(1, 2 * smaller) if smaller.ndim else min(1.0, 2 * float(smaller))
        return self._each(self.side, t, "at_least")

    def sf(self, t: Any) -> Any:
        """Return P(T > t)."""
        return self._each("upper", t, "above")

    def cdf(self, t: Any) -> Any:
        """Return P(T <= t)."""
        return self._each("upper", t, "at_most")

    def critical_value(self, alpha: float = 0.05) -> CriticalValue:
        """Return the least attainable c with P(T >= c) <= alpha, or inf, and Sen's γ.

        Parameters
        ----------
        alpha : float
            The level.

        Returns
        -------
        CriticalValue
        """
        alpha = checks.probability("alpha", alpha)
        if self.is_doubled:
            return joined(
                *(self.one_sided(s).critical_value(alpha / 2) for s in ("upper", "lower"))
            )
        cut, source = self._solver(self.side).cut(alpha)
        constant = self._turn_back(alpha, cut, source.method)
        return replace(constant, n_resamples=source.n_draws, seed=self.seed_of(source))

    def rejects(self, t: np.ndarray, cut: CriticalValue) -> np.ndarray:
        """Tell whether the test with this critical value rejects at each t."""
        slack = self.model.tolerance(cut.boundary if math.isfinite(cut.boundary) else 0)
        if self.side == "lower":
            return t <= cut.value + slack
        return (t >= cut.value - slack) | (cut.lower is not None and t <= cut.lower + slack)

    def critical_value_asymptotic(self, alpha: float = 0.05) -> float:
        """Return the critical value by the chi-square or normal approximation."""
        if self._has_lopsided_limit:
            return self.one_sided("upper").critical_value_asymptotic(alpha / 2)
        cut = AsymptoticLaw(self.model.limit, self.side).cut(checks.probability("alpha", alpha))
        return self._turn_back(alpha, cut, "asymptotic").value

    def _turn_back(self, alpha: float, cut: Cut, method: str) -> CriticalValue:
        def back(value: float) -> tuple[float | None, float]:
            if self.side != "both":
                return None, 0.0 + (-value if self.side == "lower" else value)
            if METHODS[method].is_permutational:
                return self.model.unfold(value)
            return self._limit_centre - value, self._limit_centre + value

        (lower, value), boundary = back(cut.value), back(cut.boundary)[1]
        constant = CriticalValue(
            alpha, value, cut.size, boundary, cut.gamma, method, cut.interval, lower
        )
        if cut.value_interval is None:
            return constant
        ends = [back(end)[1] for end in cut.value_interval]
        return replace(constant, value_interval=(min(ends), max(ends)))

    @property
    def _listing(self) -> Solver:
        """Crossed sampling lists no values, so where `auto` chose it, plain draws do."""
        is_crossed = self.settings.method == "auto" and self.one_sided("upper").method == "crossed"
        return (self.using("monte_carlo") if is_crossed else self)._solver("upper")

    @cached
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        table = self._listing.ask(lambda law, run: law.table(run), math.inf)
        for array in table:
            array.flags.writeable = False
        return table

    @property
    def support(self) -> np.ndarray:
        """The attainable values, ascending. Under Monte Carlo, those that were drawn."""
        return self._table[0]

    @property
    def pmf(self) -> np.ndarray:
        """The probability of each value in `support`."""
        return self._table[1]

    def table_or_sample(self) -> tuple[np.ndarray, np.ndarray, str]:
        """Return the support, its probabilities and their method: sampled if it is too long."""
        solver = self._solver("upper")
        if table := self._listed(solver, may_count=True):
            return *table, solver.first.method.name
        if self.model.own_methods == ("exact",):
            raise DeclinedError(NO_ONE_LAW)
        return *self.using("monte_carlo")._table, "monte_carlo"

    def _quantiles(self, q: Any, is_upper: bool) -> Any:
        levels = np.asarray(q, float)
        if self._is_limit:
            return (self.asymptotic.isf if is_upper else self.asymptotic.ppf)(q)
        upper = self._solver("upper")

        def quantile(level: float) -> float:
            if not 0 <= level <= 1:
                return math.nan
            if 0 < level < 1 and (is_upper or level > SMALL_LEVEL):
                return upper.cut(level if is_upper else 1 - level + SMALL_LEVEL**3)[0].boundary
            if level == (not is_upper):
                return self.support[-1]
            below = running_sums(self.pmf) * LEVEL_SLACK
            return self.support[below.searchsorted(0 if is_upper else level)]

        values = np.reshape([quantile(level) for level in levels.ravel().tolist()], levels.shape)
        return values if values.ndim else float(values)

    def ppf(self, q: Any) -> Any:
        """Return the least attainable t with P(T <= t) >= q."""
        return self._quantiles(q, False)

    def isf(self, q: Any) -> Any:
        """Return the least attainable t with P(T > t) <= q."""
        return self._quantiles(q, True)

    def moment(self, order: int) -> float:
        """Return E T^order.

        That of a linear or quadratic statistic of scores is exact under every method, and needs no
        count. Any other comes from the distribution that the method gives.
        """
        if not (order := checks.whole_number("order", order, 0)):
            return 1.0
        if moments := exact_moments(self.model, order):
            return float(moments[order])
        if order <= 2 and self.model.known_variance is not None:
            return self.mean() ** order + (order - 1) * self.var()
        if self._is_limit:
            return float(self.asymptotic.moment(order))
        return float(self.support**order @ self.pmf)

    def mean(self) -> float:
        """Return the mean of the statistic."""
        if not self.model.sd:
            return self.model.constant_value()
        if (mean := self.model.known_mean) is not None:
            return mean
        return float(self.asymptotic.mean() if self._is_limit else self.support @ self.pmf)

    def var(self) -> float:
        """Return the variance of the statistic. It is exact wherever `moment` is."""
        if (variance := self.model.known_variance) is not None:
            return variance
        if moments := exact_moments(self.model, 2):
            return max(0.0, float(moments[2] - moments[1] ** 2))
        return self._listing.ask(lambda law, run: law.variance(run), math.inf)

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        rng: Any = None,
        *,
        random_state: Any = None,
    ) -> Any:
        """Return random values of the statistic, from random arrangements."""
        lengths = [] if size is None else np.atleast_1d(size).tolist()
        shape = tuple(checks.whole_number("size", n, 0) for n in lengths)
        draws = Draws(self.model, as_seed(random_state if rng is None else rng))
        with self.settings.running() as run:
            values = draws.values(math.prod(shape), run).reshape(shape)
        return values if shape else float(values)

    def plot(self, observed: float | None = None, ax: Any = None, *, label: str = "") -> Any:
        """Draw it and its approximation, with the tail from `observed` on. Returns the axes.

        A new figure also gets the p-values on a logarithmic scale. `label` is that of the tail.
        """
        return drawn(self, observed, ax, label)
