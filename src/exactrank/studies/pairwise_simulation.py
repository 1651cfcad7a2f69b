"""How often comparisons find a pair that differs, and how often one that does not."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..inference.distribution import CriticalValue
from ..procedures.posthoc.families import Family, Rules
from ..procedures.posthoc.pairwise import adjusted
from .alternatives import Alternative
from .simulation import Simulation
from .trials import Batch, Record

MAX_STEPPED = 10  # comparisons, each subset of which may need a law of its own


class PairwiseSimulation(Simulation):
    kinds = ("power", "false_detection")

    def __init__(self, family: Family, rules: Rules, *arguments: Any):
        super().__init__(*arguments)
        self.family, self.rules, self.null = family, rules, family.null
        self._cuts: dict[tuple[bytes, float], CriticalValue] = {}
        self._overall: list[CriticalValue] = []
        has_own_laws = not family.is_joint and family.is_blocked
        if has_own_laws or (rules.step_down and len(family.signs) > MAX_STEPPED):
            self.depends_on = "values"

    def _in_batch(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        if self.depends_on == "values":
            return np.zeros(len(batch.values), bool), np.zeros(0)
        return super()._in_batch(batch)

    def _outcomes(self, groups: np.ndarray) -> np.ndarray:
        """Return the overall statistic, and how extreme each comparison is."""
        sizes = self.family.extremeness(self.family.coordinates(groups))
        return np.column_stack([self.family.test.model.statistic(groups), sizes])

    def _by_kind(self, alternative: Alternative) -> tuple[np.ndarray, np.ndarray]:
        """Return the comparisons of groups that differ, and the others."""
        parameters = alternative.parameters()[self.family.pairs]
        differs = np.repeat((parameters[:, 0] != parameters[:, 1]).any(1), self.family.n_scores)
        return differs, ~differs

    def _step_down(self, sizes: np.ndarray, rejected: np.ndarray, alpha: float) -> None:
        """Go on with what is left of each data set, for as long as that rejects more."""
        active = np.array(rejected.any(1))
        while (rows := np.flatnonzero(active & ~rejected.all(1))).size:
            patterns, which = np.unique(rejected[rows], axis=0, return_inverse=True)
            for index, pattern in enumerate(patterns):
                if (key := (pattern.tobytes(), alpha)) not in self._cuts:
                    law = self.family.law_of(np.flatnonzero(~pattern))
                    is_general = law.settings.method not in ("spectral", "bounded", "series")
                    self._cuts[key] = (law if is_general else law.using("auto")).critical_value(
                        alpha
                    )
                chosen = rows[which.ravel() == index]
                more = self.null.rejects(sizes[chosen], self._cuts[key]) & ~pattern
                rejected[chosen] |= more
                active[chosen] = more.any(1)

    def _by_constants(self, outcomes: np.ndarray, alternative: Alternative) -> np.ndarray:
        test, sizes, by_level = self.family.test, outcomes[:, 1:], []
        if self.rules.protected:
            self._overall = self._overall or [test.critical_value(a) for a in self.alphas]
        for index, cut in enumerate(self.constants):
            rejected = self.null.rejects(sizes, cut)
            if self.rules.step_down:
                self._step_down(sizes, rejected, cut.alpha)
            if self.rules.protected:
                rejected &= test.rejects(outcomes[:, :1], self._overall[index])
            by_level.append([rejected[:, chosen].any(1) for chosen in self._by_kind(alternative)])
        return np.transpose(by_level)

    def _conditionally(self, batch: Batch, row: int, record: Record, floor: float) -> list[float]:
        scored, test = self._own_test(batch, row, record)
        family = replace(self.family, test=test, data=scored.data)
        tails = adjusted(family, family.coordinates(scored.data.groups), self.rules.step_down)
        pvalues = np.array([tail.at_least for tail in tails])
        if self.rules.protected:
            overall = test.tail(float(test.model.statistic(scored.data.groups)))
            pvalues = np.maximum(pvalues, overall.at_least)
        record.methods.add(tails[0].origin.method)
        return [pvalues[chosen].min(initial=1) for chosen in self._by_kind(batch.alternative)]
