"""Exact moments of any quadratic form in the sums of several scores, in any blocks.

The joint moments of a block's sums follow from the patterns of equal indices, as in partitions.py.
A part is now a vector, with a power for each score. The last group's sums are minus those of the
others, and are left out. The cost follows the number of monomials, so it serves low orders.
"""

import functools
import itertools
import math
import operator
from collections import Counter
from fractions import Fraction

import numpy as np

from .one_score import Block
from .power_series import Polynomial, Series, add_product, product_of_powers

Part = tuple[int, ...]
Pattern = tuple[Part, ...]


def joined(pattern: Pattern, index: int, part: Part) -> Pattern:
    grown = tuple(map(operator.add, pattern[index], part))
    return tuple(sorted([*pattern[:index], grown, *pattern[index + 1 :]]))


@functools.lru_cache(4096)
def patterns(columns: tuple[int, ...], p: int) -> Counter[Pattern]:
    """Return the patterns in a product of one group's sums of these columns, with their ways."""
    if not columns:
        return Counter({(): 1})
    ways_of, part = Counter[Pattern](), tuple(int(q == columns[0]) for q in range(p))
    for pattern, ways in patterns(columns[1:], p).items():
        ways_of[tuple(sorted([*pattern, part]))] += ways
        for index in range(len(pattern)):
            ways_of[joined(pattern, index, part)] += ways
    return ways_of


def _orderings(variables: tuple[int, ...]) -> int:
    repeats = Counter(variables).values()
    return math.factorial(len(variables)) // math.prod(map(math.factorial, repeats))


def quadratic(blocks: list[Block], matrix: np.ndarray, order: int) -> list[Fraction]:
    """Return the moments of |matrix @ sums|², with the sums flattened group by group."""
    k = len(blocks[0].cells)
    p = matrix.shape[1] // k
    unit = [(2 * order + 1) ** variable for variable in range((k - 1) * p)]
    monomials = [
        {
            sum(unit[v] for v in variables): variables
            for variables in itertools.combinations_with_replacement(range(len(unit)), degree)
        }
        for degree in range(2 * order + 1)
    ]
    stretch = math.lcm(*(math.perm(n := sum(block.cells), min(n, 2 * order)) for block in blocks))

    def series(block: Block) -> Series:
        """Return the series of the sums times `stretch`, which clears every denominator."""

        @functools.cache
        def distinct_sum(pattern: Pattern) -> int:
            if len(pattern) <= 1:
                powers = (n * math.prod(map(pow, a, *pattern)) for a, n in block.scores.items())
                return sum(powers) if pattern else 1
            rest = pattern[1:]
            again = (distinct_sum(joined(rest, i, pattern[0])) for i in range(len(rest)))
            return distinct_sum(pattern[:1]) * distinct_sum(rest) - sum(again)

        def moment(variables: tuple[int, ...]) -> int:
            total, choices = 0, []
            for group, members in itertools.groupby(variables, lambda v: v // p):
                listed, cell = patterns(tuple(v % p for v in members), p), block.cells[group]
                choices.append([(a, n * math.perm(cell, len(a))) for a, n in listed.items()])
            for choice in itertools.product(*choices):
                if ways := math.prod(n for _, n in choice):
                    pattern = tuple(sorted(part for parts, _ in choice for part in parts))
                    share = stretch ** len(variables) // math.perm(sum(block.cells), len(pattern))
                    total += ways * distinct_sum(pattern) * share
            return total * _orderings(variables)

        return [
            {code: x for code, term in monomial.items() if (x := moment(term))}
            for monomial in monomials
        ]

    joint = product_of_powers((series(block), block.repeats) for block in blocks)
    rows = np.vectorize(Fraction, [object])(matrix)
    rows = rows[:, :-p] - np.tile(rows[:, -p:], k - 1)
    scale = math.lcm(*(x.denominator for x in rows.ravel()))
    form: Polynomial = {}
    for row in rows:
        coordinate = {code: int(x * scale) for code, x in zip(unit, row, strict=True) if x}
        add_product(form, 1, coordinate, coordinate)
    moments, power = [Fraction(1)], {0: 1}
    for degree in range(2, 2 * order + 1, 2):
        lower, power = power, {}
        add_product(power, 1, form, lower)
        total = sum(
            x * joint[degree].get(code, 0) // _orderings(monomials[degree][code])
            for code, x in power.items()
        )
        moments.append(Fraction(total, (scale * stretch) ** degree))
    return moments
