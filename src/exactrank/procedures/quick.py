"""The common call as a batch of one: plain numbers, usual keywords, and a count that is at hand.

It asks the engines of a batch, and then the laws that earlier calls have left in the cache. That
gives the statistic, both p-values and z. The result takes the steps of run.py only for its other
fields, so this serves only calls on which they would count, and would have nothing to warn of.
"""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..design.cells import log_arrangements
from ..design.inputs.containers import n_items
from ..design.inputs.habits import MIN_CODED, are_codes
from ..design.observations import Observations
from ..engines.cache import LAWS, MAX_OBSERVATIONS
from ..engines.law import SMALLEST_P
from ..inference.distribution import NullDistribution
from ..inference.guard import are_possible
from ..inference.settings import USED_BY, Settings
from ..statistics.base import Model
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
from .scored import score

PLAIN_TYPES = str, int, float, bool, type(None)
# With any of these, the general path decides how the work is done.
UNUSUAL = frozenset(
    ["strata", "covariates", "axis", "adjust", "executor", "max_memory", "progress", *USED_BY]
)
LARGEST_EXACT = 2**53
MASKED = type(np.ma.masked)
FROM_A_BATCH = "statistic", "pvalue", "pvalue_asymptotic", "z"


COUNTING = Settings("exact")
Fields = dict[str, Any]  # These are some of a result's, by name.


class Pattern(NamedTuple):
    """What the steps of run.py found for one design and its ties."""

    null: NullDistribution  # It has built nothing, and serves for its model and its side.
    signed: Model | None  # It gives the z of a chi-square statistic of two groups.
    law_key: Hashable


def _copied(sample: Any, takes_series: bool) -> tuple[Any, np.ndarray] | None:
    """Return a copy that later changes cannot reach, and its numbers."""
    is_listed = type(sample) in (list, tuple) and MASKED not in map(type, sample)
    if is_listed or type(sample) is np.ndarray:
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

    @classmethod
    def of(
        cls, procedure: Procedure, keywords: Mapping[str, Any], k: int, takes: Any
    ) -> "Question | None":
        kinds = tuple(map(type, keywords.values()))
        if procedure.depends_on != "ties" or not procedure.is_registered:
            return None
        if not UNUSUAL.isdisjoint(keywords) or not all(kind in PLAIN_TYPES for kind in kinds):
            return None
        if keywords.get("mu") and not procedure.layout.takes_differences:
            return None
        side = keywords.get("alternative") or procedure.default_side
        if "two_sided" in keywords and side != "two-sided":
            return None  # The general path warns that it has no effect.
        key = procedure.build, procedure.name, k, kinds, *keywords.items()
        if (question := LAWS.get(key)) is None:
            LAWS.put(key, question := cls(procedure, parse_call(procedure, keywords, takes), k), 0)
        is_usual = question.call.labels is None and question.call.order is None
        return question if is_usual and question.call.settings.method in ("auto", "exact") else None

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
            has_signed = result.z is not None and null.model.limit.z(0) is None
            signed = score(self.procedure, data, **self.call.tested).signed if has_signed else None
            pattern = Pattern(replace(null), signed, null.law_key)
            LAWS.put(key, pattern, 100 * len(data.groups))

    def _counted(self, values: np.ndarray, sizes: np.ndarray) -> Fields | None:
        if self.compiled and self.compiled.is_quick(sizes):
            row = self.compiled.run(values[None], sizes, COUNTING, Runtime(1, None, None))
            fields = {name: row[name].item() for name in FROM_A_BATCH}
            has_z = len(sizes) <= 2 or not self.compiled.is_chi_square
            is_open = row["cautions"][0] or math.isnan(fields["pvalue"])
            return None if is_open else fields | ({} if has_z else {"z": None})
        if self.procedure.shortcuts.at_once and self.call.tested.keys() <= {"alternative"}:
            side = self.call.tested.get("alternative") or "two-sided"
            counted = self.procedure.shortcuts.at_once(_ranked(values, sizes), side)
            statistic, p = counted or (0, math.nan)
            if p < 1 and are_possible(p, log_arrangements(sizes[None])):
                return {"statistic": statistic, "pvalue": p}
        return None

    def _looked_up(self, key: Hashable, groups: np.ndarray) -> Fields | None:
        if not ((pattern := LAWS.get(key)) and (law := LAWS.get(pattern.law_key))):
            return None
        null, model = pattern.null, pattern.null.model
        statistic = float(model.statistic(groups))
        if not (tail := law.looked_up(null.turn(statistic))) or (tail.at_least, tail.above) == (
            1,
            0,
        ):
            return None  # A statistic that cannot vary needs a caution.
        if not are_possible(tail.at_least, log_arrangements(model.counts)):
            return None
        fields: Fields = {"statistic": statistic, "pvalue": tail.at_least}
        if model.for_limit() is model:
            signed = pattern.signed
            fields["z"] = float(signed.statistic(groups)) if signed else model.limit.z(statistic)
            fields["pvalue_asymptotic"] = null.pvalue_asymptotic(statistic)
        return fields

    def answer(self, samples: Sequence[Any], in_full: Callable[[Sequence[Any]], Result]) -> Result:
        """Return the result. `in_full` takes the steps of run.py."""
        procedure = self.procedure
        if sum(map(n_items, samples)) > MAX_OBSERVATIONS:
            return in_full(samples)
        copies = [_copied(sample, not procedure.needs.blocked) for sample in samples]
        if None in copies:
            return in_full(samples)
        kept, parts = zip(*copies, strict=True)
        values, sizes = np.concatenate(parts, dtype=float), np.array(list(map(len, parts)))
        if not abs(values).max() < LARGEST_EXACT or (
            not procedure.needs.blocked and _may_be_codes(parts)
        ):
            return in_full(samples)
        fields = self._counted(values, sizes)
        if not fields and (arranged := procedure.layout.arranged(values, sizes)):
            key = self, sizes.tobytes(), arranged[0]
            if not (fields := self._looked_up(key, arranged[1])):
                self._remember(key, result := in_full(samples))
                return result
        # A default trend that points the wrong way needs a caution.
        has_default_trend = procedure.needs.trend and self.call.tested.get("alternative") is None
        highest = 1 - OPPOSITE_LEVEL if has_default_trend else 1
        if not fields or not SMALLEST_P < fields["pvalue"] <= highest:
            return in_full(samples)
        return Result.deferred(procedure, in_full=lambda: in_full(kept), **fields)


def _may_be_codes(parts: Sequence[np.ndarray]) -> bool:
    if len(parts) != 2 or not len(parts[0]) == len(parts[1]) >= MIN_CODED:
        return False
    return any(a[0] % 1 == a[-1] % 1 == 0 and are_codes(a, b) for a, b in (parts, parts[::-1]))


def _ranked(values: np.ndarray, sizes: np.ndarray) -> Observations:
    order, labels = values.argsort(), tuple(range(len(sizes)))
    groups = np.arange(len(sizes)).repeat(sizes)[order]
    return Observations(values[order, None], groups, 0 * groups, sizes[None], labels)
