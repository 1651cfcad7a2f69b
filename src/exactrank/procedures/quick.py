"""The short path of the common call: plain numbers, usual keywords, and a law that is at hand.

It finds only the statistic and the p-value. The result runs the four steps of run.py when anything
else is asked of it. So this path serves only calls on which those steps would count, and would
have nothing to warn of. Its p-value is theirs to the last digit.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..design.inputs.containers import n_items
from ..design.inputs.habits import MIN_CODED, are_codes
from ..design.observations import Observations
from ..engines.cache import LAWS, MAX_OBSERVATIONS
from ..engines.law import SMALLEST_P
from ..inference.distribution import NullDistribution
from ..inference.settings import USED_BY
from ..system.runtime import Runtime
from .dependence import dependence
from .features.batch import compiled_test
from .features.block_sums import BlockTest
from .features.rank_sums import RankTest
from .options import Call, own_options
from .parsing import parse_call
from .registry import Procedure
from .results.cautions import OPPOSITE_LEVEL
from .results.result import Result

PLAIN_TYPES = str, int, float, bool, type(None)
# With any of these, the general path decides how the work is done.
UNUSUAL = frozenset(["strata", "axis", "adjust", "executor", "max_memory", "progress", *USED_BY])
LARGEST_EXACT = 2**53


class Pattern(NamedTuple):
    """What the general path found for one design and its ties."""

    null: NullDistribution  # It has built nothing, and serves for its model and its side.
    law_key: Hashable


def _copied(sample: Any, takes_series: bool) -> tuple[Any, np.ndarray] | None:
    """A copy that later changes cannot reach, and its numbers."""
    if type(sample) in (np.ndarray, list, tuple):
        try:
            kept = numbers = np.array(sample)
        except ValueError:
            return None
    elif takes_series and type(sample).__name__ == "Series" and isinstance(sample.dtype, np.dtype):
        kept, numbers = sample.copy(), sample.to_numpy()
    else:
        return None
    is_plain = numbers.dtype == np.float64 or numbers.dtype.kind == "i"
    return (kept, numbers) if is_plain and numbers.ndim == 1 and len(numbers) else None


class Question:
    """One test with its keywords, which many calls repeat."""

    def __init__(self, procedure: Procedure, call: Call, k: int):
        self.procedure, self.call = procedure, call
        self.compiled: RankTest | BlockTest | None = compiled_test(procedure, k, call)
        self.is_counted = call.settings.method in ("auto", "exact")

    @classmethod
    def of(
        cls, procedure: Procedure, keywords: Mapping[str, Any], k: int, takes: Any
    ) -> "Question | None":
        kinds = tuple(map(type, keywords.values()))
        if procedure.depends_on != "ties" or not procedure.is_registered:
            return None
        if not UNUSUAL.isdisjoint(keywords) or not all(kind in PLAIN_TYPES for kind in kinds):
            return None
        if (
            "two_sided" in keywords
            and (keywords.get("alternative") or procedure.default_side) != "two-sided"
        ):
            return None  # The general path warns that it has no effect.
        key = procedure.build, procedure.name, k, kinds, *keywords.items()
        if (question := LAWS.get(key)) is None:
            LAWS.put(key, question := cls(procedure, parse_call(procedure, keywords, takes), k), 0)
        is_usual = question.call.labels is None and question.call.order is None
        return question if question.is_counted and is_usual else None

    def _remember(self, key: Hashable, result: Result) -> None:
        null, data = result.null, result.data
        if (
            result.method != "exact"
            or any(caution.kind != "opposite" for caution in result.cautions)
            or len(result.notes) > len(result.cautions)
            or null.is_doubled
            or null.centred() is not null
        ):
            return
        assert data is not None
        if dependence(self.procedure, data, own_options(self.call.tested)) != "values":
            pattern = Pattern(null.using(null.settings.method), null.law_key)  # type: ignore[arg-type]
            LAWS.put(key, pattern, 100 * len(data.groups))

    def _may_need_caution(self, statistic: float, pvalue: float, k: int) -> bool:
        """Tell whether a default trend may point the wrong way, or the statistic be constant."""
        if self.procedure.trend and self.call.tested.get("alternative") is None:
            return pvalue > 1 - OPPOSITE_LEVEL
        if pvalue < 1 or not self.compiled:
            return pvalue == 1 and self.procedure.at_once is not None
        return self.compiled.is_chi_square and statistic > k - 1 - 1e-9  # That is its mean.

    def answer(self, samples: Sequence[Any], in_full: Callable[[Sequence[Any]], Result]) -> Result:
        """`in_full` is the general path."""
        layout = self.procedure.layout
        if sum(map(n_items, samples)) > MAX_OBSERVATIONS:
            return in_full(samples)
        copies = [_copied(sample, not self.procedure.blocked) for sample in samples]
        if None in copies:
            return in_full(samples)
        kept, parts = zip(*copies, strict=True)
        values, sizes = np.concatenate(parts, dtype=float), np.array(list(map(len, parts)))
        if not abs(values).max() < LARGEST_EXACT:
            return in_full(samples)
        if not self.procedure.blocked and _may_be_codes(parts):
            return in_full(samples)
        found = self.compiled and self.compiled.at_once(values, sizes, Runtime(1, None, None))
        if self.procedure.at_once and self.call.tested.keys() <= {"alternative"}:
            side = self.call.tested.get("alternative") or "two-sided"
            found = self.procedure.at_once(_ranked(values, sizes), side)
            if not found or found[1] <= SMALLEST_P:
                return in_full(samples)
        if not found and (arranged := layout.arranged(values, sizes)):
            key, groups = (self, sizes.tobytes(), arranged[0]), arranged[1]
            if (pattern := LAWS.get(key)) and (law := LAWS.get(pattern.law_key)):
                statistic = float(pattern.null.model.statistic(groups))
                tail = law.looked_up(pattern.null.turn(statistic))
                found = (statistic, tail.at_least) if tail and tail.at_least > SMALLEST_P else None
            if not found:
                self._remember(key, result := in_full(samples))
                return result
        if not found or self._may_need_caution(*found, len(sizes)):
            return in_full(samples)
        return Result.deferred(self.procedure, *found, lambda: in_full(kept))


def _may_be_codes(parts: Sequence[np.ndarray]) -> bool:
    if len(parts) != 2 or not len(parts[0]) == len(parts[1]) >= MIN_CODED:
        return False
    return any(a[0] % 1 == a[-1] % 1 == 0 and are_codes(a, b) for a, b in (parts, parts[::-1]))


def _ranked(values: np.ndarray, sizes: np.ndarray) -> Observations:
    order, labels = values.argsort(), tuple(range(len(sizes)))
    groups = np.arange(len(sizes)).repeat(sizes)[order]
    return Observations(values[order, None], groups, 0 * groups, sizes[None], labels)
