"""Power, true size and sample size for two binomial arms, as sums over all their tables."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, ndtri, xlog1py, xlogy

from .. import checks
from ..design.cells import describe
from ..design.table_layouts import TwoArms
from ..engines.exact.unconditional import METHOD, UnconditionalLaw, region_of
from ..engines.law import LEVEL_SLACK
from ..inference.settings import Settings
from ..kernels.exact.two_by_two import pvalues
from ..procedures.counts.batch import rule_of
from ..procedures.equivalence import one_sided_questions
from ..procedures.parsing import parse_call
from ..procedures.registry import Procedure, find
from ..procedures.scored import score
from ..statistics.tables.two_risks import TwoRisks
from ..system.runtime import ranges
from .alternatives import effects
from .categories import categories
from .designs import describe_options, list_designs
from .journal import Rows

# A test's decisions, for events in the first arm down and in the second across.
Rejects = Callable[[np.ndarray, np.ndarray], np.ndarray]
NEGLIGIBLE = 1e-20  # A number of events with less chance than this is left out of a sum.
TABLES_AT_ONCE = 2**19
N_SHARES = 99


def is_summed(procedure: Procedure) -> bool:
    return isinstance(procedure.layout, TwoArms) or procedure.name == "fisher_exact"


def arm_sizes(designs: Any) -> list[np.ndarray]:
    two_samples = find("mannwhitneyu")
    listed = [
        two_samples.layout.simulated_data(x).counts for x in list_designs(two_samples, designs)
    ]
    if any(counts.shape != (1, 2) for counts in listed):
        raise ValueError("the design of two arms is their two sizes, such as [20, 25]")
    return listed


def risks_of(procedure: Procedure, scenario: Mapping[str, Any]) -> list[tuple[float, list[float]]]:
    """Return each effect with its two risks. Effect 0 gives both arms their mean."""
    given = {name for name, value in scenario.items() if value is not None} - {"effect"}
    if given != {"probabilities"}:
        raise ValueError(
            f"the power of {procedure.name} needs probabilities alone: each arm's risk, such as "
            "[0.6, 0.2], or its shares of events and others, such as [[0.6, 0.4], [0.2, 0.8]]"
        )
    shares = scenario["probabilities"]
    if all(np.size(row) == 1 and checks.is_number(np.ravel(row)[0]) for row in shares):
        shares = [[risk, 1 - risk] for risk in np.ravel(shares)]
    truth = categories(procedure, np.ones((1, 2)), shares, None)
    if truth.chances.shape != (2, 2):
        raise ValueError(f"the power of {procedure.name} is summed for tables of 2 × 2 alone")
    return [
        (x, truth.times(x).chances[:, 0].clip(0, 1).tolist()) for x in effects(scenario["effect"])
    ]


def binomial(n: int, risks: Any) -> np.ndarray:
    """Return the chances of 0 to n events, in a row for each risk."""
    x, risks = np.arange(n + 1), np.reshape(risks, (-1, 1))
    ways = gammaln(n + 1) - gammaln(x + 1) - gammaln(n - x + 1)
    chances = np.exp(ways + xlogy(x, risks) + xlog1py(n - x, -risks))
    return chances / chances.sum(1, keepdims=True)


def chance(rejects: Rejects, sizes: Any, first_risks: Any, second_risks: Any) -> np.ndarray:
    """Return the chance of a rejection at each pair of risks."""
    first, second = binomial(sizes[0], first_risks), binomial(sizes[1], second_risks)
    x1, x2 = (np.flatnonzero(chances.max(0) > NEGLIGIBLE) for chances in (first, second))
    total, second = np.zeros(len(first)), second[:, x2]
    for start, stop in ranges(0, len(x1), TABLES_AT_ONCE / len(x2)):
        rows = x1[start:stop]
        total += (first[:, rows] @ rejects(rows[:, None], x2).astype(float) * second).sum(1)
    return total.clip(0, 1)


def _by_fisher(n1: int, n2: int, rule: int, alpha: float) -> Rejects:
    """Given the total, a p-value falls from the mode outwards, so each side takes a bisection."""
    totals = np.arange(n1 + n2 + 1)
    least, most = np.maximum(0, totals - n2), np.minimum(totals, n1)

    def is_rejected(x1: np.ndarray) -> np.ndarray:
        cells = np.column_stack([x1, n1 - x1, totals - x1, n2 - totals + x1])
        return pvalues(cells, rule) <= alpha * LEVEL_SLACK

    def last_rejected(rejected: np.ndarray, kept: np.ndarray) -> np.ndarray:
        while (is_open := abs(kept - rejected) > 1).any():
            middle = ((rejected + kept) // 2).clip(least, most)
            goes = is_rejected(middle)
            rejected = np.where(is_open & goes, middle, rejected)
            kept = np.where(is_open & ~goes, middle, kept)
        return rejected

    # A one-sided p-value peaks at an end. A doubled one peaks at the median, within 1 of the mode.
    mode = (totals + 1) * (n1 + 1) // (n1 + n2 + 2)
    peak = least
    for other in (most, *((mode + step).clip(least, most) for step in (-1, 0, 1))):
        peak = np.where(is_rejected(peak), other, peak)
    low, high = last_rejected(least - 1, peak), last_rejected(most + 1, peak)
    return lambda x1, x2: (x1 <= low[x1 + x2]) | (x1 >= high[x1 + x2])


def _by_staircase(model: TwoRisks, alpha: float, is_asymptotic: bool) -> Rejects:
    if is_asymptotic:
        edges = region_of(model.for_limit(), -ndtri(alpha)).edges
    else:
        edges = UnconditionalLaw(model).rejected(alpha).edges
    return (lambda x1, x2: x1 < edges[x2]) if model.is_negated else (lambda x1, x2: x2 < edges[x1])


class TwoArmTest(NamedTuple):
    """A test of two arms with its keywords, for any sizes."""

    procedure: Procedure
    questions: list[Mapping[str, Any]]  # It rejects if all of these do.
    is_asymptotic: bool
    options: str

    @classmethod
    def of(
        cls, procedure: Procedure, options: Mapping[str, Any], settings: Settings
    ) -> "TwoArmTest":
        call = parse_call(procedure, options, ["equivalence"])
        is_fisher = not isinstance(procedure.layout, TwoArms)
        if is_fisher and rule_of(call.tested, settings.method) is None:
            raise ValueError(
                "the power of fisher_exact is summed for its exact p-value, which is one-sided, by "
                "probability or doubled"
            )
        if settings.method not in ("auto", "exact", "asymptotic") or call.event is not None:
            raise ValueError(
                f"{procedure.name} is studied by method 'exact' or 'asymptotic', with the event as "
                "the first category"
            )
        shown = describe_options(procedure, call.tested)
        if call.equivalence:
            shown = f"{shown} equivalence={call.equivalence[0]:g},{call.equivalence[1]:g}".strip()
        return cls(procedure, one_sided_questions(procedure, call), settings.is_asymptotic, shown)

    @property
    def method(self) -> str:
        exact = METHOD if isinstance(self.procedure.layout, TwoArms) else "exact"
        return "asymptotic" if self.is_asymptotic else exact

    def tails(self, sizes: Any, question: Mapping[str, Any]) -> list[TwoRisks]:
        """Return the models of the question's one or two tails, which share its level."""
        procedure = self.procedure
        if not isinstance(procedure.layout, TwoArms):
            procedure = find("risk_difference")
            question = {"alternative": question.get("alternative")}
        scored = score(procedure, procedure.layout.design_data(sizes), **question)
        assert isinstance(scored.model, TwoRisks)
        both = [scored.model, scored.model.negated()]
        return {"upper": both[:1], "lower": both[1:], "both": both}[scored.side]

    def rejects(self, sizes: Any, alpha: float) -> Rejects:
        each = [self.tails(sizes, question) for question in self.questions]
        if not isinstance(self.procedure.layout, TwoArms):
            return _by_fisher(sizes[0], sizes[1], rule_of(self.questions[0]) or 0, alpha)
        tests = [
            [_by_staircase(m, alpha / len(tails), self.is_asymptotic) for m in tails]
            for tails in each
        ]
        return lambda x1, x2: np.all([np.any([t(x1, x2) for t in tails], 0) for tails in tests], 0)

    def power(self, sizes: Any, alpha: float, risks: Any) -> float:
        return float(chance(self.rejects(sizes, alpha), sizes, *risks)[0])

    def power_rows(
        self, counts: np.ndarray, alphas: list[float], truths: list[tuple[float, Any]]
    ) -> Rows:
        """Each truth is an effect and its two risks."""
        sizes, risks = counts[0].tolist(), np.transpose([risks for _, risks in truths])
        powers = [chance(self.rejects(sizes, alpha), sizes, *risks).tolist() for alpha in alphas]
        return [
            {"test": self.procedure.name, "design": describe(counts), "n": sum(sizes)}
            | {"distribution": f"risks {first:.4g} and {second:.4g}", "effect": effect}
            | {"alpha": alpha, "power": of_level[place], "standard_error": 0.0}
            | {"method": self.method, "n_simulations": 0}
            for place, (effect, (first, second)) in enumerate(truths)
            for alpha, of_level in zip(alphas, powers, strict=True)
        ]

    def size_rows(self, counts: np.ndarray, alphas: list[float]) -> Rows:
        """Return the sizes of the z test and of the exact one, along the null hypothesis."""
        if len(self.questions) > 1:
            raise ValueError("calibrate takes one margin at a time, and no equivalence")
        sizes, rows = counts[0].tolist(), []
        slope, shift = null_line(self.tails(sizes, self.questions[0])[0])
        ends = max(0, -shift), min(1, (1 - shift) / slope)
        shares = np.linspace(*ends, N_SHARES + 2)[1:-1].round(12)
        for alpha in alphas:
            risks = slope * shares + shift, shares
            tests = (
                self._replace(is_asymptotic=flag).rejects(sizes, alpha) for flag in (True, False)
            )
            approximate, exact = (chance(test, sizes, *risks).tolist() for test in tests)
            rows += [
                {"test": self.procedure.name, "design": describe(counts), "n": sum(sizes)}
                | {"alpha": alpha, "share": share}
                | dict.fromkeys(["true_size", "true_size_low", "true_size_high"], size)
                | {"size": attained, "method": "exact"}
                for share, size, attained in zip(shares.tolist(), approximate, exact, strict=True)
            ]
        return rows

    def power_bound(self, sizes: Any, alpha: float, risks: Any) -> float:
        """Return a power that no test with this level can pass. It rises with the sizes.

        By Neyman and Pearson's lemma, the best test against one point of the null hypothesis
        rejects the tables in the order of their likelihood ratios.
        """
        bounds = []
        for question in self.questions:
            tails = self.tails(sizes, question)
            slope, shift = null_line(tails[0])
            share = (sizes[0] * (risks[0] - shift) + sizes[1] * risks[1]) / (
                sizes[0] * slope + sizes[1]
            )
            share = min(max(share, -shift, 0), (1 - shift) / slope, 1)
            nulls = min(1, max(0, slope * share + shift)), share
            first, second = (
                binomial(n, pair) for n, *pair in zip(sizes, risks, nulls, strict=True)
            )
            first, second = (arm[:, arm[0] > NEGLIGIBLE] for arm in (first, second))
            true, null = (np.outer(*arms).ravel() for arms in zip(first, second, strict=True))
            order = np.argsort(null / true)
            # A doubled test spends half of its level on the wrong side, which has no more power.
            spared = (
                alpha / 2 if len(tails) == 2 and isinstance(self.procedure.layout, TwoArms) else 0
            )
            reached = np.append(0, null[order].cumsum()).searchsorted(alpha - spared, "right")
            bounds.append(float(true[order[:reached]].sum()) + spared)
        return min(bounds)


def null_line(model: TwoRisks) -> tuple[float, float]:
    """Return the slope and the shift that give the first risk from the second."""
    return (model.margin, 0.0) if model.is_ratio else (1.0, model.margin)
