"""Partitions of whole numbers, and sums over distinct observations.

A power of a sum over observations falls into patterns of equal indices. The pattern λ stands for
A_λ, the sum of ∏ a^λ_b over distinct observations, one for each part. Multiplying A_λ by the power
sum p_r gives the terms in which the new observation is distinct, and those in which it is one of
the old. So A_λ∪r = p_r A_λ − Σ_b A_(λ with r added to its part b).
"""

import functools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple


class Partition(NamedTuple):
    parts: tuple[int, ...]  # They descend.
    code: int  # That of a union is the sum of the codes.
    ways: int  # So many ways split labelled items into sets of these sizes.


class Partitions:
    """Those of every weight up to `most`."""

    def __init__(self, most: int):
        self.unit = [0, 1]  # The code of each single part, in a radix that holds its repeats.
        for part in range(1, most):
            self.unit.append(self.unit[-1] * (most // part + 1))
        self.of_weight = [[Partition((), 0, 1)]]
        for weight in range(1, most + 1):
            self.of_weight.append(
                [
                    Partition(
                        (*rest.parts, least),
                        rest.code + self.unit[least],
                        rest.ways * math.comb(weight, least) // (rest.parts.count(least) + 1),
                    )
                    for least in range(1, weight + 1)
                    for rest in self.of_weight[weight - least]
                    if not rest.parts or rest.parts[-1] >= least
                ]
            )
        self._by_length = sorted(
            (entry for listed in self.of_weight[1:] for entry in listed),
            key=lambda entry: len(entry.parts),
        )

    def steps(self, longest: int) -> Iterator[tuple[int, int, int, list[tuple[int, int]]]]:
        """Yield the recurrence, in an order that can be followed.

        Each step has the codes of λ∪r and λ, the part r, and the codes to subtract with their
        repeats. Partitions of more parts than `longest` are left out.
        """
        unit = self.unit
        for parts, code, _ in self._by_length:
            if len(parts) > longest:
                return
            r, rest = parts[-1], parts[:-1]
            old = code - unit[r]
            yield code, old, r, [(old - unit[b] + unit[b + r], rest.count(b)) for b in set(rest)]

    def distinct_sums(self, values: Counter[Any], longest: int) -> dict[int, Any]:
        """Return a_λ by its code."""
        power_sums, powers = [], list(values.values())
        for _ in self.of_weight:
            power_sums.append(sum(powers))
            powers = [power * value for power, value in zip(powers, values, strict=True)]
        sums = {0: 1}
        for code, old, r, joined in self.steps(longest):
            sums[code] = power_sums[r] * sums[old] - sum(n * sums[other] for other, n in joined)
        return sums


partitions_up_to = functools.lru_cache(4)(Partitions)
